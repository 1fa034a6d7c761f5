"""Hand-worked cases, degenerate data, and what must hold for every method."""

import subprocess
import sys
from dataclasses import replace
from math import isfinite, log, sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ascertain.simulator.fits import adjusted, cox
from ascertain.simulator.fits.catalogue import METHODS
from ascertain.simulator.fits.follow_up import Status
from ascertain.simulator.fits.methods import fit_methods
from ascertain.simulator.fits.wald import has_one_cluster_arm
from tests.simulator.fits.samples import awkward_data, follow_up, trial

pytestmark = pytest.mark.filterwarnings("error")
WITHIN = "cox_within_cluster"  # has no estimate where each cluster has one arm, as most do here
FIRST_EVENTS = [name for name in METHODS if METHODS[name].view == "first_events" and name != WITHIN]
NAMES = [WITHIN, *(name for name in FIRST_EVENTS if not name.startswith("frailty"))]
MODELS = [name for name in NAMES[1:] if "coef" in METHODS[name].fields]
SANDWICHES = [name for name in MODELS if "cluster" in METHODS[name].needs]
SIX_ROWS = follow_up([9, 1, 1, 6, 6, 8], [1, 1, 0, 1, 1, 0], [0, 1, 1, 1, 0, 0])
any_data = st.one_of(awkward_data(), st.builds(trial, st.integers(0, 99), tied=st.booleans()))
any_ties = st.sampled_from(["efron", "breslow"])


def statuses(data, names):
    return {fit.status for fit in fit_methods(data, names).values()}


def assert_same(found, expected):
    for name, fit in expected.items():
        assert found[name] == pytest.approx(fit, rel=1e-6, abs=1e-7, nan_ok=True), name


def test_log_rank_by_hand():
    # t=1: 3 of 6 are in the intervention arm, and one of them fails. t=6: 1 of 4; one event an arm.
    excess = (1 - 1 / 2) + (1 - 2 / 4)
    variance = 1 / 4 + 2 * (1 / 4) * (3 / 4) * (4 - 2) / (4 - 1)
    fit = fit_methods(SIX_ROWS, ["logrank"])["logrank"]
    assert fit.z == pytest.approx(excess / sqrt(variance))
    assert fit.p == pytest.approx(0.157299207)  # twice the normal tail beyond √2


def test_breslow_by_hand():
    # The score 2 − r/(r + 1) − 2r/(r + 3) is zero where r² − 3r − 6 = 0.
    r = (3 + sqrt(33)) / 2
    fit = fit_methods(SIX_ROWS, ["cox"], ties="breslow")["cox"]
    assert fit.coef == pytest.approx(log(r), abs=1e-12)
    assert fit.se**-2 == pytest.approx(r / (r + 1) ** 2 + 6 * r / (r + 3) ** 2)


def test_efron_by_hand():
    # The score 2 − r/(r + 1) − r/(r + 3) − r/(r + 5) is zero where r³ − 23r − 30 = 0.
    r = max(np.roots([1, 0, -23, -30]).real)
    fit = fit_methods(SIX_ROWS, ["cox"])["cox"]
    assert fit.coef == pytest.approx(log(r), abs=1e-12)
    assert fit.coef == pytest.approx(1.676857, abs=1e-6)
    assert fit.se**-2 == pytest.approx(sum(c * r / (r + c) ** 2 for c in (1, 3, 5)))


def test_an_extreme_hazard_ratio_is_found():
    # One event an arm at once, among 1 and 100,000 people: r/(r + 100000) = 1/2.
    data = follow_up(np.ones(100_001), np.arange(100_001) < 2, np.arange(100_001) == 0)
    for fit in fit_methods(data, ["cox", "cox_adjusted"], ties="breslow").values():
        assert fit.coef == pytest.approx(log(100_000))


@pytest.mark.parametrize("people", [0, 4])
def test_no_events(people):
    data = follow_up([1, 2, 3, 4][:people], [0, 2, 0, 2][:people], [0, 0, 1, 1][:people])
    assert statuses(data, NAMES) == {Status.NO_EVENTS}


@pytest.mark.parametrize("status", [[1, 0, 1, 0], [1, 0, 1, 1]], ids=["none", "only late"])
def test_an_arm_without_contested_events_has_tests_but_no_estimate(status):
    data = follow_up([1, 2, 3, 4], status, [0, 1, 0, 1])
    assert statuses(data, [WITHIN, *MODELS]) == {Status.INFINITE_ESTIMATE}
    assert statuses(data, set(NAMES) - {WITHIN, *MODELS}) == {Status.OK}


def test_one_arm_alone_gives_no_information():
    assert statuses(follow_up([1, 2, 3], [1, 1, 0], [1, 1, 1]), NAMES) == {Status.NO_INFORMATION}


@pytest.mark.parametrize("clusters", ["one", "one an arm"])
def test_too_few_clusters_keep_the_estimate_but_give_no_test(clusters):
    data = trial(1)
    data = replace(data, cluster=np.int32(data.arm) * (clusters == "one an arm"))
    for fit in fit_methods(data, SANDWICHES).values():
        assert fit.status is Status.TOO_FEW_CLUSTERS
        assert isfinite(fit.coef)
        assert np.isnan(fit.p)


@pytest.mark.parametrize("arm", [0, 1])
def test_an_arm_of_one_cluster_has_no_sandwich_or_frailty_test(arm):
    data = replace(trial(1), stratum=None)
    data = replace(data, cluster=np.where(data.arm == arm, np.int32(arm), data.cluster))
    for name, fit in fit_methods(data, FIRST_EVENTS).items():
        invalid = METHODS[name].allows_for_clusters and name != "permutation"
        # The corrected test stops sooner, at that cluster's leverage of 1.
        cause = Status.TOO_FEW_CLUSTERS if name == "cox_corrected" else Status.ONE_CLUSTER_ARM
        assert fit.status is (cause if invalid else Status.OK), name
        assert np.isnan(fit.p) == invalid


@given(awkward_data())
def test_an_arm_of_one_cluster_is_found_in_any_order(data):
    fewest = min(np.unique(data.cluster[data.arm == arm]).size for arm in (0, 1))
    assert has_one_cluster_arm(data) == (fewest < 2)


def test_running_out_of_steps_is_reported(monkeypatch):
    monkeypatch.setattr(cox, "MOST_STEPS", 1)
    monkeypatch.setattr(adjusted, "_MOST_STEPS", 1)
    assert statuses(trial(1), MODELS) == {Status.NOT_CONVERGED}


@settings(max_examples=150)
@given(any_data, any_ties)
def test_a_fit_has_all_its_fields_or_says_why_not(data, ties):
    for name, fit in fit_methods(data, NAMES, ties=ties).items():
        complete = all(isfinite(getattr(fit, field)) for field in METHODS[name].fields)
        assert complete == (fit.status is Status.OK)
        assert fit.status is not Status.NOT_CONVERGED
        assert 0 <= fit.p <= 1 or not complete


@given(any_data, any_ties)
def test_row_order_and_cluster_codes_do_not_matter(data, ties):
    order = np.random.default_rng(0).permutation(data.time.size)
    columns = data.time, data.status, data.arm, 40 - 2 * data.cluster, data.stratum, data.covariates
    shuffled = follow_up(*(column[order] for column in columns))
    assert_same(fit_methods(shuffled, NAMES, ties=ties), fit_methods(data, NAMES, ties=ties))


@given(any_data, any_ties)
def test_swapping_arms_changes_only_the_sign(data, ties):
    swapped = fit_methods(replace(data, arm=1 - data.arm), NAMES, ties=ties)
    negated = {name: fit._replace(coef=-fit.coef, z=-fit.z) for name, fit in swapped.items()}
    assert_same(negated, fit_methods(data, NAMES, ties=ties))


@given(any_data, st.sampled_from([1e-9, 30.4375, 1e9]), st.sampled_from([0, 1]))
def test_the_origin_and_unit_of_time_and_covariates_do_not_matter(data, unit, shift):
    moved = replace(data, time=(data.time + shift) * unit, covariates=(data.covariates + 9) * unit)
    assert_same(fit_methods(moved, NAMES), fit_methods(data, NAMES))


@given(any_data)
def test_sharing_work_changes_no_answer(data):
    alone = {name: fit_methods(data, [name])[name] for name in NAMES}
    assert_same(fit_methods(data, NAMES), alone)


@given(any_data, any_ties)
def test_without_strata_or_covariates_a_method_repeats_the_plain_one(data, ties):
    fits = fit_methods(replace(data, stratum=None, covariates=None), NAMES, ties=ties)
    plain = {name: name.replace("_stratified", "").replace("_adjusted", "") for name in NAMES}
    assert_same(fits, {name: fits[plain[name]] for name in NAMES})


def test_every_listed_method_fits_a_model_of_its_own():
    fits = fit_methods(trial(3), FIRST_EVENTS)
    assert {fit.status for fit in fits.values()} == {Status.OK}
    # With the arm alone, Fay-Graubard is Kauermann-Carroll until a leverage passes 0.75.
    assert len({fit.p for fit in fits.values()}) == len(FIRST_EVENTS) - 1


def test_the_catalogue_does_not_load_numba():
    code = "import sys, ascertain.simulator.fits.catalogue; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
