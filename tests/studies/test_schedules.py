"""Planning a trial in periods, from its scenario to its paragraph."""

import pandas as pd
import pytest
from pytest import approx

from ascertain import studies
from ascertain.studies import load_scenario
from ascertain.studies.errors import InputError

COHORT = {"trial.enrollment": 0, "trial.follow_up": None, "clusters.autocorrelation": 1}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"schedule.sequences": ["01", "0x"]}, "'0x' must hold only 0, 1"),
        ({"schedule.sequences": ["01", "011"]}, "differ in length"),
        ({"schedule.sequences": ["01", "01"]}, "cannot be told from the trend"),
        ({"schedule.trend": [1, 2, 3]}, "each of 2 periods, but has 3"),
        ({"clusters.autocorrelation": None}, "clusters.autocorrelation is missing"),
        ({"clusters.size": None}, "clusters.size is missing"),
        ({"clusters.count": 1}, "there are 2 sequences"),
        ({"clusters.control": 5}, "Give clusters.count"),
        ({"schedule": None}, "clusters.count is for a trial in periods"),
        ({"trial.duration": 6}, "the last period begins"),
        ({"trial.enrollment": 0, "schedule.at_switch": "keep"}, "closed cohort"),
        ({"bias": {"B": 1.1, "P": 0.4, "rho": 0.3}}, "two parallel arms"),
        ({"departures.contamination": 0.1}, "describes an arm"),
        ({"covariates.period.share": 0.5}, "Rename it"),
    ],
)
def test_a_faulty_schedule_is_refused_with_its_cause(changes, words):
    with pytest.raises(InputError, match=words):
        load_scenario("crossover", changes)


def test_the_duration_follows_the_period_through_a_file(tmp_path):
    (file := tmp_path / "trial.toml").write_text(load_scenario("wedge").to_toml())
    design = load_scenario(file, {"schedule.period": 2}).design
    assert (design.duration, design.enrollment.period) == (10, 10)


def test_one_period_gives_the_parallel_trials_answers():
    clusters = {"size": 40, "size_cv": 0.5, "icc": 0.02, "icc_months": 1}
    one = {"schedule.sequences": ["0", "1"], "clusters": clusters | {"count": 12}}
    arms = {"clusters": clusters | {"control": 6, "intervention": 6}, "schedule": None}
    arms |= {"trial.duration": 6, "trial.enrollment": 6}
    scenarios = [load_scenario("crossover", changes) for changes in (one, arms)]
    for study in (
        studies.project,
        lambda each: studies.size(each, solve="clusters", reps=0),
        lambda each: studies.sweep(each, vary={"trial.alpha": [0.1]}, reps=20, jobs=1),
    ):
        first, second = map(study, scenarios)
        pd.testing.assert_frame_equal(first.table, second.table)
        assert first.said == second.said


def test_planning_weighs_the_comparison_within_clusters():
    result = studies.project(load_scenario("wedge", COHORT))
    (caution,) = result.texts("caution")
    assert "whole from the switch" in caution
    assert "2 periods late" in caution
    powers = result.tables["within_clusters"].rows.set_index(["effect", "method"])["benefit"]
    assert powers["planned", "cox_within_cluster"] > powers["planned", "cox_corrected"] + 0.2
    text = result.details["protocol_paragraph"]
    assert "a stepped wedge, in 5 periods of 3 months, with 4 sequences of 3 clusters each" in text
    assert " arm" not in text
    assert not studies.project("crossover").texts("caution")


def test_no_power_is_offered_where_no_test_is_valid():
    result = studies.project(load_scenario("crossover", {"clusters.count": 2}))
    assert "no valid test" in result.texts("answer")[0]
    assert "within_clusters" not in result.tables


@pytest.mark.parametrize(
    ("solve", "key", "step"), [("clusters", "count", 4), ("participants", "size", 1)]
)
def test_the_size_is_the_least_that_has_the_power(solve, key, step):
    row = studies.size("wedge", solve=solve, power=0.6, reps=0).table.iloc[0]
    found = row["clusters" if key == "count" else "cluster_size"]

    def power(value):
        sized = load_scenario("wedge", {f"clusters.{key}": int(value)})
        return studies.project(sized).tables["definitions"].rows["benefit"].item()

    assert power(found - step) < 0.6 <= power(found) == approx(row["power"])


def test_validation_judges_the_events_and_refits_by_period():
    result = studies.validate(load_scenario("wedge", {"clusters.size": 30}), reps=40, jobs=1)
    assert result.details["passed"]
    assert result.table["agrees"].notna().sum() == 2
    assert result.details["lifelines_audit"]["fits"] == 3


def test_a_sweep_shows_that_drift_costs_a_crossover_power():
    powers = studies.sweep("crossover", vary={"clusters.autocorrelation": [0.5, 1]}, reps=0)
    assert powers.tables["powers"].rows["power_approximate"].diff().iloc[1] > 0.3


def test_the_design_effect_is_near_its_formula():
    rows = studies.design_effect("crossover", reps=150, jobs=1).table
    formula, seen = rows.iloc[0], rows.iloc[1]
    assert seen["design_effect"] == approx(formula["design_effect"], abs=4 * seen["mcse"])


@pytest.mark.parametrize("command", ["looks", "interval", "report", "switch", "coverage"])
def test_other_commands_refuse(command):
    options = {"month": 3} if command in ("switch", "coverage") else {}
    with pytest.raises(InputError, match=f"`{command}` does not take a trial in periods"):
        getattr(studies, command)("wedge", **options)


def test_a_generated_wedge_is_fitted_as_it_was_simulated(tmp_path):
    scenario = load_scenario("wedge", {"schedule.sequences": ["0.111", "00.11", "000.1"]})
    studies.generate(scenario, out=tmp_path)
    simulated = studies.validate(scenario, reps=1, jobs=1).replicates.iloc[0]
    fitted = studies.fit(tmp_path / "primary.csv").table.set_index("method").loc["cox_corrected"]
    assert fitted["p"] == approx(simulated["primary_cox_corrected_p"], rel=1e-6)


def test_a_method_must_suit_the_schedule():
    with pytest.raises(InputError, match="would take a trend for an effect"):
        studies.validate("wedge", analyses=["cox_robust"])
    with pytest.raises(InputError, match="needs clusters that change condition"):
        studies.validate("ordinary", analyses=["cox_within_cluster"])
