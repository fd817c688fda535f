# Golden values from mgcv, lme4 and brms. Run it in this folder, after make_data.py.
# Arguments name the brms models to fit; the default is all.
suppressMessages({library(brms); library(mgcv); library(lme4)})
rstan::rstan_options(boost_lib = "/usr/include")
save_table <- function(x, name) write.csv(signif(x, 9), name, row.names = FALSE)

d <- read.csv("curves.csv", stringsAsFactors = TRUE)
d$participant <- factor(d$participant)
contrasts(d$condition) <- c(-0.5, 0.5)
times <- data.frame(time = unique(d$time), y = 0)

# The penalised columns as brms hands them to Stan, then the free ones.
for (bs in c("tp", "cr")) {
  s <- make_standata(y ~ s(time, bs = bs, k = 10), times)
  save_table(cbind(s$Zs_1_1, s$Xs), paste0("basis_", bs, ".csv"))
}
save_table(make_standata(y ~ gp(time, k = 10, c = 5 / 4), times)$Xgp_1, "basis_gp.csv")
plane <- expand.grid(b = (0:6) / 6, a = (0:8) / 10)
plane$y <- 0
s <- make_standata(y ~ s(a, b, k = 12), plane)
save_table(cbind(s$Zs_1_1, s$Xs), "basis_tp_2d.csv")

w <- read.csv("window.csv")
w$x <- ifelse(w$condition == "a", 0.5, -0.5)
m <- lmer(value ~ x + (1 + x | participant) + (1 + x | item), w)
save_table(data.frame(
  intercept = fixef(m)[1], effect = fixef(m)[2], se = sqrt(vcov(m)[2, 2]), sigma = sigma(m)
), "lme4_window.csv")

models <- list(
  summary = bf(mean | se(sd) ~ condition + (1 + condition | participant) +
    s(time, k = 10, by = condition)),
  group_gp = bf(mean ~ condition + gp(time, k = 20, c = 5 / 4, by = condition)),
  group_beta = bf(score ~ condition + s(time, bs = "cr", k = 10, by = condition), family = Beta()),
  binomial = bf(hits | trials(total) ~ condition + (1 + condition | participant) +
    s(time, k = 10, by = condition), family = binomial()),
  varying = bf(mean | se(sd) ~ condition + (1 + condition | participant) +
    s(time, k = 10, by = condition) + s(participant, time, bs = "fs", m = 1, k = 10)),
  group_ar = bf(mean ~ condition + s(time, k = 10, by = condition) +
    ar(time = time, gr = participant:condition)),
  summary_ar = bf(mean | se(sd / 4, sigma = TRUE) ~ condition + (1 + condition | participant) +
    s(time, k = 10, by = condition) + ar(time = time, gr = participant:condition, cov = TRUE)),
  # Twelve trials lie behind each mean.
  neurogam = bf(mean | se(sd / sqrt(12), sigma = TRUE) ~ condition +
    s(time, k = 10, by = condition) +
    s(time, participant, bs = "fs", m = 1, k = 5, by = condition)),
  neurogam_single = bf(mean | se(sd / sqrt(12), sigma = TRUE) ~ (1 | participant) +
    s(time, k = 10) + s(time, participant, bs = "fs", m = 1, k = 5))
)
wanted <- commandArgs(trailingOnly = TRUE)
for (name in if (length(wanted)) wanted else names(models)) {
  single <- name == "neurogam_single"
  used <- if (single) d[d$condition == "effect", ] else d
  fit <- brm(models[[name]], used, chains = 2, iter = 1500, warmup = 500, seed = 1,
    refresh = 0, init = if (name == "group_gp") 0 else "random",
    control = list(adapt_delta = if (name == "group_gp") 0.99 else 0.9))
  curve <- function(level) {
    rows <- d$participant == "0" & d$condition == level
    # brms rescales a Gaussian process to new data, so it gets the whole table.
    if (name == "group_gp") return(posterior_epred(fit)[, rows])
    new <- d[rows, ]
    new$total <- 1
    if (!name %in% c("varying", "neurogam", "neurogam_single")) {
      return(posterior_epred(fit, new, re_formula = NA, incl_autocor = FALSE))
    }
    # The population's curve leaves out the participants' own smooths.
    if (single) return(posterior_smooths(fit, "s(time, k = 10)", new) +
      as.vector(as.matrix(fit, variable = "b_Intercept")))
    posterior_smooths(fit, "s(time, k = 10, by = condition)", new) +
      as.vector(as.matrix(fit, variable = c("b_Intercept", "b_condition1")) %*%
        c(1, if (level == "effect") 0.5 else -0.5))
  }
  effect <- curve("effect")
  difference <- if (single) effect else effect - curve("control")
  save_table(data.frame(
    time = times$time, mean = colMeans(difference), sd = apply(difference, 2, sd),
    effect_mean = colMeans(effect), effect_sd = apply(effect, 2, sd)
  ), paste0("brms_", name, ".csv"))
}
