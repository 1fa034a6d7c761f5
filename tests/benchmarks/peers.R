# Time R's ways to do a replicate. Usage: Rscript peers.R FOLDER
# For each line "JOB REPLICATES" that it reads, it prints the seconds a replicate, then the mean of
# the last coefficient that each one fitted, or of its log-rank z.
suppressMessages(library(survival))
arguments <- commandArgs(trailingOnly = TRUE)
read <- function(name) read.csv(file.path(arguments[1], paste0(name, ".csv")))
people <- read("people")
types <- read("types")
trial <- read("trial")
n <- nrow(people)
arm <- people$arm
cluster <- people$cluster
effect <- trial$hazard_ratio^arm

follow <- function() {
  variance <- trial$frailty_variance
  frailty <- rlnorm(max(cluster), -variance / 2, sqrt(variance))[cluster]
  end <- pmin(trial$duration - runif(n, 0, trial$enrollment), rexp(n, trial$death + trial$withdrawal))
  list(rate = frailty * effect, end = end)
}

# Every event, as Ascertain draws them, since B and P are counted from those.
generate <- function() {
  p <- follow()
  person <- rep.int(seq_len(n), rpois(n, p$rate * p$end * sum(types$rate)))
  m <- length(person)
  time <- runif(m) * p$end[person]
  type <- sample.int(nrow(types), m, replace = TRUE, prob = types$rate)
  exposed <- which(types$category[type] == 3L & arm[person] == 1L)
  type[exposed[runif(length(exposed)) < trial$conversion]] <- which(types$category == 2L)
  category <- types$category[type]
  confirmed <- runif(m) < types$confirmed[type]
  latest_first <- order(time, decreasing = TRUE, method = "radix")
  first <- integer(n)
  counted <- latest_first[category[latest_first] <= 2L]
  first[person[counted]] <- category[counted]
  counts <- c(tabulate(category + 3L * arm[person], 6L), tabulate(first[arm == 0L], 2L))
  lapply(c(revised = 1L, protocol = 2L), function(highest) {
    rows <- latest_first[confirmed[latest_first] & category[latest_first] <= highest]
    y <- cbind(time = p$end, status = 0)
    y[person[rows], 1] <- time[rows]
    y[person[rows], 2] <- 1
    y
  })
}

# A short cut that draws the two outcomes alone, and so cannot estimate B or P.
outcome_rate <- tapply(types$rate * types$confirmed, types$category, sum)
second_rate <- outcome_rate[2] +
  arm * trial$conversion * outcome_rate[3] * types$confirmed[types$category == 2L]
generate_outcomes <- function() {
  p <- follow()
  revised <- rexp(n) / (p$rate * outcome_rate[[1]])
  protocol <- pmin(revised, rexp(n) / (p$rate * second_rate))
  lapply(list(revised, protocol), function(time) cbind(pmin(time, p$end), time < p$end))
}

usual <- function(y) {
  outcome <- Surv(y[, 1], y[, 2])
  survdiff(outcome ~ arm)
  coef(coxph(outcome ~ arm, cluster = cluster))
}

x <- matrix(as.double(arm))
control <- coxph.control()
bare <- function(y) {
  coxph.fit(x, y, NULL, NULL, NULL, control, NULL, "efron", NULL, resid = FALSE)$coefficients
}

frailty <- read("frailty")
repeated <- function(job) function(count) mean(vapply(seq_len(count), function(i) job(), 0))

# rpact closes at a number of events, which here is the number expected by the close.
ordinary <- read("ordinary")
rpact <- function(count) {
  simulation <- rpact::getSimulationSurvival(
    design = rpact::getDesignGroupSequential(kMax = 1), directionUpper = FALSE,
    lambda2 = ordinary$hazard, hazardRatio = ordinary$hazard_ratio,
    accrualTime = c(0, ordinary$enrollment), maxNumberOfSubjects = ordinary$people,
    plannedEvents = ordinary$events, maxNumberOfIterations = count, seed = 1
  )
  -mean(rpact::getData(simulation)$logRankStatistic)
}

# These fit one of Ascertain's trials again and again, under each of its outcomes.
by_outcome <- function(name, formula) {
  tables <- split(read(name), ~outcome)
  repeated(function() {
    sapply(tables, function(table) coef(coxph(formula, table, cluster = cluster, timefix = FALSE))[["arm"]])[[1]]
  })
}

if (requireNamespace("coxme", quietly = TRUE)) suppressMessages(library(coxme))
jobs <- list(
  survival = repeated(function() sapply(generate(), usual)[2]),
  coxph_fit = repeated(function() sapply(generate(), bare)[2]),
  coxph_fit_outcomes = repeated(function() sapply(generate_outcomes(), bare)[2]),
  stratified = by_outcome("stratified", Surv(time, status == 1) ~ arm + x1 + x2 + strata(stratum)),
  wedge = by_outcome("wedge", Surv(start, time, status == 1) ~ arm + strata(stratum)),
  coxme = repeated(function() {
    fixef(coxme(Surv(time, status == 1) ~ arm + (1 | cluster), frailty))
  }),
  rpact = rpact
)

set.seed(1)
requests <- file("stdin", "r")
while (length(request <- scan(requests, "", nlines = 1, quiet = TRUE))) {
  job <- jobs[[request[1]]]
  count <- as.integer(request[2])
  # What a call costs before its first replicate, which is much for rpact, is not held against it.
  fixed <- system.time(job(1L))[["elapsed"]]
  seconds <- system.time(answer <- job(count + 1L))[["elapsed"]]
  cat((seconds - fixed) / count, answer, "\n")
  flush(stdout())
}
