"""Each feature's trials agree with its large-sample values, and not with those that ignore it."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from ascertain.simulator.batches import Batch, replicate_rng
from ascertain.simulator.fits.catalogue import COX, COX_ROBUST, LOG_RANK
from ascertain.simulator.generator import generate_trial
from ascertain.simulator.replicate import TrialTask
from ascertain.studies import load_scenario
from ascertain.studies.answers.comparison.outlook import Outlook
from ascertain.studies.answers.comparison.table import comparison_table
from ascertain.studies.answers.rules.agreement import has_passed
from tests.features import FEATURES, WITHOUT

ANALYSES = (LOG_RANK, COX_ROBUST)


@pytest.mark.parametrize("feature", FEATURES)
def test_a_feature_is_simulated_as_the_model_says(feature):
    scenario = load_scenario("stride", FEATURES[feature])
    task = TrialTask(scenario.to_trial(), (COX, *ANALYSES))
    replicates = pd.DataFrame(Batch(task, 1, 0, range(600)).compute())
    table = comparison_table(Outlook(scenario, COX_ROBUST), replicates, ANALYSES)
    assert has_passed(table), table.to_string()
    assert table["agrees"].count() >= 8
    ignoring = load_scenario("stride", WITHOUT.get(feature, {}))
    assert not has_passed(comparison_table(Outlook(ignoring, COX_ROBUST), replicates, ANALYSES))


def generate(overrides, index=0, scenario="stride"):
    return generate_trial(load_scenario(scenario, overrides).to_trial(), replicate_rng(1, index))


def assert_share(flags, expected):
    assert flags.mean() == approx(expected, abs=4 * np.sqrt(expected * (1 - expected) / flags.size))


def test_entry_follows_the_rates_and_their_pause():
    entry = generate(FEATURES["enrollment with a pause"]).people.entry
    assert_share(entry < 4, 4 / (4 + 3 * 10))
    assert_share(entry > 15, 15 / (4 + 3 * 10))
    assert not np.any((entry > 4) & (entry < 10) | (entry > 20))


def test_nobody_enters_before_their_cluster_opens():
    history = generate({"clusters.opening": 18})
    opens = history.design.clusters.opens[history.people.cluster]
    assert opens.max() > 17
    assert np.all(history.people.entry >= opens)
    assert_share(history.people.entry < (opens + 20) / 2, 0.5)


def test_gamma_frailty_makes_counts_negative_binomial():
    alone = {"participants.control": 20_000, "participants.intervention": 1}
    clusters = {"clusters": {"control": 20_000, "intervention": 1, "frailty": "gamma"}}
    undisturbed = {"trial.enrollment": 0, "risk_12_months.death": 0}
    overrides = alone | clusters | undisturbed | {"clusters.frailty_variance": 2}
    events = generate(overrides, scenario="planning").events
    mean = -np.log(1 - 0.148) / 12 * 40 * (1 + 0.432 * 0.708 / 0.292)
    assert_share(np.bincount(events.person, minlength=20_000) == 0, (1 + 2 * mean) ** -0.5)


def test_a_converted_event_takes_a_type_in_proportion_to_the_control_rates():
    types = {
        "a": {"category": 1, "first_events": 40},
        "b": {"category": 2, "first_events": 10},
        "c": {"category": 3},
        "d": {"category": 2, "first_events": 30, "confirmed": 0.5},
    }
    events = generate({"types": types, "bias.B": 3}, scenario="planning").events
    converted = events.true_type != events.reported_type
    assert set(events.true_type[converted]) == {2}
    assert_share(events.reported_type[converted] == 3, 0.75)
    assert_share(events.confirmed[converted & (events.reported_type == 3)], 0.5)


@pytest.mark.parametrize("index", range(3))
def test_an_event_driven_trial_closes_on_its_target(index):
    history = generate({"trial.close_at_events": 900}, index)
    outcomes = history.follow_up("protocol")
    assert np.sum(outcomes.status == 1) == 900
    assert np.max(history.people.entry + outcomes.time) == approx(history.month)
    assert generate({"trial.close_at_events": 5000}, index).month == 40


def test_constrained_allocations_are_drawn_anew_from_the_allowed_set():
    trial = load_scenario("stride-stratified").to_trial()
    clusters = trial.design.clusters
    first_person = np.cumsum(clusters.sizes) - clusters.sizes
    arms = [generate_trial(trial, replicate_rng(1, i)).people.arm[first_person] for i in range(5)]
    assert len({arm.tobytes() for arm in arms}) > 1
    assert all((clusters.allocations == arm).all(axis=1).any() for arm in arms)
    assert (clusters.count, len(clusters.stratum_names)) == (86, 10)
