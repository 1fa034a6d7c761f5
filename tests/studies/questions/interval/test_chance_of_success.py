import numpy as np
import pytest
from pytest import approx

from ascertain.analytic.estimates import build_trial
from ascertain.analytic.large_sample.values import large_sample
from ascertain.analytic.uncertainty.batching import take
from ascertain.studies import InputError, interval, load_scenario
from ascertain.studies.answers.comparison.evidence import draw_estimates

RANGES = {
    "evidence.icc": [0.005, 0.08],
    "evidence.event": [0.15, 0.5],
    "evidence.hazard_ratio": [0.6, 0.95],
}


def test_each_draw_is_the_scenario_with_its_numbers_typed_in():
    scenario = load_scenario("ordinary", RANGES | {"risk_12_months.death": 0})
    drawn = draw_estimates(scenario, 20_000, np.random.default_rng(1))
    risks = -np.expm1(-12 * drawn.hazard)
    assert np.quantile(drawn.icc, [0.025, 0.5, 0.975]) == approx([0.005, 0.02, 0.08], rel=0.15)
    assert np.quantile(risks, [0.025, 0.975]) == approx([0.15, 0.5], rel=0.02)
    for index in range(6):
        one = take(drawn, index)
        typed = {
            "clusters.icc": one.icc,
            "risk_12_months.event": risks[index],
            "trial.hazard_ratio": one.hazard_ratio,
        }
        ours = large_sample(build_trial(scenario.design, one), "primary")
        exact = large_sample(load_scenario(scenario, typed).to_trial(), "primary")
        assert ours.H_eff == approx(one.hazard_ratio, abs=0.001)
        assert ours.power_robust == approx(exact.power_robust, abs=0.003)


@pytest.mark.parametrize(
    ("changes", "verdict", "advice"),
    [
        # Most draws have 80% power, but the average is under it.
        (RANGES | {"clusters.control": 28, "clusters.intervention": 28}, "No.", "Plan for more"),
        ({"trial.hazard_ratio": 0.7, "evidence.icc": [0.01, 0.06]}, "Yes.", "Keep the size"),
        ({"evidence.hazard_ratio": [0.5, 2.0]}, "No.", "No size takes the chance"),
    ],
)
def test_the_chance_leads_and_decides_both_the_advice_and_the_verdict(changes, verdict, advice):
    result = interval(load_scenario("ordinary", changes), draws=1_000)
    chance = result.tables["assurance"].rows["benefit"].iloc[-1]
    assert result.findings[0].startswith(f"The chance of success is {chance:.1%}")
    assert advice in result.findings[0]
    assert result.summary.power.startswith(verdict)


def test_a_median_takes_a_range_of_times():
    changes = {"median.event": "2 weeks", "evidence.event": ["10 days", "3 weeks"]}
    scenario = load_scenario("mortality", changes)
    days = np.log(2) / draw_estimates(scenario, 20_000, np.random.default_rng(1)).hazard * 30.4375
    assert np.quantile(days, [0.025, 0.975]) == approx([10, 21], rel=0.02)
    assert '"3 weeks"' in scenario.to_toml()


def test_a_range_of_the_risk_alone_is_not_put_down_to_clustering():
    result = interval(load_scenario("ordinary", {"evidence.event": [0.2, 0.4]}), draws=500)
    assert set(result.tables["variance_shares"].rows["input"]) == {"event_risk", "interactions"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"evidence.icc": [0.03, 0.05]}, "must include clusters.icc, 0.02"),
        ({"evidence.icc": [0.01, 5]}, "must lie between"),
        ({"evidence.icc": [0.01, 0.05], "clusters.icc": None}, "missing or 0"),
        ({"evidence.icc": [0.01, 0.05], "evidence.frailty_variance": [0, 1]}, "Keep one"),
        ({"evidence.icc": [0.01, 0.9]}, "Narrow evidence.icc"),
    ],
)
def test_a_range_that_cannot_hold_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        interval(load_scenario("ordinary", changes), draws=200)
