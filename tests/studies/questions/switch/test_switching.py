from dataclasses import replace
from math import sqrt

import numpy as np
import pandas as pd
import pytest

from ascertain.analytic.estimates import paper_inputs
from ascertain.analytic.large_sample.values import large_sample
from ascertain.simulator.batches import replicate_rng
from ascertain.simulator.generator import generate_trial
from ascertain.studies import InputError, load_scenario, switch
from ascertain.studies.questions.switch.rules import switches, usual_threshold
from ascertain.studies.questions.switch.task import ESTIMATED, SwitchTask

REPS = 600
TAIL_MCSE = sqrt(0.025 * 0.975 / REPS)


@pytest.fixture(scope="module")
def result():
    return switch("stride", month=24, B=[0.9, 1.141], threshold=1.09, reps=REPS, jobs=1)


@pytest.fixture(scope="module")
def rows(result):
    return result.table.set_index(["rule", "B"]).to_dict("index")


def test_never_switching_finds_false_harm(rows):
    row = rows["never", 1.141]
    assert row["false_harm"] - 4 * row["false_harm_mcse"] > 0.025


@pytest.mark.parametrize("rule", ["threshold", "projected_power"])
def test_a_one_sided_rule_finds_false_benefit_under_masking(rows, rule):
    row = rows[rule, 0.9]
    assert row["false_benefit"] - 4 * row["false_benefit_mcse"] > 0.025
    assert rows["two_sided", 0.9]["false_benefit"] < row["false_benefit"]


def test_always_switching_keeps_alpha(result, rows):
    for B in (0.9, 1.141):
        for error in ("false_benefit", "false_harm"):
            assert abs(rows["always", B][error] - 0.025) < 4 * TAIL_MCSE
    kept = set(result.details["rules_that_keep_alpha"])
    assert "always" in kept
    assert not kept & {"never", "threshold", "projected_power"}


@pytest.mark.parametrize(("rule", "definition"), [("never", "protocol"), ("always", "revised")])
def test_the_fixed_rules_have_their_large_sample_power(rows, rule, definition):
    expected = large_sample(load_scenario("stride").to_trial(), definition).rejections()[0]
    row = rows[rule, 1.141]
    assert abs(row["power"] - expected) < 4 * row["power_mcse"] + 0.03
    assert row["switched"] == (rule == "always")


def test_all_rules_read_the_same_trials():
    table = switch("planning", month=20, B=[1.1], threshold=1e-9, reps=50, jobs=1).table
    by_rule = table.set_index("rule")
    assert by_rule.loc["threshold"].equals(by_rule.loc["always"])
    assert by_rule.loc["two_sided"].equals(by_rule.loc["never"])


def test_the_estimate_of_B_uses_only_events_up_to_the_month():
    scenario = load_scenario("stride")
    task = SwitchTask(scenario, scenario.to_trial(), 15, "cox")
    row = np.array(task(0, replicate_rng(1, 0)), task.dtype)
    history = generate_trial(task.trial, replicate_rng(1, 0))
    people, events = history.people, history.events
    early = people.entry[events.person] + events.time <= 15
    category = scenario.design.category[events.reported_type]
    control, treated = (
        np.mean(category[early & (category > 1) & (people.arm[events.person] == arm)] == 2)
        for arm in (0, 1)
    )
    assert row["B"] == pytest.approx(treated / control)


@pytest.mark.parametrize(
    ("past", "expected"), [(-0.01, False), (0.01, True), (2, True), (np.nan, False)]
)
def test_projected_power_switches_past_the_break_even_even_if_the_effect_reverses(past, expected):
    scenario = load_scenario("planning", {"risk_12_months.event_revised": 0.0805})
    inputs = paper_inputs(scenario.design, scenario.estimates)
    B = usual_threshold(scenario)[0] + past
    seen = pd.DataFrame([{name: getattr(replace(inputs, B=B), name) for name in ESTIMATED}])
    assert switches(scenario, seen, 1.09)["projected_power"].tolist() == [expected]


def test_the_usual_threshold_is_the_papers_break_even():
    assert usual_threshold(load_scenario("stride"))[0] == pytest.approx(1.0922, abs=1e-4)
    assert usual_threshold(load_scenario("stride", {"trial.hazard_ratio": 1}))[0] == 1.09


def test_snapshots_without_an_estimate_are_counted():
    result = switch("planning", month=0.01, B=[1], reps=5, jobs=1)
    assert result.details["undecided"] == {"B": 10, "projected_power": 10}
    assert result.table.set_index("rule")["switched"].drop("always").eq(0).all()
    assert any("no estimate of B" in notice for notice in result.notices)


def test_impossible_usual_values_of_B_are_left_out():
    table = switch(load_scenario("planning", {"bias.rho": 0.85}), month=20, reps=1, jobs=1).table
    assert table["B"].max() == 1.141


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"month": 41}, "--month is 41"),
        ({"B": [9]}, "--B has 9.*cannot exceed 1/rho"),
        ({"B": []}, "1 to 100 numbers"),
        ({"threshold": 0}, "--threshold is 0"),
        ({"reps": 0}, "--reps is 0"),
    ],
)
def test_bad_options_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        switch("planning", **{"month": 20} | settings)


def test_two_workers_give_the_same_rows():
    one, two = (switch("planning", month=20, B=[1, 1.2], reps=10, jobs=jobs) for jobs in (1, 2))
    assert one.table.equals(two.table)
