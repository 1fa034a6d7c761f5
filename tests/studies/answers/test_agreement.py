import pytest

from ascertain.simulator.monte_carlo import mean, proportion
from ascertain.studies import load_scenario, project, validate
from ascertain.studies.answers.rules.agreement import agrees


@pytest.mark.parametrize(("expected", "verdict"), [(3, True), (15, True), (17, False)])
def test_a_count_of_none_agrees_with_an_expectation_within_4_of_its_own_errors(expected, verdict):
    # A Poisson count of mean m is √m standard deviations above 0.
    assert agrees("events_control", expected / 50, mean([0] * 50)) == verdict
    assert agrees("P", expected / 50, proportion([False] * 50)) == verdict


def test_a_rare_conversion_fails_no_validation():
    changes = {"bias.B": 1.001, "participants.control": 50, "participants.intervention": 50}
    result = validate(load_scenario("planning", changes), reps=50, jobs=1)
    conversion = result.table.set_index("quantity").loc["conversion"]
    assert conversion["mcse"] == 0
    assert result.details["passed"]


def test_a_run_that_judged_nothing_claims_nothing():
    findings = " ".join(validate("planning", reps=2, jobs=1).findings)
    assert "was not checked" in findings
    assert "passes" not in findings


CLUSTERED = {"clusters": {"control": 12, "intervention": 12, "frailty_variance": 0.05}}


@pytest.mark.parametrize("V", [None, {"protocol": 1.2, "revised": 1.1}])
def test_a_V_that_is_absent_or_far_off_is_kept_out_of_the_findings(V):
    result = project(load_scenario("planning", CLUSTERED | {"variance_inflation": V}))
    assert "but the design effect is" in result.tables["rows"].note
    assert not any("paper's formulas" in f or "power is" in f for f in result.findings)


def test_V_can_follow_the_model():
    model = {"variance_inflation": {"protocol": "model", "revised": "model"}}
    scenario = load_scenario("planning", CLUSTERED | model)
    for changes in ({}, {"clusters.frailty_variance": 0.2}):
        result = project(load_scenario(scenario, changes))
        effects = result.table.query("quantity == 'design_effect'")
        assert list(effects["paper"]) == list(effects["large_sample"])
        assert min(effects["paper"]) > 1.5
        assert not result.notices
