from math import sqrt

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from ascertain.analytic.estimates import build_trial
from ascertain.analytic.large_sample.values import large_sample
from ascertain.analytic.uncertainty.batching import drawn_fields, take
from ascertain.analytic.uncertainty.input_draws import fitted_normal
from ascertain.studies import load_scenario
from ascertain.studies.answers.comparison.evidence import draw_estimates
from ascertain.studies.questions.interval.inputs import inputs_of

N = 40_000


def draws_of(overrides=None, name="stride", n=N):
    return draw_estimates(load_scenario(name, overrides), n, np.random.default_rng(1))


def follows(draws, distribution):
    return stats.kstest(draws, distribution.cdf).pvalue > 1e-4


def test_counts_have_their_jeffreys_distributions():
    point, drawn = load_scenario().estimates, draws_of()
    assert follows(drawn.P, stats.beta(206.5, 270.5))
    assert follows(drawn.rho, stats.beta(253.5, 613.5))
    assert follows(drawn.B * drawn.rho, stats.beta(263.5, 526.5))
    assert follows(drawn.share[:, 0], stats.beta(215.5, 55.5))
    assert follows(drawn.share_revised[:, 1], stats.beta(63.5, 236.5))
    assert follows(drawn.confirmed[:, 1], stats.beta(0.667 * 23 + 0.5, 0.333 * 23 + 0.5))
    assert follows(drawn.death / point.death * 80, stats.gamma(80.5))
    assert follows(drawn.withdrawal / point.withdrawal * 150, stats.gamma(150.5))
    assert follows(drawn.hazard / point.hazard * 476, stats.gamma(477))  # a half for each category
    assert follows(drawn.revised_hazard / point.revised_hazard * 299, stats.gamma(299.5))


def test_inputs_that_share_events_move_together():
    drawn = draws_of()
    # Independent Poisson counts: the 206 first events are among the 253 reported, so the logits
    # of P and rho have covariance 1/253. The 270 of category 1 are among both the 476 and the 299.
    with_rho = 1 / 253 / sqrt((1 / 206 + 1 / 270) * (1 / 253 + 1 / 613))
    assert np.corrcoef(drawn.P, drawn.rho)[0, 1] == approx(with_rho, abs=4 / sqrt(N))
    hazards = np.corrcoef(drawn.hazard, drawn.revised_hazard)[0, 1]
    assert hazards == approx(270 / sqrt(476 * 299), abs=4 / sqrt(N))


def test_a_count_of_other_events_is_drawn_apart():
    drawn = draws_of({"evidence.first_events": 900})
    assert follows(drawn.hazard / load_scenario().estimates.hazard * 900, stats.gamma(900.5))
    assert np.corrcoef(drawn.hazard, drawn.rho)[0, 1] == approx(0, abs=4 / sqrt(N))


def test_v_is_a_normal_fitted_to_its_interval_and_floored_at_one():
    V = draws_of().V_revised
    assert V.min() == 1
    for value in (1.0, 1.0475, 1.1775):
        expected = stats.norm.cdf(value, 1.0475, 0.13 / 1.96)
        assert np.mean(V <= value) == approx(expected, abs=4 * sqrt(expected * (1 - expected) / N))


def test_a_lopsided_interval_is_reproduced():
    deviates = stats.norm.ppf([0.025, 0.5, 0.975])
    assert fitted_normal(2, [1.5, 4], deviates) == approx([1.5, 2, 4])
    assert fitted_normal(2, [1.5, 4], deviates, floor=1.5) == approx([0, 2, 4])


def test_the_prior_is_lognormal():
    H = draws_of({"evidence.hazard_ratio": [0.64, 1.0]}).hazard_ratio
    assert follows(np.log(H), stats.norm(np.log(0.8), np.log(1.25) / 1.96))


def test_the_frailty_variance_inherits_v_as_measured_at_the_snapshot():
    scenario, drawn = load_scenario("stride", {"types.*.confirmed": 1}), draws_of(n=2_000)
    low, high = np.argsort(drawn.V_revised)[[1_000, 1_950]]

    def design_effect(index):
        variance = {"clusters.frailty_variance": float(drawn.frailty_variance[index])}
        return large_sample(load_scenario(scenario, variance).to_trial().closed_at(30), "revised")

    rise = design_effect(high).design_effect - design_effect(low).design_effect
    assert rise == approx(drawn.V_revised[high] - drawn.V_revised[low], rel=0.05)


def test_the_frailty_variance_prefers_its_own_interval():
    variance = draws_of({"evidence.frailty_variance": [0.002, 0.006]}).frailty_variance
    assert follows(variance, stats.norm(0.004, 0.002 / 1.96))


def test_no_deaths_give_a_hazard_set_by_the_months_followed():
    none = {"risk_12_months.death": 0, "risk_12_months.withdrawal": 0, "evidence.deaths": 0}
    # By month 30, people who entered over 20 months have been followed for 20 on average.
    assert follows(draws_of(none).death * 5451 * 20, stats.gamma(0.5))
    # By month 10, half of them have entered, 5 months ago on average.
    assert follows(draws_of(none | {"evidence.month": 10}).death * 5451 * 2.5, stats.gamma(0.5))


def test_evidence_for_one_input_moves_no_other_draws():
    first, second = draws_of(n=10), draws_of({"evidence.deaths": 240}, n=10)
    moved = {k for k, v in drawn_fields(first).items() if np.any(v != getattr(second, k))}
    assert moved == {"death", "revised_death"}


def test_one_draw_builds_one_trial():
    drawn = draws_of(n=5)
    design = load_scenario().design
    assert build_trial(design, take(drawn, 3)).rates.event == approx(
        build_trial(design, drawn).rates.event[3]
    )


FIELDS = {
    "trial.hazard_ratio": "hazard_ratio",
    "bias.B": "B",
    "bias.P": "P",
    "bias.rho": "rho",
    "risk_12_months.event": "hazard",
    "risk_12_months.event_revised": "revised_hazard",
    "risk_12_months.death": "death",
    "risk_12_months.withdrawal": "withdrawal",
    "variance_inflation.protocol": "V_protocol",
    "variance_inflation.revised": "V_revised",
    "clusters.frailty_variance": "frailty_variance",
}


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"evidence": None},
        {"bias.B": 1.2, "bias.P": 0.3},
        {"bias.rho": 0.4, "evidence.hazard_ratio": [0.7, 0.9]},
        {"clusters.frailty_variance": 0.05},
        {"evidence.frailty_variance": [0.004, 0.004]},
        {"evidence.variance_inflation": {"protocol": [1, 1.2], "revised": [1.0475, 1.0475]}},
    ],
)
def test_the_inputs_listed_as_known_are_those_that_do_not_vary(overrides):
    drawn = draws_of(overrides, n=50)
    for each in inputs_of(load_scenario("stride", overrides)):
        if each.input in FIELDS:
            varies = np.ptp(getattr(drawn, FIELDS[each.input])) > 0
            assert varies == (each.basis != "known"), each


def test_a_count_of_no_deaths_rests_on_no_more_than_each_persons_follow_up():
    settings = {
        "trial": {"duration": 12, "enrollment": 10, "follow_up": 1, "hazard_ratio": 0.8},
        "participants": {"control": 500, "intervention": 500},
        "rate_per_year": {"event": 2},
        "evidence": {"month": 5, "deaths": 0},
    }
    # Of the 500 who have entered, 400 have had their month, and 100 half of it on average.
    drawn = draw_estimates(load_scenario(settings), 10_000, np.random.default_rng(0)).death
    assert 450 * drawn.mean() == approx(0.5, abs=4 * np.sqrt(0.5 / 10_000))
