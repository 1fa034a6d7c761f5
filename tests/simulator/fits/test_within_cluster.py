from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from pytest import approx

from ascertain.simulator.fits.follow_up import Periods, Status
from ascertain.simulator.fits.methods import fit_methods
from tests.simulator.fits.samples import awkward_data, follow_up, rows_of, trial
from tests.simulator.fits.test_bias_reduced import by_dense_matrices, corrected, stepped_wedge

pytestmark = pytest.mark.filterwarnings("error")
WEDGE = np.int8([[0, 1, 1, 1], [0, 0, 1, 1], [0, 0, 0, 1]])


def within(data, ties="breslow"):
    return corrected(data, "cox_within_cluster", ties)


def with_cluster_terms(data):
    terms = 1.0 * (data.cluster[:, None] == np.unique(data.cluster)[1:])
    return replace(data, covariates=np.column_stack([data.covariates, terms]))


def test_it_is_the_corrected_model_with_a_column_for_each_cluster():
    data = stepped_wedge()
    fit, dense = within(data), with_cluster_terms(data)
    assert (fit.se, fit.freedom) == approx(by_dense_matrices(dense), rel=1e-6)
    assert within(data, "efron").coef == approx(corrected(dense, ties="efron").coef, abs=1e-7)
    assert fit.coef != approx(corrected(data).coef, abs=0.01)


def test_a_cluster_with_no_events_adds_nothing():
    data = stepped_wedge()
    quiet = replace(data, status=np.where(data.cluster == 4, 0, data.status).astype(np.int8))
    assert within(quiet) == approx(within(rows_of(data, data.cluster != 4)), nan_ok=True)


def test_clusters_that_keep_one_arm_tell_nothing():
    assert within(trial(1)).status is Status.NO_INFORMATION


def test_an_arm_whose_events_are_all_in_clusters_of_one_arm_has_no_finite_estimate():
    cluster, arm = [0, 0, 1, 1, 2, 2, 3, 3], [0, 1, 0, 1, 0, 1, 1, 1]
    data = follow_up([1, 9, 2, 9, 3, 9, 1.5, 9], [1, 0, 1, 0, 1, 0, 1, 0], arm, cluster)
    assert within(data).status is Status.INFINITE_ESTIMATE


@settings(max_examples=50)
@given(awkward_data())
def test_any_data_give_a_whole_fit_or_a_status(data):
    fit = within(data, "efron")
    assert np.isfinite([fit.coef, fit.se, fit.p]).all() == (fit.status is Status.OK)


def in_periods(sequence, arms=WEDGE, strata=1):
    rng, sequence = np.random.default_rng(2), np.int8(sequence)
    cluster, period = rng.integers(len(sequence), size=400), rng.integers(4, size=400)
    arm, stratum = arms[sequence[cluster], period].clip(0), period * strata + cluster % strata
    data = follow_up(rng.exponential(1 + 0.3 * arm), rng.random(400) < 0.7, arm, cluster, stratum)
    return replace(data, periods=Periods(np.int32(period), sequence, arms))


def permuted(data, **options):
    return fit_methods(data, ["permutation"], **options)["permutation"]


def excess(data, sequence):
    """The log-rank O − E within strata, had the clusters been in these sequences."""
    arm = WEDGE[np.array(sequence)[data.cluster], data.periods.of_row]
    failed = data.status == 1
    at_risk = (data.time >= data.time[failed, None]) & (data.stratum == data.stratum[failed, None])
    return np.sum(arm[failed] - at_risk @ arm.astype(float) / at_risk.sum(axis=1))


@pytest.mark.parametrize("strata", [1, 2])
def test_sequences_are_permuted_within_strata(strata):
    own = (0, 0, 1, 1, 2, 2)
    data = in_periods(own, strata=strata)
    every = [s for s in set(permutations(own)) if sorted(s[::strata]) == sorted(own[::strata])]
    totals = np.abs([excess(data, sequence) for sequence in every])
    fit = permuted(data)
    assert fit.p == approx(np.mean(totals >= abs(excess(data, own)) - 1e-9))
    assert fit.z == approx(excess(data, own) / np.sqrt(np.mean(totals**2)))
    assert permuted(data, allocations=np.int8(every)) == approx(fit, nan_ok=True)


def test_drawn_sequences_agree_with_all_of_them():
    data = in_periods(np.arange(12) % 3)
    drawn, exact = permuted(data), permuted(data, draws=40_000)
    assert exact.p_mcse == 0 < drawn.p_mcse
    assert drawn.p == approx(exact.p, abs=3 * drawn.p_mcse)


def test_sequences_that_are_observed_in_different_periods_are_not_permuted():
    arms = np.int8([[0, -1, 1, 1], [0, 0, -1, 1], [0, 0, 0, -1]])
    assert permuted(in_periods([0, 0, 1, 1, 2, 2], arms)).status is Status.UNLIKE_PERIODS
