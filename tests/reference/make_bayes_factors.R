# Golden values from BayesFactor. Run it in this folder.
suppressMessages(library(BayesFactor))
cases <- expand.grid(t = c(-3.1, -0.8, 0, 0.6, 1.9, 3.4, 4.8, 9), size = 1:4, prior = 1:5)
n1 <- c(6, 24, 300, 14)
n2 <- c(0, 0, 0, 23)
low <- c(-Inf, -Inf, 0.5, 0, -0.2)
high <- c(Inf, Inf, Inf, Inf, 0.2)
scale <- c(sqrt(0.5), 1.4, sqrt(0.5), 1, sqrt(0.5))
out <- with(cases, data.frame(
  t = t, n1 = n1[size], n2 = n2[size], scale = scale[prior], low = low[prior], high = high[prior]
))
# Beyond t = 5, BayesFactor only approximates the factor of an interval.
out <- subset(out, t < 5 | is.infinite(low))
# It also underflows where the data are some 9 standard errors from the interval.
out <- subset(out, !(n1 == 300 & low == 0.5 & t < 0))
out$log_bf <- with(out, mapply(function(t, n1, n2, scale, low, high) {
  interval <- if (is.finite(low)) c(low, high)
  ttest.tstat(t, n1, n2, nullInterval = interval, rscale = scale)$bf
}, t, n1, n2, scale, low, high))
write.csv(signif(out, 9), "bayes_factors.csv", row.names = FALSE)
