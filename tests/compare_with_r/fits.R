# Usage: Rscript fits.R TRIAL.csv TIES. Prints a CSV with a row for each fit that this R can make.
# The methods are named as in Ascertain. Covariates are the columns whose names start with x.
arguments <- commandArgs(trailingOnly = TRUE)
d <- read.csv(arguments[1])
ties <- arguments[2]
has <- function(name) suppressMessages(suppressWarnings(require(name, character.only = TRUE)))
say <- function(method, coef, variance_of_coef, variance = NA, log_likelihood = NA) {
  numbers <- sprintf("%.10g", c(coef, sqrt(variance_of_coef), variance, log_likelihood))
  cat(paste(c(method, numbers), collapse = ","), "\n", sep = "")
}
intervals <- "start" %in% names(d)
response <- if (intervals) quote(Surv(start, time, status == 1)) else quote(Surv(time, status == 1))
model <- function(...) reformulate(c("arm", ...), response)

variants <- list(plain = character())
if ("stratum" %in% names(d)) variants$stratified <- "strata(stratum)"
covariates <- grep("^x", names(d), value = TRUE)
if (length(covariates)) variants$adjusted <- c(variants$stratified, covariates)

cat("method,coef,se,variance,log_likelihood\n")
for (variant in names(variants)) {
  terms <- variants[[variant]]
  suffix <- if (variant == "plain") "" else paste0("_", variant)
  if (has("survival")) {
    control <- coxph.control(eps = 1e-11, iter.max = 50, outer.max = 100, timefix = FALSE)
    fit <- coxph(model(terms), d, ties = ties, cluster = cluster, control = control)
    say(paste0("cox", suffix), coef(fit)[1], fit$naive.var[1, 1])
    say(paste0("cox", suffix, "_robust"), coef(fit)[1], fit$var[1, 1])

    gamma <- 'frailty(cluster, distribution = "gamma", method = "em", sparse = FALSE, eps = 1e-9)'
    fit <- suppressWarnings(coxph(model(terms, gamma), d, ties = ties, control = control))
    last <- tail(fit$history[[1]]$history, 1)
    say(paste0("frailty_gamma", suffix), coef(fit)[1], fit$var[1, 1],
        last[, "theta"], last[, "c.loglik"])
  }
  if (has("coxme")) {
    control <- coxme.control(sparse = c(1e6, 0.02))  # the full information matrix
    fit <- coxme(model(terms, "(1 | cluster)"), d, ties = ties, control = control)
    say(paste0("frailty_lognormal", suffix), fixef(fit)[1], as.matrix(vcov(fit))[1, 1],
        VarCorr(fit)$cluster, fit$loglik[2])
  }
}
if (!intervals && has("cmprsk")) {
  fit <- crr(d$time, d$status, cbind(d$arm), gtol = 1e-10, maxiter = 100)
  say("fine_gray", fit$coef, fit$var)
}
