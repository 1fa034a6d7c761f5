import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ascertain.studies import InputError, load_scenario, project

TWO_STRATA = {"strata.a.clusters": 40, "strata.b.clusters": 46}
MISTAKES = [
    ({"trial.duraton": 40}, ["trial.duraton", "40", "Did you mean duration?"]),
    ({"types.2b.confirm": 1}, ["types.2b.confirm", "Did you mean confirmed?"]),
    ({"bias.b": 1.2}, ["bias.b", "Did you mean B?"]),
    ({"risk_12_months.event": 14.8}, ["risk_12_months.event is 14.8", "write 0.148"]),
    ({"types.1.confirmed": 96}, ["types.1.confirmed is 96", "write 0.96"]),
    ({"risk_12_months.death": 0.9}, ["event is 0.148", "death is 0.9", "less than 1"]),
    ({"risk_12_months.event_revised": 0.2}, ["event_revised is 0.2", "Lower it"]),
    ({"trial.enrollment": 50}, ["trial.enrollment is 50", "trial.duration, 40", "Lengthen"]),
    ({"bias.B": 3.5}, ["bias.B is 3.5", "1/rho = 3.4229", "Lower it"]),
    ({"bias.rho": 0.95}, ["from the `reported` counts", "1/rho = 1.0526"]),
    ({"bias.B_control": 4}, ["bias.B_control is 4", "1/rho"]),
    ({"clusters.control": 3000}, ["clusters.control gives 3000", "2649", "fewer clusters"]),
    ({"clusters.control": [3, 0]}, ["clusters.control is [3, 0]", "above 0"]),
    ({"trial.alpha": float("nan")}, ["trial.alpha is nan", "write 0.05"]),
    ({"trial.duration": "40"}, ["trial.duration is '40'", "no quotes"]),
    ({"trial.hazard_ratio": True}, ["trial.hazard_ratio is True", "must be a number"]),
    ({"participants.control": 10.5}, ["participants.control is 10.5", "whole number"]),
    ({"trial.duration": None}, ["trial.duration is missing", "months"]),
    ({"trial.duration.x": 1}, ["trial.duration.x cannot be set"]),
    ({"rate_per_year": {"event": 0.1, "death": 0}}, ["not both"]),
    ({"bias.calibrate": "first"}, ["'events' or 'first_events'"]),
    ({"types.2c": None}, ["no type of category 3"]),
    ({"types.2b.reported": None}, ["bias.B is missing", "bias.rho is missing"]),
    ({"types.2b.reported.control": 0}, ["bias.rho cannot be worked out", "Set it"]),
    ({"types.2c.first_events": 3}, ["types.2c.first_events", "means nothing"]),
    ({"effect.months": [0, 6]}, ["effect.strength", "one value for each month"]),
    ({"effect.months": [3]}, ["effect.months is [3]", "start at 0"]),
    ({"enrollment.months": [0, 5], "enrollment.rates": [1, 0]}, ["cannot end in a pause"]),
    ({"clusters.opening": 30}, ["clusters.opening is 30", "sooner"]),
    ({"death.frailty_power": 1}, ["death.frailty_power is 1", "participants.frailty_variance"]),
    ({"strata.a.clusters": 40}, ["add up to 40", "has 86"]),
    ({"strata.a.clusters": [1, 1]}, ["number 1 2 times"]),
    (TWO_STRATA | {"clusters": None}, ["[strata]", "no [clusters]. Add"]),
    (TWO_STRATA | {"randomisation.method": "constrained"}, ["no covariates"]),
    ({"covariates.x.values": [1, 2]}, ["covariates.x.values has 2", "86 clusters"]),
    (
        {"bias.calibrate": "first_events", "risk_12_months.event": 0.8, "bias.B": 1.5},
        ["first_events", "more people would need a first event"],
    ),
    ({"clusters.icc": 0.02}, ["clusters.icc_months is missing", "followed"]),
    ({"clusters.icc": 0.9, "clusters.icc_months": 1}, ["clusters.icc is 0.9", "no frailty"]),
    ({"trial.margin": 0.9, "trial.event": None}, ["trial.margin is 0.9", "which way is good"]),
    ({"types.1.category": 4}, ["types.1.category is 4", "1, 2 or 3"]),
    ({"trial.follow_up": 0}, ["trial.follow_up is 0", "above 0"]),
    ({"trial.sides": 3}, ["trial.sides is 3", "write 1"]),
    ({"bias.noticed": 0.1, "bias.B": 1.1}, ["bias.noticed", "Keep one"]),
    ({"randomisation.method": "paired"}, ["pair_share is missing"]),
    ({"randomisation.method": "paired", "clusters.control": 40}, ["40 and 43"]),
    ({"randomisation.pair_share": 0.5}, ["not paired"]),
    ({"risk_12_months.death": None}, ["risk_12_months.death is missing"]),
    ({"types": None}, ["event_revised is given", "ordinary trial", "add [bias]"]),
    ({"outcomes.any.label": "Any"}, ["outcomes.any.categories is missing"]),
    ({"outcomes.revised.categories": [2]}, ["outcomes.revised takes only a label"]),
    ({"outcomes.events.categories": [2]}, ["outcomes.events", "Rename it"]),
    ({"outcomes": {"a/b": {"categories": [2]}}}, ["cannot name a file"]),
    ({"outcomes.protocol.label": "Revised"}, ["two that go by 'revised'"]),
    ({"participants.control": 10**9}, ["1,000,002,802 participants", "limit of 5,000,000"]),
    ({"participants.control": 10**6, "clusters.control": 10**6}, ["limit of 100,000"]),
    ({"bias.rho": 1e-6}, ["events a person", "limit of 1,000"]),
]


@pytest.mark.parametrize(("overrides", "words"), MISTAKES)
def test_a_mistake_gets_its_key_its_value_and_the_way_out(overrides, words):
    with pytest.raises(InputError) as error:
        load_scenario("stride", overrides)
    for word in words:
        assert word in str(error.value)


def test_every_mistake_of_a_stage_is_listed_at_once():
    with pytest.raises(InputError) as error:
        load_scenario("stride", {"trial.enrollment": 50, "clusters.control": 3000})
    assert len(error.value.problems) == 2


KEYS = [
    "trial.duration",
    "trial.enrollment",
    "trial.hazard_ratio",
    "trial.alpha",
    "trial.close_at_events",
    "participants.control",
    "participants.frailty_variance",
    "participants.type_variance",
    "clusters.control",
    "clusters.size_cv",
    "clusters.frailty_variance",
    "clusters.opening",
    "risk_12_months.event",
    "bias.B",
    "bias.P",
    "risk_12_months.death",
    "risk_12_months.withdrawal",
    "bias.rho",
    "bias.B_control",
    "bias.cluster_icc",
    "types",
    "types.*.confirmed",
    "types.2b.first_events",
    "types.2c.hazard_ratio",
    "baseline.weibull_shape",
    "trial.follow_up",
    "trial.margin",
    "bias.noticed",
    "rate_per_year.event",
    "rate_per_year.death",
]
VALUES = [0, 1, -1, 2, 1e-9, 0.5, 0.999, 5, 43, 1e300, np.inf, "x", [], [1], {}, None]


@settings(max_examples=250)
@given(st.dictionaries(st.sampled_from(KEYS), st.sampled_from(VALUES), max_size=2))
@pytest.mark.filterwarnings("error")
def test_any_settings_give_a_projection_or_a_clear_error(overrides):
    try:
        scenario = load_scenario("stride", overrides)
    except InputError:
        return
    rows = project(scenario).table
    assert not (rows["large_sample"] < -1).any()
    assert rows["large_sample"][rows["quantity"] == "events_control"].notna().all()
