import pytest
from pytest import approx

from ascertain.simulator.monte_carlo import Measured
from ascertain.studies import InputError, load_scenario, project, validate
from ascertain.studies.answers.rules.deciding_test import deciding_test, too_liberal


def clusters(count, **more):
    return {"clusters": {"control": count, "intervention": count} | more}


def strata_of(size, count):
    return {
        "strata": {f"s{i}": {"clusters": size, "hazard_ratio": 1 + i / 9} for i in range(count)}
    }


@pytest.mark.parametrize(
    ("changes", "test"),
    [
        ({}, "logrank"),
        (clusters(3), "cox_mancl_derouen"),  # the permutation test's least p is 2/20
        (clusters(4), "permutation"),
        (clusters(19), "permutation"),
        (clusters(20), "cox_mancl_derouen"),
        (clusters(30) | strata_of(2, 30), "permutation"),
        (clusters(5) | strata_of(2, 5), "cox_mancl_derouen"),  # 2/32
        (clusters(30) | strata_of(4, 15), "cox_mancl_derouen"),
        (clusters(30) | {"covariates.x": {}, "randomisation.method": "constrained"}, "permutation"),
        (clusters(4) | {"analysis.method": "cox_robust"}, "cox_robust"),
    ],
)
def test_the_design_picks_the_test(changes, test):
    assert deciding_test(load_scenario("planning", changes).design).name == test


def test_the_first_analysis_overrides_the_scenario():
    design = load_scenario("planning", {"analysis.method": "cox"}).design
    assert deciding_test(design, ["cox_robust", "logrank"]).name == "cox_robust"


@pytest.mark.parametrize(
    ("method", "message"),
    [("logrnak", "Did you mean logrank"), ("frailty_gamma", "needs clusters")],
)
def test_a_method_that_cannot_decide_is_refused(method, message):
    with pytest.raises(InputError, match=rf"analysis\.method.*{message}"):
        project(load_scenario("planning", {"analysis.method": method}))


def test_an_arm_of_one_cluster_leaves_no_valid_test():
    scenario = load_scenario("planning", {"clusters": {"control": 1, "intervention": 8}})
    for result in (project(scenario), validate(scenario, reps=5, jobs=1)):
        assert result.findings[0].startswith("This trial has no valid test")
        assert "Approximate" not in set(result.tables["definitions"].shown["By"])


def test_an_excess_must_be_large_and_beyond_chance():
    verdicts = [
        too_liberal(Measured(rate, n=n), 0.05)
        for rate, n in ((0.07, 500), (0.055, 10**6), (0.07, 10**4))
    ]
    assert verdicts == [False, False, True]


def test_a_liberal_test_leads_the_findings_with_the_one_to_use():
    scenario = load_scenario("planning", clusters(12, frailty_variance=0.2) | {"bias.B": 1})
    result = validate(scenario, reps=100, analyses=["cox"], jobs=1)
    assert result.findings[0].startswith("The Cox model is not valid")
    assert "(permutation) instead" in result.findings[0]


def test_with_few_clusters_the_headline_is_the_permutation_tests_power():
    scenario = load_scenario("planning", clusters(6, frailty_variance=0.03))
    result = validate(scenario, reps=600, frailty_every=600, jobs=1)
    rows = result.tables["definitions"].rows.set_index(["model", "definition"])["benefit"]
    own = result.tables["analyses"].rows.set_index(["method", "definition"])
    choice = result.details["preferred_definition"]
    power, mcse = own.loc[("permutation", choice), ["benefit", "benefit_mcse"]]
    assert f"{100 * power:.1f}%" in result.findings[0]
    assert "permutation test" in result.findings[0]
    assert rows["approximate", choice] == approx(power, abs=4 * mcse)
    assert "Large sample" not in set(result.tables["definitions"].shown["By"])
