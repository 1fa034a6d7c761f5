"""Fits that the stored answers do not cover, against R itself where it is installed."""

import shutil
import subprocess
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from ascertain.simulator.fits.incidence import cumulative_incidence
from ascertain.simulator.fits.methods import fit_methods
from tests.simulator.fits.samples import as_table, entering_late, recurrent, trial

NO_SURVIVAL = 77
SCRIPT = f"""
if (!require(survival, quietly = TRUE)) quit(status = {NO_SURVIVAL})
d <- read.csv(file("stdin"))
say <- function(name, ...) cat(name, sprintf("%.15g", c(...)), "\\n")
intervals <- "start" %in% names(d)
if (!intervals) d$start <- -1
if (!"person" %in% names(d)) d$person <- seq_len(nrow(d))
y <- with(d, Surv(start, time, status == 1))
x <- as.matrix(d[grep("^x", names(d))])
control <- coxph.control(eps = 1e-11, iter.max = 50, timefix = FALSE)
for (ties in c("efron", "breslow")) {{
  fit <- coxph(y ~ arm + x + strata(stratum), d, cluster = cluster, ties = ties, control = control)
  say(ties, coef(fit)[1], sqrt(fit$naive.var[1, 1]), sqrt(fit$var[1, 1]))
}}
if (!anyDuplicated(d$time[d$status == 1])) {{  # the score test is then the log-rank test
  say("log_rank", coxph(y ~ arm, d, control = control)$score,
      coxph(y ~ arm + strata(stratum), d, control = control)$score)
}}
first <- d[d$time <= ave(ifelse(d$status > 0, d$time, Inf), d$person, FUN = min), ]
incidence <- function(a) {{
  fit <- survfit(Surv(start, time, factor(status, 0:2)) ~ 1, first[first$arm == a, ], id = person)
  at <- summary(fit, times = c(4, 12))
  rbind(c(at$pstate[, 2:3]), c(at$std.err[, 2:3]))
}}
say("incidence", incidence(0), incidence(1))
if (!intervals && require(cmprsk, quietly = TRUE)) {{
  gray <- crr(d$time, d$status, cbind(d$arm), gtol = 1e-12, maxiter = 100)
  say("gray", gray$coef, sqrt(gray$var))
}}
"""


def with_awkward_covariates(data):
    spared = (data.status != 1) & (data.cluster < 3)
    return replace(data, covariates=np.column_stack([data.stratum, data.covariates, spared]))


SAMPLES = {
    "untied": trial(7),
    "tied": trial(7, tied=True),
    "late entry": entering_late(trial(7, tied=True), 0),
    "recurrent": recurrent(7),
    "awkward covariates": with_awkward_covariates(trial(7)),
}


@cache
def answers(sample, folder):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    script, table = folder / "fits.R", as_table(SAMPLES[sample]).to_csv()
    script.write_text(SCRIPT)
    run = subprocess.run(["Rscript", script], input=table, capture_output=True, text=True)
    if run.returncode == NO_SURVIVAL:
        pytest.skip("R lacks survival")
    assert run.returncode == 0, run.stderr
    lines = map(str.split, run.stdout.splitlines())
    return {name: list(map(float, numbers)) for name, *numbers in lines}


@pytest.fixture
def case(sample, tmp_path_factory):
    return SAMPLES[sample], answers(sample, tmp_path_factory.getbasetemp())


@pytest.mark.parametrize("sample", SAMPLES)
@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_adjusted_cox_matches_coxph(case, ties):
    data, expected = case
    plain, robust = fit_methods(data, ["cox_adjusted", "cox_adjusted_robust"], ties=ties).values()
    assert [plain.coef, plain.se, robust.se] == pytest.approx(expected[ties], abs=1e-8)


@pytest.mark.parametrize("sample", ["recurrent"])
def test_log_rank_on_intervals_matches_the_score_test(case):
    data, expected = case
    fits = fit_methods(data, ["logrank", "logrank_stratified"]).values()
    assert [fit.z**2 for fit in fits] == pytest.approx(expected["log_rank"], abs=1e-8)


@pytest.mark.parametrize("sample", ["untied", "tied"])
def test_fine_gray_matches_crr(case):
    data, expected = case
    if "gray" not in expected:
        pytest.skip("R lacks cmprsk")
    fit = fit_methods(data, ["fine_gray"])["fine_gray"]
    # crr's line search compares likelihoods, so it stalls near the square root of rounding error.
    assert [fit.coef, fit.se] == pytest.approx(expected["gray"], abs=1e-6)


@pytest.mark.parametrize("sample", ["untied", "tied", "late entry", "recurrent"])
def test_cumulative_incidence_matches_survfit(case):
    data, expected = case
    found = [(row.estimate, row.se) for row in cumulative_incidence(data, [4, 12])]
    np.testing.assert_allclose(np.ravel(found), expected["incidence"], atol=1e-10)
