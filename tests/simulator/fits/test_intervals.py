"""Rows that are intervals at risk: late entry, recurrent events, and follow-up cut into pieces."""

from dataclasses import replace
from math import log, sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ascertain.simulator.fits.catalogue import METHODS
from ascertain.simulator.fits.follow_up import Status
from ascertain.simulator.fits.frailty import determinant
from ascertain.simulator.fits.incidence import cumulative_incidence
from ascertain.simulator.fits.methods import fit_methods
from ascertain.simulator.fits.risk_sets import risk_sets
from tests.simulator.fits.samples import awkward_data, follow_up, recurrent, rows_of, trial

pytestmark = pytest.mark.filterwarnings("error")
TAKERS = [m for m in METHODS.values() if m.takes_intervals and m.view == "first_events"]
FRAILTIES = [method for method in TAKERS if method.frailty]
OTHERS = [method for method in TAKERS if not method.frailty]
seeds, any_ties = st.integers(0, 99), st.sampled_from(["efron", "breslow"])
trials = st.one_of(
    st.builds(trial, seeds, tied=st.booleans()), st.builds(recurrent, seeds, tied=st.booleans())
)
any_data = st.one_of(trials, awkward_data().map(lambda data: replace(data, time=data.time + 1)))


def split(data, seed):
    """Cut most rows in two at another row's time, so that many cuts fall on an event."""
    rng, rows = np.random.default_rng(seed), np.arange(data.time.size)
    if data.start is None:
        data = replace(data, start=0 * data.time, person=np.int32(rows))
    cut = rng.choice(data.time, rows.size)
    cut = np.where((data.start < cut) & (cut < data.time), cut, (data.start + data.time) / 2)
    chosen = rows[rng.random(rows.size) < 0.7]
    pieces = rows_of(data, np.append(rows, chosen))
    pieces.start[chosen] = pieces.time[rows.size :] = cut[chosen]
    pieces.status[rows.size :] = 0
    return rows_of(pieces, rng.permutation(pieces.time.size))


def assert_splitting_changes_nothing(data, methods, ties, seed, tolerance):
    found = fit_methods(split(data, seed), methods, ties=ties)
    for name, fit in fit_methods(data, methods, ties=ties).items():
        assert found[name] == pytest.approx(fit, rel=tolerance, abs=tolerance, nan_ok=True), name


@given(any_data, any_ties, seeds)
def test_splitting_rows_changes_no_fit(data, ties, seed):
    assert_splitting_changes_nothing(data, OTHERS, ties, seed, 1e-6)


@settings(max_examples=20)
@given(trials, any_ties, seeds)
def test_splitting_rows_changes_no_frailty_fit(data, ties, seed):
    assert_splitting_changes_nothing(data, FRAILTIES, ties, seed, 1e-5)


def test_splitting_rows_changes_no_sparse_frailty_fit(monkeypatch):
    monkeypatch.setattr(determinant, "FULL_INFORMATION_CLUSTERS", 5)
    assert_splitting_changes_nothing(trial(3, tied=True), FRAILTIES, "efron", 0, 1e-4)


@given(any_data, seeds)
def test_splitting_rows_changes_no_incidence(data, seed):
    found, expected = (cumulative_incidence(d, [0, 2, 4.5, 40]) for d in (split(data, seed), data))
    for row, same in zip(found, expected, strict=True):
        assert row == pytest.approx(same, abs=1e-12, nan_ok=True)


@given(st.lists(st.tuples(*(st.integers(0, most) for most in (6, 4, 2, 1, 2))), min_size=1))
def test_those_at_risk_equal_a_direct_count(rows):
    time, before, status, arm, stratum = np.array(rows).T
    start = time - before - 1
    data = follow_up(time, status, arm, stratum=stratum, start=start)
    sets = risk_sets(data, stratified=True)
    for k, code in enumerate(np.repeat(range(stratum.max() + 1), np.diff(sets.first))):
        at_risk = (stratum == code) & (start < sets.time[k]) & (sets.time[k] <= time)
        assert np.array_equal((stratum == code) & (sets.entry < k) & (k <= sets.last), at_risk)
        assert np.array_equal(sets.at_risk[:, k], np.bincount(arm[at_risk], minlength=2))


def test_someone_who_enters_at_an_event_time_is_not_at_risk_at_it():
    # t=2: one of each arm is at risk, and the control fails. t=4: one of the intervention arm
    # fails, beside two controls who entered at 2. The score 1 − r/(r + 1) − r/(r + 2) gives r² = 2.
    data = follow_up([2, 4, 5, 5], [1, 1, 0, 0], [0, 1, 0, 0], start=[0, 0, 2, 2])
    log_rank, cox = fit_methods(data, ["logrank", "cox"]).values()
    assert log_rank.z == pytest.approx((1 - 1 / 2 - 1 / 3) / sqrt(1 / 4 + 2 / 9))
    assert cox.coef == pytest.approx(log(2) / 2)


def test_incidence_is_of_each_persons_first_event():
    # t=1: one of two. t=3: one of three, since two have entered and the first has left.
    data = follow_up(
        [1, 2, 4, 3, 4], [1, 1, 0, 1, 0], [0] * 5, start=[0, 1, 0, 2, 2], person=[0, 0, 1, 2, 3]
    )
    early, late = cumulative_incidence(data, [2, 3], ["event"])[:2]
    assert (early.at_risk, late.at_risk) == (1, 3)
    assert (early.estimate, late.estimate) == pytest.approx((1 / 2, 1 / 2 + 1 / 6))


def test_fine_gray_says_that_it_cannot_take_intervals():
    fits = fit_methods(split(trial(1), 0), ["fine_gray", "fine_gray_robust"])
    assert {fit.status for fit in fits.values()} == {Status.NEEDS_ONE_ROW}
