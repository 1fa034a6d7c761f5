from math import exp

import pytest
from pytest import approx

from ascertain.studies import load_scenario
from ascertain.studies.inputs.scenario.overrides import parse_value

STRIDE = load_scenario("stride").to_trial().rates


def test_b_changes_only_the_conversion():
    rates = load_scenario("stride", {"bias.B": 1.3}).to_trial().rates
    assert rates.event == approx(STRIDE.event)
    assert rates.conversion[:, 0] == approx([0, 0.3 * 253 / 613])


def test_p_rescales_categories_1_and_2_and_keeps_lambda():
    event = load_scenario("stride", {"bias.P": 0.2}).to_trial().rates.event
    total = STRIDE.event[:3].sum()
    assert event[:3] == approx([0.8 * total * 215 / 270, 0.8 * total * 55 / 270, 0.2 * total])


def test_rho_changes_only_category_3_and_the_conversion():
    rates = load_scenario("stride", {"bias.rho": 0.5}).to_trial().rates
    assert rates.event == approx([*STRIDE.event[:3], STRIDE.event[2]])
    assert rates.conversion[1, 0] == approx(0.140975, abs=1e-6)


@pytest.mark.parametrize("key", ["bias.P", "risk_12_months.event"])
def test_the_revised_risk_never_goes_stale(key):
    alone = load_scenario("stride", {key: 0.3})
    assert alone.estimates.revised_hazard is None
    assert any("event_revised was dropped" in notice and key in notice for notice in alone.notices)
    together = load_scenario("stride", {key: 0.3, "risk_12_months.event_revised": 0.1})
    assert together.estimates.revised_hazard is not None


def test_a_value_set_to_itself_drops_nothing():
    assert load_scenario("stride", {"risk_12_months.event": 0.148}).notices == ()


def test_a_star_sets_every_type_even_the_default_ones():
    assert (
        list(load_scenario("planning", {"types.*.confirmed": 0.7}).estimates.confirmed) == [0.7] * 3
    )


def test_overriding_leaves_the_original_scenario_alone():
    original = load_scenario("stride")
    assert load_scenario(original, {"types.1.confirmed": 0.5}).estimates.confirmed[0] == 0.5
    assert original.settings.types["1"].confirmed == 0.966


@pytest.mark.parametrize(
    ("text", "value"), [("1.2", 1.2), ("[0, 6]", [0, 6]), ("gamma", "gamma"), ("none", None)]
)
def test_values_are_read_as_toml_or_bare_words(text, value):
    assert parse_value(text) == value


def test_one_way_to_give_an_input_displaces_the_other():
    scenario = load_scenario("ordinary", {"clusters.frailty_variance": 0.1})
    assert (scenario.estimates.frailty_variance, scenario.settings.is_marginal) == (0.1, True)
    assert "clusters.icc was dropped" in scenario.notices[0]
    noticing = load_scenario("planning", {"bias.noticed": 0.2})
    assert noticing.to_trial().rates.conversion[:, 0] == approx([0, 0.2])


@pytest.mark.parametrize(("rate", "risk"), [("death", 0.148), ("event", 0.025)])
def test_a_risk_holds_beside_a_competing_rate(rate, risk):
    estimates = load_scenario("planning", {f"rate_per_year.{rate}": 0.6}).estimates
    other, own = sorted([estimates.hazard, estimates.death], reverse=True)
    assert other == approx(0.05)
    assert own / (own + other) * (1 - exp(-12 * (own + other))) == approx(risk)
