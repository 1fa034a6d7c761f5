"""Trials of rates, and the debiased ratio, through the studies."""

from functools import partial

import pytest
from pytest import approx

from ascertain.studies import (
    InputError,
    interval,
    load_scenario,
    looks,
    project,
    size,
    sweep,
    validate,
)
from ascertain.studies.questions.validate import debiased

FALLS = {
    "trial": {"duration": 9, "enrollment": 0, "hazard_ratio": 0.85},
    "participants": {"control": 1494, "intervention": 1494}
    | {"frailty": "gamma", "frailty_variance": 0.7},
    "rate_per_year": {"event": 0.8},
    "analysis": {"method": "negative_binomial"},
}
EFFECTS = {"trial.hazard_ratio": [0.7, 0.8]}


def rows_of(result, table, *keys):
    return result.tables[table].rows.set_index(list(keys))


def debiased_finding(result):
    (finding,) = (each for each in result.findings if "debiased" in each)
    return finding


def test_a_trial_of_rates_is_sized_as_rpact_sizes_it():
    rows = rows_of(size(FALLS, power=0.8, reps=0), "rows", "model")
    assert rows.loc["large_sample", ["control", "intervention"]].sum() == approx(2988, abs=2)
    assert rows.loc["large_sample", "test"] == "negative_binomial"


def test_validate_judges_a_deciding_rate_test_beside_the_first_events():
    result = validate(FALLS, reps=200, analyses=["rate_robust", "negative_binomial"], jobs=1)
    rows = rows_of(result, "rows", "quantity")
    for name in ("rate_robust", "negative_binomial"):
        judged = rows.loc[[f"ratio_{name}", f"power_{name}"]]
        assert list(judged["large_sample"]) == approx([0.85, 0.8], abs=5e-4)
        assert list(judged["agrees"]) == [True, True]
    assert rows.loc["H_eff", "large_sample"] > 0.86  # frail people have their first events early
    assert result.details["passed"]


def test_soundness_follows_the_deciding_tests_view():
    # Where most people have an event, counting them all gives a small bias more chance to show.
    common = load_scenario("planning", {"risk_12_months.event": 0.6, "bias.B": 1.033})
    by_rate = load_scenario(common, {"analysis.method": "rate_robust"})
    preferred = [project(each).details["preferred_definition"] for each in (common, by_rate)]
    assert preferred == ["protocol", "revised"]


def test_looks_and_intervals_follow_the_view():
    overall = rows_of(looks(FALLS, reps=2, jobs=1), "overall", "model")
    assert 0.77 < overall.loc["large_sample", "power"] < 0.8  # looking costs a little of the 80%
    rows = rows_of(interval(FALLS, draws=2), "rows", "quantity", "model")
    assert rows.loc[("power_test", "large_sample"), "estimate"] == approx(0.8, abs=5e-4)


def test_validate_shows_the_debiased_ratio_wherever_there_is_bias():
    result = validate("planning", reps=200, jobs=1)
    analyses = rows_of(result, "analyses", "method")
    own = analyses.loc["rate_debiased"]
    assert own["definition"] == "protocol"
    assert own["hazard_ratio"] == approx(0.8, abs=4 * own["hazard_ratio_mcse"])
    assert own["type_I_error"] == own["rejection_at_H1"] < 0.05 + 4 * (0.05 * 0.95 / 200) ** 0.5
    assert rows_of(result, "rows", "quantity").loc["ratio_rate_debiased", "agrees"]
    finding = debiased_finding(result)
    assert "The revised definition has a ratio of" in finding
    assert "same effect on categories 2 and 3" in finding
    assert "breaks" not in finding
    assert "too high" not in finding
    assert result.details["recommended_analysis"] != "rate_debiased"
    unbiased = validate(load_scenario("planning", {"bias.B": 1}), reps=2, jobs=1)
    assert "rate_debiased" not in set(unbiased.tables["analyses"].rows["method"])


def test_a_null_keeps_the_effect_given_to_category_3():
    scenario = load_scenario("planning", {"types.3.hazard_ratio": 0.5, "bias.B": 1})
    result = validate(scenario, reps=100, jobs=1)
    rows = rows_of(result, "analyses", "definition", "method")
    own, plain = rows.loc["protocol", "rate_debiased"], rows.loc["protocol", "logrank"]
    assert own["rejection_with_category_3"] > 0.5
    assert max(own["type_I_error"], plain["rejection_with_category_3"]) < 0.14  # 5% and 4 MCSE
    assert "breaks that assumption" in debiased_finding(result)
    assert "where 5.0% is allowed" in debiased_finding(result)


def test_a_debiased_test_that_rejects_too_often_says_so(monkeypatch):
    monkeypatch.setattr(debiased, "too_liberal", lambda error, level: True)
    assert "That error is too high" in debiased_finding(validate("planning", reps=4, jobs=1))


def test_the_debiased_ratio_never_decides():
    result = validate("planning", reps=2, analyses=["rate_debiased"], jobs=1)
    assert result.details["test"] == "logrank"
    assert any("never decides" in notice for notice in result.notices)
    with pytest.raises(InputError, match="no data can check"):
        size("planning", reps=0, analyses=["rate_debiased"])
    with pytest.raises(InputError, match=r"analysis\.method has rate_debiased"):
        project(load_scenario("planning", {"analysis.method": "rate_debiased"}))
    with pytest.raises(InputError, match="needs events of categories 2 and 3"):
        validate(FALLS, reps=2, analyses=["rate_debiased"])


@pytest.mark.parametrize(
    "study",
    [partial(validate, reps=5), *(partial(each, vary=EFFECTS, reps=0) for each in (size, sweep))],
    ids=["validate", "size", "sweep"],
)
def test_the_first_page_of_a_trial_of_rates_does_not_speak_of_first_events(study):
    conditional = load_scenario("ordinary", {"trial.scale": "conditional"})
    page = study(conditional, analyses=["rate_robust"]).summary
    assert "The outcome is the rate of all events." in page.trial
