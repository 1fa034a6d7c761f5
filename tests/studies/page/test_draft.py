from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ascertain.studies import InputError, load_scenario
from ascertain.studies.defaults import BUILT_IN
from ascertain.studies.output.closed import CLOSED_NAME
from ascertain.studies.page.curve import curve_of, numeric_inputs
from ascertain.studies.page.draft import draft_of, form_notices, marks, scenario_of
from ascertain.studies.page.fields import FIELD_OF_KEY
from tests.features import FEATURES

TWO_ARMS = [name for name in BUILT_IN if name not in ("wedge", "crossover", "three_arms")]


def model_of(scenario):
    """The trial itself, whichever keys gave it."""
    design, settings = scenario.design, scenario.settings
    rest = settings.model_dump(exclude={"participants", "clusters", "trial", "risk"})
    sizes, trial = design.clusters.sizes.tolist(), settings.trial
    return rest, sizes, repr(scenario.estimates), design.hypothesis, trial.duration, trial.follow_up


def edited(start, values, overrides=None):
    draft = draft_of(load_scenario(start, overrides))
    return draft.model_copy(update={"values": draft.values | values})


@pytest.mark.parametrize(
    ("start", "overrides"),
    [
        *((name, {}) for name in BUILT_IN),
        ("mortality", {"clusters.control": "none", "participants.control": 900}),
        ("three_arms", {"analysis.multiplicity": "none", "arms.visits.clusters": 20}),
        *(("stride", overrides) for overrides in FEATURES.values()),
        ("ordinary", {"clusters.control": [10, 30, 60], "trial.sides": 1}),
        ("ordinary", {"trial.event": "good", "trial.recurrent": False, "trial.margin": 0.8}),
        ("ordinary", {"trial.event": "bad", "trial.recurrent": True}),
        ("ordinary", {"rate_per_year.death": 0.1, "trial.margin": 1.2, "clusters": None}),
    ],
)
def test_the_form_loses_nothing(start, overrides):
    scenario = load_scenario(start, overrides)
    found = scenario_of(draft_of(scenario))
    assert model_of(found) == model_of(scenario)
    assert scenario_of(draft_of(found)).to_toml() == found.to_toml()


@pytest.mark.parametrize(
    ("start", "values", "overrides"),
    [
        ("stride", {"risk_12_months.event": ".2"}, {"risk_12_months.event": 0.2}),
        ("stride", {"bias.B": "1."}, {"bias.B": 1}),
        ("stride", {"clusters": ""}, {"clusters": None}),
        ("ordinary", {"trial.follow_up": " "}, {"trial.follow_up": None}),
        ("ordinary", {"margin": "on"}, {"trial.margin": 1.3}),
        (
            "ordinary",
            {"clusters.icc:unit": "clusters.frailty_variance"},
            {"clusters.frailty_variance": 0.02},
        ),
        (
            "ordinary",
            {"risk_12_months.death:unit": "rate_per_year.death"},
            {"rate_per_year.death": 0.25},
        ),
    ],
)
def test_an_edit_does_what_set_does(start, values, overrides):
    found, expected = scenario_of(edited(start, values)), load_scenario(start, overrides)
    assert model_of(found) == model_of(expected)


@pytest.mark.parametrize("start", TWO_ARMS)
@pytest.mark.parametrize("clusters", ["", "on"])
@pytest.mark.parametrize("bias", ["", "on"])
def test_any_start_takes_any_switches(start, clusters, bias):
    draft = edited(start, {"clusters": clusters, "bias": bias})
    settings = (scenario := scenario_of(draft)).settings
    assert (bool(settings.clusters), settings.has_bias) == (bool(clusters), bool(bias))
    assert ("types" in "".join(form_notices(draft, scenario))) == ("stride" in start and not bias)


def test_a_key_that_is_edited_in_the_text_is_not_dropped_as_stale():
    text = draft_of(load_scenario("stride")).values["text"].replace("0.089", "0.1")
    scenario = scenario_of(edited("stride", {"risk_12_months.event": "0.2", "text": text}))
    assert scenario.settings.risk_12_months.event_revised == 0.1


@pytest.mark.parametrize(
    ("values", "place", "words"),
    [
        ({"trial.duration": ""}, "trial.duration", "is missing"),
        ({"trial.enrollment": "99"}, "trial.enrollment", "longer than “Whole trial”"),
        ({"clusters": "", "participants.control": "1,500"}, "participants.control", "whole number"),
        ({"clusters.size": "", "participants.control": ""}, "participants.control", "is missing"),
        ({"arms": "on", "arms.2.hazard_ratio": "-1"}, "arms.2.hazard_ratio", "“Arm 3: true"),
        ({"arms": "on", "arms.2.name": "first"}, "arms.2.name", "Two arms"),
        ({"arms": "on", "arms.2.name": "control"}, "arms.2.name", "control"),
        ({"schedule": "on", "schedule.sequences": "01 011"}, "schedule.sequences", "length"),
        (
            {"clusters": "", "participants.control": "9000000"},
            "participants.control",
            "above the limit",
        ),
        ({"bias": "on", "bias.P": ""}, "bias.P", "is missing"),
        ({"margin": "on", "trial.margin": ".8", "trial.event": ""}, "trial.margin", "way is good"),
        ({"margin": "on", "trial.margin": ""}, "trial.margin", "is missing"),
        (
            {"clusters.icc:unit": "clusters.frailty_variance", "clusters.icc": "-1"},
            "clusters.icc",
            "-1",
        ),
        ({"text": "[trial]\nduration = 3"}, "text", "its own field"),
        ({"text": "[trial"}, "text", "not valid TOML"),
        ({"text": "trial = 3"}, "text", "table"),
        ({"text": 'analysis.method = "os:getcwd"'}, "text", "not a method"),
    ],
)
def test_a_problem_is_marked_at_its_control(values, place, words):
    with pytest.raises(InputError) as error:
        scenario_of(edited("ordinary", values))
    assert words in marks(error.value, edited("ordinary", values).values)[place][0]


@given(
    st.sampled_from(sorted(draft_of(load_scenario("planning")).values)),
    st.text() | st.floats().map(str) | st.sampled_from(["[]", "{}", "none", "true", "9" * 5000]),
)
def test_whatever_is_typed_gives_a_scenario_or_an_input_error(name, text):
    with suppress(InputError):
        assert scenario_of(edited("planning", {"clusters": "on", name: text})).source == "scenario"


@pytest.mark.parametrize("overrides", [{"closed": True}, {"name": f"{CLOSED_NAME} 30"}])
def test_no_edit_opens_a_closed_scenario(overrides):
    draft = edited("planning", {"name": "Open", "text": "closed = false"}, overrides)
    assert scenario_of(draft).settings.closed


@pytest.mark.parametrize("start", ["ordinary", "stride"])
def test_every_numeric_input_has_a_curve_through_its_present_value(start):
    scenario = load_scenario(start, {"trial.margin": 1.3, "death.hazard_ratio": 1})
    inputs = numeric_inputs(scenario)
    assert {"death.hazard_ratio", "trial.alpha", "trial.margin"} <= inputs.keys()
    assert next(iter(inputs)) in FIELD_OF_KEY
    for key, (now, _) in inputs.items():
        values = [float(value) for value in curve_of(scenario, key, "", "").values.split(",")]
        assert values == sorted({*values}), key
        assert values[0] <= now <= values[-1], key


@pytest.mark.parametrize("switch", ["arms", "schedule", "departures"])
@pytest.mark.parametrize("start", ["ordinary", "mortality", "bed_nets", "stride"])
def test_a_design_can_be_switched_on(start, switch):
    values = {switch: "on", "bias": "", "clusters.size": "60"}
    if switch == "schedule":
        values |= {"trial.duration": "", "trial.enrollment": ""}
    schedule = scenario_of(edited(start, values)).design.schedule
    assert schedule.has_several_arms == (switch == "arms")
    assert schedule.is_parallel == (switch != "schedule")


def test_a_prior_that_no_longer_fits_is_named():
    draft = edited("ordinary", {"trial.hazard_ratio": "1.4"}, {"evidence.hazard_ratio": [0.6, 0.9]})
    assert "evidence.hazard_ratio" in "".join(form_notices(draft, scenario_of(draft)))
