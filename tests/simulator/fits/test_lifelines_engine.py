from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings

from ascertain.simulator.fits import lifelines_engine
from ascertain.simulator.fits.adjusted import screen_covariates
from ascertain.simulator.fits.catalogue import LIFELINES_METHODS
from ascertain.simulator.fits.follow_up import Status
from ascertain.simulator.fits.lifelines_engine import fit_with_lifelines
from ascertain.simulator.fits.methods import fit_methods
from tests.simulator.fits.samples import awkward_data, follow_up, recurrent, trial

pytestmark = pytest.mark.filterwarnings("error")
MODEL_BASED = [name for name in LIFELINES_METHODS if not name.endswith("_robust")]


def assert_agree(data, names):
    ours, theirs = fit_methods(data, names), fit_with_lifelines(data, names)
    assert list(theirs) == list(names)
    for name in names:
        assert theirs[name] == pytest.approx(ours[name], abs=1e-6, nan_ok=True), name


def test_every_method_agrees_without_ties():
    assert_agree(trial(1), LIFELINES_METHODS)
    assert_agree(replace(trial(2), stratum=None), LIFELINES_METHODS)


def test_model_based_fits_agree_with_ties():
    assert_agree(trial(3, tied=True), MODEL_BASED)


@settings(max_examples=25)
@given(awkward_data())
def test_awkward_data_get_the_same_answers_and_statuses(data):
    assume(not screen_covariates(data).infinite)  # lifelines does not reach the limit
    assert_agree(data, MODEL_BASED)


def test_an_aliased_covariate_is_dropped():
    data = trial(1)
    covariates = np.column_stack([data.stratum, data.covariates])
    assert_agree(replace(data, covariates=covariates), ["cox_adjusted"])


def test_the_second_opinion_finds_an_arm_of_one_cluster():
    data = trial(1, people=60)
    data = replace(data, cluster=data.cluster * data.arm)
    assert lifelines_engine.second_opinion(data, "cox_robust").status is Status.ONE_CLUSTER_ARM


def test_intervals_are_not_taken_for_whole_follow_up():
    assert fit_with_lifelines(recurrent(1), ["cox"])["cox"].status is Status.NEEDS_ONE_ROW


def test_the_numbers_are_lifelines_own(monkeypatch):
    data = trial(1)
    ours = fit_methods(data, LIFELINES_METHODS)
    wrong = {name: fit._replace(coef=9.0, se=9.0, p=9.0) for name, fit in ours.items()}
    monkeypatch.setattr(lifelines_engine, "fit_methods", lambda *_: wrong)
    for name, fit in fit_with_lifelines(data, LIFELINES_METHODS).items():
        assert fit == pytest.approx(ours[name], abs=1e-6, nan_ok=True)


def test_failure_to_converge_is_a_status(monkeypatch):
    monkeypatch.setitem(lifelines_engine._CONVERGENCE, "max_steps", 1)
    for fit in fit_with_lifelines(trial(1), ["cox", "cox_robust"]).values():
        assert fit.status is Status.NOT_CONVERGED
        assert np.isnan(fit.coef)


def test_a_method_that_lifelines_lacks_is_refused():
    with pytest.raises(ValueError, match=r"cannot fit \['fine_gray'\]"):
        fit_with_lifelines(trial(1), ["cox", "fine_gray"])


def test_a_robust_variance_that_ties_reduce_to_zero_is_a_status():
    time, status, arm, cluster = (
        [2, 0, 0, 4, 1, 4, 4, 4, 0],
        [2, 0, 0, 0, 2, 0, 1, 0, 1],
        [1, 1, 0, 0, 1, 1, 1, 0, 0],
        [3, 5, 0, 2, 3, 1, 3, 0, 6],
    )
    data = follow_up(time, status, arm, cluster, np.array(cluster) // 4)
    name = "cox_stratified_robust"
    assert fit_methods(data, [name])[name].status is Status.OK
    assert fit_with_lifelines(data, [name])[name].status is Status.TOO_FEW_CLUSTERS
