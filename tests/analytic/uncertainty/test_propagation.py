from dataclasses import replace
from itertools import product
from math import sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from ascertain.analytic.models import MODELS
from ascertain.analytic.uncertainty import propagation
from ascertain.analytic.uncertainty.batching import take
from ascertain.analytic.uncertainty.bounds import bounds_of, percentile_bounds
from ascertain.analytic.uncertainty.propagation import propagate
from ascertain.analytic.uncertainty.variance_shares import variance_shares
from ascertain.studies import load_scenario
from ascertain.studies.answers.comparison.evidence import draw_estimates

STRIDE = load_scenario()


def drawn(scenario, n):
    return draw_estimates(scenario, n, np.random.default_rng(1))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    "overrides",
    [
        {"evidence.hazard_ratio": [0.6, 0.95]},
        {"participants.type_variance": 0.5, "bias.calibrate": "first_events"},
        {"trial.close_at_events": 1000},
    ],
)
def test_batches_agree_with_each_draw_integrated_alone(model, overrides, monkeypatch):
    monkeypatch.setattr(propagation, "_PAPER_BATCH", 7)
    monkeypatch.setattr(propagation, "_GRID_CELLS_A_BATCH", 1_000)
    scenario = load_scenario("stride", overrides)
    inputs = drawn(scenario, 20)
    together = propagate(scenario.design, inputs, model)
    for index in (0, 9, 19):
        alone = propagate(scenario.design, take(inputs, index), model)
        for key in (*alone.further, *product(alone.forecasts, ("H_eff", "events", "power"))):
            assert together[key][index] == approx(alone[key][0], rel=1e-3, abs=1e-4), key


def test_draws_close_at_their_own_month_in_an_event_driven_trial():
    scenario = load_scenario("stride", {"trial.close_at_events": 1000})
    values = propagate(scenario.design, drawn(scenario, 500), "large_sample", break_even=False)
    events = values["protocol", "events_control"] + values["protocol", "events_intervention"]
    assert np.quantile(np.abs(events - 1000), 0.95) < 5  # with one month for all, about 100


@pytest.mark.parametrize("model", MODELS)
def test_the_definitions_tie_at_each_draws_break_even(model):
    inputs = drawn(STRIDE, 50)
    B = propagate(STRIDE.design, inputs, model)["both", "break_even_B"]
    tied = propagate(STRIDE.design, replace(inputs, B=B), model, break_even=False)
    assert tied["both", "power_difference"] == approx(0, abs=1e-4)


@pytest.mark.parametrize("model", MODELS)
def test_an_impossible_b_is_counted_and_taken_at_the_highest(model):
    rho = np.array([0.2, 0.4, 0.5])
    inputs = replace(STRIDE.estimates, B=3.0, rho=rho)
    values = propagate(STRIDE.design, inputs, model)
    capped = propagate(STRIDE.design, replace(inputs, B=np.array([3, 2.5, 2])), model)
    assert (values.impossible_B, capped.impossible_B) == (2, 0)
    assert values["protocol", "H_eff"] == approx(capped["protocol", "H_eff"])


def test_draws_with_no_h_eff_are_counted_and_find_harm():
    inputs = replace(STRIDE.estimates, hazard=0.1, B=np.array([1.0, 3.0]))
    values = propagate(STRIDE.design, inputs, "paper")
    assert values.no_H_eff == 1
    assert values["protocol", "H_eff"].tolist() == [0.8, np.inf]
    assert values.forecasts["protocol"].rejections().harm.tolist() == [0, 1]
    assert bounds_of(values, ("protocol", "H_eff")).high == np.inf


@pytest.mark.parametrize("model", MODELS)
def test_power_to_find_harm_is_not_power_to_find_benefit(model):
    values = propagate(STRIDE.design, replace(STRIDE.estimates, B=3.0), model)
    assert values["protocol", "power"] > values["revised", "power"]
    assert values["both", "power_difference"] == approx(values["revised", "power_test"], abs=1e-9)


@pytest.mark.parametrize(("model", "least"), [("paper", 0.025), ("large_sample", 0.05)])
def test_power_falls_to_its_value_at_h_eff_one_where_the_interval_includes_one(model, least):
    scenario = load_scenario("stride", {"types.2b.reported.intervention": 390})
    values = propagate(scenario.design, drawn(scenario, 2_000), model, break_even=False)
    H_eff = bounds_of(values, ("protocol", "H_eff"))
    assert H_eff.low < 1 < H_eff.high
    assert bounds_of(values, ("protocol", "power")).low == least
    assert percentile_bounds(values["protocol", "power"]).low > least
    assert bounds_of(values, ("revised", "power")) == percentile_bounds(values["revised", "power"])


def test_bounds_are_order_statistics_of_the_draws_that_have_a_value():
    draws = np.append(np.random.default_rng(1).permutation(np.arange(1.0, 200)), np.nan)
    bounds = percentile_bounds(draws)
    assert (bounds.low, bounds.high, bounds.n) == (5, 195, 199)  # 2.5% of 199 + 1 from each end
    assert percentile_bounds(np.array([np.nan])).n == 0


def test_a_bounds_mcse_is_its_asymptotic_standard_error():
    samples = np.random.default_rng(1).standard_normal((200, 5_000))
    errors = np.array([percentile_bounds(sample)[2:4] for sample in samples])
    exact = sqrt(0.025 * 0.975 / 5_000) / stats.norm.pdf(1.96)
    assert errors.mean(axis=0) == approx(exact, abs=4 * errors.std() / sqrt(200))


def dependent_shares(seed, n):
    """y = 2a + b + c·d, where a and b correlate at −½: the variance is 4 + 1 − 2 + 1 = 4."""
    a, other, c, d = np.random.default_rng(seed).standard_normal((4, n))
    b = -a / 2 + other * sqrt(0.75)
    inputs = replace(STRIDE.estimates, rho=a, hazard=b, death=c, V_revised=d)
    return {s.input: s for s in variance_shares(inputs, "paper", {"y": 2 * a + b + c * d})["y"]}


def test_shares_split_the_covariance_of_dependent_inputs():
    shares = dependent_shares(1, 20_000)
    exact = {"B_and_P": (4 - 1) / 4, "event_risk": (1 - 1) / 4, "interactions": 1 / 4}
    for name, value in exact.items():
        assert shares[name].share == approx(value, abs=4 * shares[name].mcse)
    assert shares["event_risk"].own == approx(1 / 4, abs=0.02)
    assert sum(share.share for share in shares.values()) == approx(1)


def test_a_shares_mcse_matches_its_spread_over_seeds():
    runs = [dependent_shares(seed, 2_000)["B_and_P"] for seed in range(100)]
    spread = np.std([run.share for run in runs], ddof=1)
    assert np.mean([run.mcse for run in runs]) == approx(spread, rel=4 / sqrt(2 * 99))


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 40), min_size=5, max_size=5), st.sampled_from(MODELS))
def test_any_small_counts_give_ordered_bounds(counts, model):
    first, control_2, control_3, treated_2, treated_3 = counts
    reported = {
        "types.2b.first_events": first,
        "types.2b.reported": {"control": control_2 + 1, "intervention": treated_2},
        "types.2c.reported": {"control": control_3, "intervention": treated_3 + 1},
    }
    scenario = load_scenario("stride", reported)
    values = propagate(scenario.design, drawn(scenario, 60), model, break_even=False)
    assert values.impossible_B == 0  # B·rho is the intervention arm's share
    for definition in ("protocol", "revised"):
        power = bounds_of(values, (definition, "power"))
        assert power.n == 60
        assert 0.025 <= power.low <= power.high <= 1
