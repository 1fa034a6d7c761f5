from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ascertain.simulator.fits.allocations import smallest_p
from ascertain.simulator.fits.follow_up import Status
from ascertain.simulator.fits.methods import fit_methods
from ascertain.simulator.fits.risk_sets import risk_sets
from tests.simulator.fits.samples import follow_up, trial

# People fail in turn, so their scores are 1 − 1/4, 1 − 1/4 − 1/3, ...: (9, 5, −1, −13)/12.
FOUR = follow_up([1, 2, 3, 4], [1, 1, 1, 1], [1, 1, 0, 0])


def permuted(data, **options):
    return fit_methods(data, ["permutation"], **options)["permutation"]


def excess(data, allocation):
    sets = risk_sets(replace(data, arm=np.int8(allocation)[data.cluster]), stratified=True)
    return np.sum(sets.events[1] - sets.events.sum(0) * sets.at_risk[1] / sets.at_risk.sum(0))


def test_by_hand():
    # The six pairs sum to ±14, ±8 and ±4 twelfths.
    test = permuted(FOUR)
    assert test.p_mcse == 0
    assert test.p == pytest.approx(2 / 6)
    assert test.z == pytest.approx(14 / np.sqrt((14**2 + 8**2 + 4**2) / 3))


@given(st.integers(0, 99), st.integers(4, 9), st.booleans())
def test_exact_p_equals_recomputing_the_log_rank_for_each_allocation(seed, clusters, stratified):
    data = trial(seed, clusters=clusters, tied=True)
    data = data if stratified else replace(data, stratum=None)
    own, stratum = np.arange(clusters) % 2, np.arange(clusters) % 3 * stratified
    rows = product([0, 1], repeat=clusters)
    possible = [row for row in rows if not np.bincount(stratum, row - own).any()]
    sizes = np.abs([excess(data, row) for row in possible])
    test = permuted(data)
    assert test.p == pytest.approx(np.mean(sizes >= abs(excess(data, own)) - 1e-9))
    assert permuted(data, allocations=np.int8(possible)) == pytest.approx(test, nan_ok=True)


@pytest.mark.parametrize("stratified", [False, True])
def test_monte_carlo_agrees_with_enumeration(monkeypatch, stratified):
    data = trial(5, people=400, clusters=17)
    data = data if stratified else replace(data, stratum=None)
    exact = permuted(data)
    monkeypatch.setattr("ascertain.simulator.fits.allocations.MOST_LISTED", 0)
    drawn = permuted(data, rng=np.random.default_rng(1), draws=99_999)
    assert exact.p_mcse == 0
    assert drawn.p_mcse == pytest.approx(np.sqrt(exact.p * (1 - exact.p) / 99_999), rel=0.1)
    assert abs(drawn.p - exact.p) < 4 * drawn.p_mcse


def test_the_draws_come_from_the_given_generator():
    data = trial(1, people=600, clusters=60)
    fits = [fit_methods(data, ["permutation"], rng=np.random.default_rng(s)) for s in (1, 1, 2)]
    first, again, other = (fit["permutation"].z for fit in fits)
    assert first == again != other


def test_a_constrained_set_is_the_only_reference():
    rows = np.int8([[1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0], [0, 1, 0, 1]])
    assert fit_methods(FOUR, ["permutation"], allocations=rows)["permutation"].p == 2 / 4
    assert smallest_p(2, 2, allocations=rows) == 2 / 4
    assert smallest_p(2, 2, allocations=rows[:3]) == 1 / 3


def test_the_trials_own_allocation_joins_a_set_that_lacks_it():
    test = permuted(FOUR, allocations=np.int8([[1, 0, 1, 0], [0, 1, 0, 1], [1, 0, 0, 1]]))
    assert test.p == 1 / 4
    assert test.p_mcse > 0


def test_strata_that_cut_across_clusters_are_ignored():
    data = trial(1)
    across = replace(data, stratum=np.arange(data.time.size, dtype=np.int32) % 2)
    assert permuted(across).p == permuted(replace(data, stratum=None)).p


def test_an_arm_that_varies_within_a_cluster_has_no_test():
    data = replace(FOUR, cluster=np.int32([0, 1, 1, 2]))
    assert permuted(data).status is Status.ARM_VARIES_IN_CLUSTER


@pytest.mark.parametrize(
    ("control", "intervention", "least"),
    [
        ([1], [1], 1),
        ([3], [3], 2 / 20),
        ([3], [4], 1 / 35),
        ([2, 1], [2, 1], 2 / 12),
        ([2, 1], [2, 2], 1 / 18),
        ([2, 3], [2, 0], 2 / 6),
        ([43], [43], 1 / 2000),
    ],
)
def test_the_smallest_p_is_reached_by_the_most_extreme_data(control, intervention, least):
    arm = np.concatenate([[1] * i + [0] * c for c, i in zip(control, intervention, strict=True)])
    stratum = np.repeat(range(len(control)), np.add(control, intervention))
    data = follow_up(2 - arm, arm, arm, stratum=stratum)
    assert smallest_p(control, intervention) == pytest.approx(least)
    assert permuted(data).p == pytest.approx(least)


@pytest.mark.parametrize("strata", [1, 3])
def test_one_small_sample_of_allocations_gives_every_p_equally_often(monkeypatch, strata):
    monkeypatch.setattr("ascertain.simulator.fits.allocations.MOST_LISTED", 0)
    rng, trials, draws = np.random.default_rng(1), 2000, 4
    time, stratum = rng.exponential(size=45) ** 3, np.arange(45) // (45 // strata)
    event, found = rng.random(45) < 0.7, []
    for _ in range(trials):
        arm = rng.permuted(np.tile(np.arange(45 // strata) % 3 == 0, (strata, 1)), axis=1).ravel()
        data = follow_up(time, event, arm, stratum=stratum)
        found.append(round(permuted(data, rng=rng, draws=draws).p * (draws + 1)))
    share = 1 / (draws + 1)
    error = np.sqrt(share * (1 - share) / trials)
    assert np.bincount(found)[1:] / trials == pytest.approx([share] * (draws + 1), abs=4 * error)
