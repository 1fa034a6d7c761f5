from dataclasses import replace

import numpy as np
import pytest

from ascertain.simulator.fits.adjusted import Screening, screen_covariates
from ascertain.simulator.fits.follow_up import Status
from ascertain.simulator.fits.methods import fit_methods
from tests.simulator.fits.samples import entering_late, rows_of, trial

pytestmark = pytest.mark.filterwarnings("error")


def adding(data, *covariates):
    return replace(data, covariates=np.column_stack([data.covariates, *covariates]))


def numbers(data):
    plain, robust = fit_methods(data, ["cox_adjusted", "cox_adjusted_robust"]).values()
    return [plain.coef, plain.se, robust.se]


def status_with(data, *covariates):
    return fit_methods(adding(data, *covariates), ["cox_adjusted"])["cox_adjusted"].status


def test_a_covariate_that_adds_nothing_is_dropped_and_named():
    data = trial(1)
    assert screen_covariates(data) == Screening()
    for covariate in (np.full(240, 0.1), data.arm, data.stratum, data.covariates @ [2, -3]):
        assert numbers(adding(data, covariate)) == pytest.approx(numbers(data), abs=1e-9)
        assert screen_covariates(adding(data, covariate)) == Screening(aliased=(2,))


def test_covariates_that_together_determine_the_arm_leave_no_fit():
    data = trial(1)
    sites = [data.arm * (data.cluster < 6), data.arm * (data.cluster >= 6)]
    assert status_with(data, *sites) is Status.NO_INFORMATION
    assert screen_covariates(adding(data, *sites)) == Screening(confounded=(2, 3))


@pytest.mark.parametrize("data", [trial(1), entering_late(trial(2, tied=True), 0)])
@pytest.mark.parametrize(("levels", "infinite"), [([1, 2, 3], (3, 4)), ([0, 1, 2], (2, 3, 4))])
def test_levels_without_events_give_the_fit_without_their_people(data, levels, infinite):
    level = np.arange(data.time.size) % 2
    spared = np.flatnonzero(data.status != 1)
    level[spared[:30]], level[spared[-1]] = 2, 3
    full = adding(data, np.eye(4)[level][:, levels])
    expected = numbers(rows_of(adding(data, level), level < 2))
    assert numbers(full) == pytest.approx(expected, abs=1e-7)
    assert screen_covariates(full) == Screening(infinite=infinite)


def test_there_is_no_estimate_if_the_limit_leaves_nothing_to_compare():
    data = trial(1)
    assert status_with(data, data.time) is Status.INFINITE_ESTIMATE
    assert status_with(data, (data.arm == 1) & (data.status == 1)) is Status.INFINITE_ESTIMATE


def test_a_covariate_swamped_by_one_value_is_not_ignored():
    data = trial(1)
    age = data.covariates[:, :1].copy()
    age[np.flatnonzero((data.status != 1) & (data.time > 10))[0]] = -1e9
    fit = fit_methods(replace(data, covariates=age), ["cox_adjusted"])["cox_adjusted"]
    assert fit.status is Status.INFINITE_ESTIMATE  # rather than a fit that ignores age


def test_a_wild_outlier_is_fitted():
    data = trial(1)
    covariate = np.random.default_rng(1).normal(size=240)
    covariate[np.flatnonzero(data.status == 1)[0]] = 1e4
    assert status_with(data, covariate) is Status.OK
