"""A plan for a good event is the mirror image of one for a bad event."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from ascertain.analytic.trial import DOWN, UP, Hypothesis
from ascertain.studies import InputError, load_scenario, looks, project, size, sweep, validate

RECOVERY = {
    "trial": {"duration": 18, "enrollment": 6, "hazard_ratio": 1.4, "event": "good"},
    "participants": {"control": 300, "intervention": 300},
    "risk_12_months": {"event": 0.4},
}


def recovery(**trial):
    return load_scenario(RECOVERY, {f"trial.{key}": value for key, value in trial.items()})


def with_arms_swapped(scenario):
    """The intervention arm's hazard becomes the control's, and the event a bad one."""
    trial = scenario.settings.trial
    return load_scenario(
        scenario,
        {
            "trial.event": "bad",
            "trial.hazard_ratio": 1 / trial.hazard_ratio,
            "trial.margin": trial.margin and 1 / trial.margin,
            "risk_12_months.event": 1 - 0.6**trial.hazard_ratio,
        },
    )


@pytest.mark.parametrize(
    ("ratio", "margin", "event", "direction", "seeks_benefit"),
    [
        (1.3, None, "good", UP, True),
        (0.8, None, "good", DOWN, False),
        (1.0, None, "good", UP, True),
        (1.3, None, "bad", UP, False),
        (0.5, 0.8, "good", UP, True),
        (1.5, 0.9, "bad", DOWN, True),
        (1.0, None, None, DOWN, True),
        (1.3, None, None, UP, False),
        (1.5, 1.3, None, DOWN, True),
    ],
)
def test_the_planned_direction(ratio, margin, event, direction, seeks_benefit):
    hypothesis = Hypothesis.of_plan(ratio, 0.05, 2, margin, event)
    assert (hypothesis.direction, hypothesis.seeks_benefit) == (direction, seeks_benefit)


@given(st.floats(0.5, 2), st.sampled_from([None, 0.8, 1.25]), st.sampled_from([1, 2]))
def test_a_good_event_rejects_as_the_mirror_image_of_a_bad_one(ratio, margin, sides):
    good = Hypothesis.of_plan(ratio, 0.05, sides, margin, "good")
    bad = Hypothesis.of_plan(1 / ratio, 0.05, sides, margin and 1 / margin, "bad")
    z = np.linspace(-4, 4, 17)
    assert np.array_equal(good.rejections(z), bad.rejections(-z))
    assert np.allclose(good.chances(z), bad.chances(-z))


@pytest.mark.parametrize(
    "trial",
    [{}, {"sides": 1}, {"hazard_ratio": 0.7}, {"hazard_ratio": 1, "margin": 0.75}, {"margin": 1.1}],
)
def test_every_formula_gives_the_mirror_image(trial):
    good = recovery(**trial)
    ours, theirs = (project(s).tables["definitions"].rows for s in (good, with_arms_swapped(good)))
    for column in ("benefit", "harm", "rejection_at_H1"):
        assert list(ours[column]) == approx(list(theirs[column]), abs=1e-6)


def test_faster_recovery_is_benefit_in_every_plan():
    results = [
        project(recovery()),
        validate(recovery(), reps=100, jobs=1),
        looks(recovery(), reps=100, jobs=1),
        size(recovery(), reps=0),
        sweep(recovery(), vary={"trial.hazard_ratio": [1.3, 1.5]}, reps=0),
    ]
    assert all("find benefit" in result.findings[0] for result in results)
    overall = results[2].tables["overall"].rows
    assert (overall["benefit"] > 0.7).all()
    assert (overall["harm"] < 0.01).all()


def test_an_undeclared_rise_is_neither_benefit_nor_harm():
    for result in project(recovery(event=None)), looks(recovery(event=None), reps=50, jobs=1):
        assert "a higher hazard" in result.findings[0]
        words = " ".join([*result.findings, *(str(t.shown) for t in result.tables.values())])
        assert "harm" not in words
        assert "benefit" not in words


def test_a_margin_needs_or_states_which_way_is_good():
    with pytest.raises(InputError, match="which way is good"):
        recovery(event=None, margin=0.8)
    undeclared = project(recovery(event=None, margin=1.3, hazard_ratio=1))
    assert "taking the event as bad" in undeclared.findings[0]
    assert "not above the margin" in project(recovery(margin=0.8, hazard_ratio=0.7)).findings[0]


def test_a_size_for_a_planned_harm_says_so_first():
    harm, benefit = (size(recovery(hazard_ratio=h), reps=0).findings[0] for h in (0.7, 1.4))
    assert harm.startswith("For 90% power to find harm, plan for")
    assert benefit.startswith("Plan for")
