# Time a short brms chain of both reference models, without compiling.
# Prints each model's name and the seconds of an iteration after warm-up.
suppressMessages(library(brms))
rstan::rstan_options(boost_lib = "/usr/include")
folder <- Sys.getenv("MNE_BGAM_TEST_DATA")

trials <- read.csv(file.path(folder, "neurogam_simulated.csv.gz"), stringsAsFactors = TRUE)
erp <- aggregate(eeg ~ participant + condition + time, trials, mean)
erp$sd <- aggregate(eeg ~ participant + condition + time, trials, sd)$eeg
contrasts(erp$condition) <- c(-0.5, 0.5)
folds <- read.csv(file.path(folder, "meg_decoding.csv.gz"))
meg <- aggregate(auc ~ participant + time, folds, mean)

anchor <- function(name, formula, data, warmup = 100, draws = 40) {
  fit <- suppressWarnings(brm(formula, data, chains = 1, warmup = warmup,
    iter = warmup + draws, seed = 1, refresh = 0, silent = 2))
  sampling <- rstan::get_elapsed_time(fit$fit)[1, "sample"]
  cat("anchor", name, sampling / draws, "\n")
}
anchor("summary", bf(eeg | se(sd) ~ condition + (1 + condition | participant) +
  s(time, bs = "tp", k = 20, by = condition)), erp)
anchor("beta", bf(auc ~ s(time, bs = "cr", k = 50), family = Beta()), meg)
