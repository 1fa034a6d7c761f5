import re
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ascertain.studies import InputError, load_scenario

ADJUDICATED = {f"types.{name}.adjudicated" for name in ("1", "2a", "2b")}
NO_DEATHS = {"risk_12_months.death": 0, "evidence.deaths": 0}


@pytest.mark.parametrize(
    ("name", "overrides", "message"),
    [
        ("stride", {"evidence.first_events": 0}, "is 0, but risk_12_months.event is 0.148"),
        ("stride", {"evidence.deaths": 0}, "is 0, but risk_12_months.death is 0.025"),
        ("planning", {"evidence.withdrawals": 4}, "is 4, but risk_12_months.withdrawal is 0"),
        ("planning", NO_DEATHS, "evidence.month is missing"),
        ("stride", {"evidence.first_events": 2650}, "the control arm has only 2649"),
        ("stride", {"evidence.withdrawals": 5452}, "the trial has only 5451"),
        ("stride", {"evidence.first_events_revised": 477}, "cannot exceed evidence.first_events"),
        ("planning", {"evidence.first_events_revised": 9}, "no risk_12_months.event_revised"),
        ("stride", {"types.2b.adjudicated": 517}, "only 516 such events"),
        ("stride", {"evidence.month": 41}, "closes at 40"),
        ("stride", {"evidence.hazard_ratio": [0.85, 1]}, "include trial.hazard_ratio, 0.8"),
        ("stride", {"evidence.hazard_ratio": [0, 1]}, "between 0.001 and 1000"),
        ("stride", {"evidence.variance_inflation.revised": [1.1, 1.2]}, "revised, 1.0475"),
        ("stride", {"evidence.frailty_variance": [0.01, 0.02]}, "frailty_variance, 0.004"),
        ("planning", {"evidence.frailty_variance": [0, 0.02]}, "no [clusters]"),
        ("stride", {"evidence.assumed": ["death"]}, "Did you mean deaths?"),
        ("planning", {"evidence.assumed": ["deaths"]}, "no such evidence is given. Remove it"),
    ],
)
def test_evidence_that_cannot_be_true_is_refused(name, overrides, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_scenario(name, overrides)


@pytest.mark.parametrize(
    ("overrides", "dropped"),
    [
        ({"trial.duration": 48, "bias.B": 1.2, "trial.hazard_ratio": 0.7}, set()),
        ({"risk_12_months.death": 0.025}, set()),
        ({"risk_12_months.death": 0.05, "evidence.deaths": 160}, set()),
        ({"trial.duration": 24}, {"month"}),
        ({"participants.control": 4000}, {"month"}),
        ({"participants.control": 400}, {"month", "first_events"}),
        ({"risk_12_months.event": 0.2}, {"first_events", "first_events_revised"}),
        ({"bias.P": 0.2}, {"first_events_revised"}),
        ({"risk_12_months.withdrawal": 0}, {"withdrawals"}),
        (
            {"risk_12_months": None, "rate_per_year": {"event": 0.15, "death": 0.02}},
            {"first_events", "first_events_revised", "deaths", "withdrawals"},
        ),
        ({"variance_inflation.revised": 2}, {"variance_inflation.revised"}),
        ({"clusters.frailty_variance": 0.05}, {"variance_inflation.revised"}),
        ({"types.*.confirmed": 1}, ADJUDICATED),
        ({"types.2b.reported.control": 20}, {"types.2b.adjudicated"}),
    ],
)
def test_overrides_drop_just_the_evidence_that_they_leave_stale(overrides, dropped):
    scenario = load_scenario("stride", overrides)
    assert set(scenario.dropped_evidence) == dropped
    assumed = {"month", "deaths", "withdrawals", *ADJUDICATED}
    assert set(scenario.settings.evidence.assumed) == assumed - dropped


def test_a_count_of_zero_goes_with_its_month():
    scenario = load_scenario(load_scenario("stride", NO_DEATHS), {"trial.duration": 24})
    assert scenario.dropped_evidence == ("month", "deaths")


def test_a_prior_goes_with_its_hazard_ratio():
    with_prior = load_scenario("stride", {"evidence.hazard_ratio": [0.7, 0.9]})
    assert load_scenario(with_prior, {"trial.hazard_ratio": 1}).dropped_evidence == (
        "hazard_ratio",
    )


CHANGES = {
    "trial.duration": st.integers(20, 60),
    "trial.enrollment": st.integers(0, 20),
    "participants.control": st.integers(43, 5000),
    "participants.intervention": st.integers(43, 5000),
    "risk_12_months.event": st.floats(0.01, 0.6),
    "risk_12_months.death": st.sampled_from([0, 0.1]),
    "risk_12_months.withdrawal": st.sampled_from([0, 0.1]),
    "variance_inflation.revised": st.floats(1, 3),
    "clusters.frailty_variance": st.floats(0, 0.3),
    "types.2b.confirmed": st.floats(0, 1),
}


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.fixed_dictionaries({}, optional=CHANGES))
def test_any_sweep_of_stride_loads_and_saves(overrides):
    scenario = load_scenario("stride", overrides)
    saved = load_scenario(tomllib.loads(scenario.to_toml()))
    assert saved.settings.evidence == scenario.settings.evidence


@pytest.mark.parametrize(
    ("key", "bounds", "change"),
    [
        ("B", [1.0, 1.3], {"bias.B": 2}),
        ("B", [1.0, 1.3], {"types.2b.reported.control": 100, "types.2b.first_events": 90}),
        ("event", [0.13, 0.17], {"risk_12_months.event": 0.3}),
    ],
)
def test_an_interval_must_hold_its_estimate_and_goes_when_that_changes(key, bounds, change):
    scenario = load_scenario("stride", {f"evidence.{key}": bounds})
    assert key in load_scenario(scenario, change).dropped_evidence
    with pytest.raises(InputError, match=f"evidence.{key} is .*, but must include"):
        load_scenario(scenario, {f"evidence.{key}": [0.5, 0.6]})
