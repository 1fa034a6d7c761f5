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
