"""Rows split by period, and the generator and formula of trials in periods."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from ascertain.analytic.estimates import build_trial
from ascertain.analytic.large_sample.values import large_sample
from ascertain.analytic.trial import Contrast, Schedule
from ascertain.simulator.contrast_rows import Followed, contrast_rows
from ascertain.simulator.fits.follow_up import CENSORED, DEATH, EVENT, EveryEvent
from ascertain.simulator.fits.methods import fit_methods
from ascertain.simulator.generator import generate_trial
from ascertain.simulator.generator.periods import drifting_frailties
from ascertain.studies import load_scenario

C, T = "control", "intervention"


def rows_by_hand(at_switch):
    """Periods of 2 months. Person 0 is in "0.1", and people 1 and 2 in "001"."""
    schedule = Schedule(((C, ".", T), (C, C, T)), 2.0, at_switch=at_switch)
    sequence, cluster = np.int8([0, 1, 1]), np.int32([0, 1, 1])
    people = Followed(sequence, np.bool_([0, 0, 1]), cluster, 2, None, None, np.array([1.0, 0, 3]))
    person, time = np.int32([0, 0, 1, 1]), np.array([2.0, 4, 2, 5])
    kinds = np.zeros(4, np.int32), np.ones(4, bool), np.int8([1]), np.bool_([1])
    events = EveryEvent("primary", np.array([5.0, 6, 2]), person, time, *kinds)
    return contrast_rows(schedule, Contrast(), people, events)


def test_rows_are_split_at_each_switch_and_end_at_a_first_event():
    rows = rows_by_hand("change")
    # Person 0's first event is unobserved. Person 1's is at a switch, and so in the period before.
    assert rows.person.tolist() == [0, 1, 2, 2]
    assert rows.stratum.tolist() == rows.periods.of_row.tolist() == [0, 0, 1, 2]
    assert rows.start == approx([0, 0, 0, 1], abs=1e-8)
    assert rows.time.tolist() == [1, 2, 1, 2]
    assert rows.status.tolist() == [CENSORED, EVENT, CENSORED, DEATH]
    assert rows.arm.tolist() == [0, 0, 0, 1]


def test_rates_read_every_observed_event_in_its_own_period():
    whole = rows_by_hand("change").in_full()
    assert whole.person.tolist() == [0, 1, 1, 2, 0, 1, 2]
    assert whole.time.tolist() == [1, 2, 4, 1, 5, 6, 2]
    assert (whole.events.person.tolist(), whole.events.time.tolist()) == ([4, 1, 5], [4, 2, 5])


def test_people_may_keep_the_period_of_their_entry():
    rows = rows_by_hand("keep")
    assert rows.start is None
    assert (rows.stratum.tolist(), rows.time.tolist()) == ([0, 0, 1], [2, 2, 2])
    assert rows.status.tolist() == [EVENT, EVENT, DEATH]


def test_each_period_has_its_trend_and_its_share_of_the_effect():
    schedule = {"sequences": ["0111", "00.1"], "trend": [1, 2, 0.5, 3], "exposure": [0.25, 1]}
    changes = {"schedule": schedule | {"period": 2}, "clusters.frailty_variance": 0}
    trial = load_scenario("wedge", changes | {"clusters.size": 8000}).to_trial()
    history = generate_trial(trial, np.random.default_rng(1))
    rows = history.follow_up("primary").in_full()
    cell = 4 * rows.periods.sequence[rows.cluster] + rows.periods.of_row
    powers = np.array([[0, 0.25, 1, 1], [0, 0, 0, 0.25]])
    expected = (
        np.bincount(cell, rows.time - rows.start)
        * (0.1 * np.array(schedule["trend"]) * 0.65**powers).ravel()
    )
    assert expected[6] == 0
    assert np.all(abs(np.bincount(cell[rows.events.person]) - expected) <= 4 * np.sqrt(expected))
    assert not np.any((history.people.arm == 1) & (history.people.entry // 2 == 2))


@pytest.mark.parametrize(("decay", "furthest"), [(False, 0.8), (True, 0.8**4)])
def test_a_frailty_drifts_as_stated(decay, furthest):
    count = 5000
    changes = {"clusters.count": count, "clusters.size": 1, "clusters.decay": decay}
    trial = load_scenario("wedge", changes).to_trial()
    logs = np.log(drifting_frailties(trial, np.random.default_rng(1)))
    assert logs.var(axis=0) == approx(0.1, rel=4 * np.sqrt(2 / count))
    assert np.corrcoef(logs.T)[0, [1, 4]] == approx([0.8, furthest], abs=4 / np.sqrt(count))


@pytest.mark.parametrize(
    "changes",
    [
        {"trial.enrollment": 0, "trial.follow_up": None, "baseline.weibull_shape": 0.7},
        {"schedule.at_switch": "keep", "rate_per_year.death": 2, "trial.recurrent": False},
        {"schedule.sequences": ["0.11.", ".00.1"], "participants.frailty_variance": 0.5},
        {"departures.clusters_lost": 0.5, "enrollment": {"months": [0, 4], "rates": [1, 3]}},
    ],
)
def test_the_formula_expects_the_events_that_are_generated(changes):
    trial = load_scenario("wedge", changes | {"schedule.exposure": [0, 1]}).to_trial()
    rng, forecast = np.random.default_rng(1), large_sample(trial, "primary")
    trials = (generate_trial(trial, rng).follow_up("primary") for _ in range(120))
    events = np.array([np.bincount(rows.arm[rows.status == EVENT]) for rows in trials])
    gap = events.mean(axis=0) - [forecast.events_control, forecast.events_intervention]
    assert np.all(abs(gap) < 4 * events.std(axis=0) / np.sqrt(len(events)))


def test_the_formula_has_the_closed_form_for_a_crossover_of_rates():
    """Each of 10 clusters expects 45 events a period, so its log ratio has a known variance."""
    changes = {"trial": {"hazard_ratio": 1, "enrollment": 0}, "clusters.size": 25}
    forecast = large_sample(
        load_scenario("crossover", changes).to_trial(), "primary", 1, "every_event"
    )
    drift = np.exp(0.1) - np.exp(0.9 * 0.1)
    assert forecast.events == approx(900)
    assert 1 / forecast.effective_information == approx(
        2 * (1 / 45 + drift * 24 / 25) / 10, rel=0.02
    )


def test_a_late_effect_reverses_the_comparison_within_clusters():
    trial = load_scenario("wedge", {"schedule.exposure": [0, 0, 1]}).to_trial()
    forecast, rng = large_sample(trial, "primary"), np.random.default_rng(1)
    methods = "cox_corrected", "cox_within_cluster"
    fits = (
        fit_methods(generate_trial(trial, rng).follow_up("primary"), methods) for _ in range(120)
    )
    coefs = np.array([[fit.coef for fit in each.values()] for each in fits])
    gap = coefs.mean(axis=0) - np.log([forecast.H_eff, forecast.within.H_eff])
    assert np.all(abs(gap) < 4 * coefs.std(axis=0) / np.sqrt(len(coefs)))
    assert forecast.within.H_eff > 1 > forecast.H_eff


def test_the_formula_takes_many_draws_at_once():
    scenario, ratios = load_scenario("crossover"), np.array([0.6, 0.9])

    def forecast(ratio):
        estimates = replace(scenario.estimates, hazard_ratio=ratio)
        return large_sample(build_trial(scenario.design, estimates), "primary").expected_z

    assert forecast(ratios) == approx([float(forecast(ratio)) for ratio in ratios])
