from dataclasses import replace
from math import exp, sqrt

import numpy as np
from pytest import approx

from ascertain.analytic.snapshot.accrual import Heterogeneity, predict_accrual
from ascertain.analytic.snapshot.recruitment import recruitment_seen
from ascertain.analytic.trial import PROTOCOL
from tests.analytic.snapshot.examples import from_histories
from tests.benchmarks.target_dates import TRIALS, dates_covered


def test_the_interval_for_the_date_covers_nine_trials_in_ten():
    """tests/benchmarks/target_dates.py does the same with 500."""
    rng = np.random.default_rng(0)
    covered = [list(dates_covered(*trial, 25, rng)) for trial in TRIALS]
    assert np.mean(covered) == approx(0.9, abs=3 * sqrt(0.9 * 0.1 / 100))


def test_with_one_rate_for_all_the_events_to_come_are_exponential():
    # 100 of 1,000 people have an event at month 1, and the rest are followed for 15 months.
    tables = replace(from_histories([["1"]] * 50, [["1"]] * 50, (500, 500), 5), month=15.0)
    joining = recruitment_seen(tables.people.entry, 15, 1000, 0)
    accrual = predict_accrual(tables, PROTOCOL, joining, Heterogeneity(0), 75)
    rate = 100 / (100 + 900 * 15)
    assert accrual.expected_by(39) == approx(100 + 900 * (1 - exp(-24 * rate)), rel=1e-3)


def test_the_pace_of_whole_days_counts_each_day_once():
    day = 1 / 30.4375
    entry = np.repeat(np.arange(11) * day, 40)  # the lock's own day is the eleventh
    assert recruitment_seen(entry, 10 * day, 1200, 1, 7 * day).pace == approx(40 / day)


def test_a_gap_after_the_planned_end_means_that_enrollment_is_over():
    entry = np.linspace(0, 20, 2000)
    assert recruitment_seen(entry, 22, 3000, 20).people_by(40) == 2000
    assert recruitment_seen(entry, 20, 3000, 20).end == approx(30, rel=0.01)
