import pytest
from pytest import approx

from ascertain.simulator.monte_carlo import Measured
from ascertain.studies import InputError, load_scenario, project, size, validate
from ascertain.studies.answers.rules.deciding_test import beside, deciding_test, too_liberal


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
        ({"trial.margin": 1.3}, "cox"),
        (clusters(3), "cox_corrected"),
        (clusters(30) | strata_of(2, 30), "cox_corrected"),
        (clusters(4, control="none"), "cox_corrected"),
        (clusters(4) | {"analysis.method": "cox_robust"}, "cox_robust"),
    ],
)
def test_the_design_picks_the_test(changes, test):
    assert deciding_test(load_scenario("planning", changes).design).name == test


@pytest.mark.parametrize(
    ("changes", "shown"),
    [
        ({}, False),
        (clusters(3), False),  # its least p is 2/20
        (clusters(4), True),
        (clusters(19), True),
        (clusters(20), False),
        (clusters(20, size_cv=0.7), True),
        (clusters(30) | strata_of(2, 30), True),
        (clusters(6) | {"trial.margin": 1.3}, False),
        (clusters(6, control="none"), False),
    ],
)
def test_the_permutation_test_stands_beside_where_clusters_are_few_and_it_holds(changes, shown):
    design = load_scenario("planning", changes).design
    assert bool(beside(design, deciding_test(design))) == shown


def test_a_projection_sets_aside_the_power_of_a_test_that_ignores_clusters():
    tables = project(load_scenario("ordinary", clusters(6))).tables
    assert not tables["rows"].shown["Quantity"].str.startswith("Power").any()
    assert "power_logrank" in set(tables["rows"].rows["quantity"])
    assert list(tables["other_tests"].shown["Allows for the design"]) == ["no", "no"]


def test_clusters_in_one_arm_are_sized_as_groups_against_single_people():
    scenario = load_scenario("ordinary", {"clusters.control": None, "clusters.intervention": 10})
    sizes = scenario.design.clusters.sizes
    assert (sizes.size, set(sizes[:1500])) == (1510, {1})
    assert load_scenario(scenario).settings.clusters.control == "none"
    result = size(scenario, solve="clusters", reps=0)
    assert "clusters in the intervention arm" in result.findings[0]
    assert (result.table["control"] == 150 * result.table["clusters"]).all()
    with pytest.raises(InputError, match="needs clusters in both arms"):
        load_scenario(scenario, {"randomisation.method": "simple"})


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
    assert "(cox_corrected) instead" in result.findings[0]


def test_with_few_clusters_the_headline_is_the_corrected_tests_power():
    scenario = load_scenario("planning", clusters(6, frailty_variance=0.03))
    result = validate(scenario, reps=600, frailty_every=600, jobs=1)
    rows = result.tables["definitions"].rows.set_index(["model", "definition"])["benefit"]
    own = result.tables["analyses"].rows.set_index(["method", "definition"])
    choice = result.details["preferred_definition"]
    power, mcse = own.loc[("cox_corrected", choice), ["benefit", "benefit_mcse"]]
    assert f"{100 * power:.1f}%" in result.findings[0]
    assert "corrected Cox model" in result.findings[0]
    assert rows["approximate", choice] == approx(power, abs=4 * mcse)
    assert "Large sample" not in set(result.tables["definitions"].shown["By"])
