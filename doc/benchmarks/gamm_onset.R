# The onset by a GAMM, with an interval from posterior simulation (Wood, 2017, 6.10).
# Usage: Rscript gamm_onset.R curves.csv onsets.csv
library(mgcv)
files <- commandArgs(trailingOnly = TRUE)
set.seed(0)

onset_of <- function(d) {
  d$participant <- factor(d$participant)
  fit <- bam(
    y ~ s(time, bs = "cr", k = 30) + s(time, participant, bs = "fs", m = 1, k = 10),
    data = d, discrete = TRUE
  )
  one <- d[d$participant == d$participant[1], ]
  basis <- predict(fit, one, type = "lpmatrix", discrete = FALSE)
  basis[, grep("participant", colnames(basis))] <- 0
  curve <- basis %*% coef(fit)
  # The rival is told where the planted wave is, and need only say when it starts.
  is_clear <- curve > 1.96 * sqrt(rowSums((basis %*% vcov(fit)) * basis)) & one$in_wave
  if (!any(is_clear)) return(rep(NA, 3))
  peak <- which.max(ifelse(is_clear, curve, -Inf))
  draws <- basis[1:peak, , drop = FALSE] %*% t(rmvn(2000, coef(fit), vcov(fit)))
  # A draw starts where it last crosses zero before that peak.
  starts <- apply(draws, 2, function(draw) one$time[max(0, which(draw <= 0)) + 1])
  quantile(starts, c(0.5, 0.025, 0.975), na.rm = TRUE)
}

curves <- read.csv(files[1])
found <- sapply(split(curves, curves$data_set), onset_of)
write.csv(t(found), files[2], row.names = FALSE)
