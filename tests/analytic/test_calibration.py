"""A protocol's numbers come back from the model, by routes that share no code with it."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx

from ascertain.analytic.clustering import iccs
from ascertain.analytic.large_sample.values import large_sample
from ascertain.analytic.models import forecasts
from ascertain.analytic.trial import Enrollment
from ascertain.simulator.batches import replicate_rng
from ascertain.simulator.fits.catalogue import METHODS
from ascertain.simulator.fits.follow_up import DEATH, EVENT
from ascertain.simulator.fits.methods import fit_methods
from ascertain.simulator.generator import generate_trial
from ascertain.studies import load_scenario


def threes(clusters, changes=None):
    """Xie and Waksman's example (Statistics in Medicine, 2003), for which they find 158 an arm."""
    return load_scenario(
        {
            "trial": {"duration": 12, "enrollment": 0, "hazard_ratio": 0.6256},
            "participants": {"control": 3 * clusters, "intervention": 3 * clusters},
            "clusters": {"control": clusters, "intervention": clusters},
            "risk_12_months": {"event": 0.3},
        },
        {"clusters.icc": 0.3, "clusters.icc_months": 12} | (changes or {}),
    )


def power(scenario):
    return large_sample(scenario.to_trial(), "primary").power_robust


def test_the_published_example_needs_155_clusters_an_arm():
    assert power(threes(154)) < 0.8 < power(threes(155))
    assert power(threes(240, {"trial.scale": "conditional"})) < 0.8


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {
            "clusters.frailty": "gamma",
            "participants.frailty_variance": 0.2,
            "risk_12_months.death": 0.2,
            "death.frailty_power": 1,
            "baseline": {"months": [0, 6], "rates": [3, 1]},
            "randomisation": {"method": "paired", "pair_share": 0.5},
        },
    ],
)
def test_one_large_trial_gives_back_the_risks_the_ratio_and_the_icc(changes):
    trial = threes(50_000, changes).to_trial()
    data = generate_trial(trial, replicate_rng(1, 0)).follow_up("primary")
    control = data.status[data.arm == 0].reshape(-1, 3)
    for status, risk in ((EVENT, 0.3), (DEATH, changes.get("risk_12_months.death", 0))):
        means = (control == status).mean(axis=1)
        assert means.mean() == approx(risk, abs=4 * means.std() / np.sqrt(means.size))
    centred = (control == EVENT) - 0.3
    products = (centred * np.roll(centred, 1, axis=1)).mean(axis=1) / (0.3 * 0.7)
    assert products.mean() == approx(0.3, abs=4 * products.std() / np.sqrt(products.size))
    fit = fit_methods(data, ["cox_robust"])["cox_robust"]
    assert fit.coef == approx(np.log(0.6256), abs=4 * fit.se)


def by_rate(rate, follow_up, changes=None):
    """4,000 clusters of 20 an arm, who are all followed for the same time."""
    trial = {"duration": 1.5 * follow_up, "enrollment": follow_up / 2, "follow_up": follow_up}
    return load_scenario(
        {
            "trial": trial | {"hazard_ratio": 0.75, "recurrent": False},
            "participants": {"control": 80_000, "intervention": 80_000},
            "clusters": {"control": 4000, "intervention": 4000},
            "rate_per_year": {"event": rate},
        },
        {"clusters.icc": 0.05, "clusters.icc_months": follow_up} | (changes or {}),
    )


def assert_mean(by_cluster, expected):
    """With the variance that the mean has where it is as expected, since products are skewed."""
    centred, gap = by_cluster - by_cluster.mean(), expected - by_cluster.mean()
    variance = centred.var() + max(gap * np.mean(centred**3) / centred.var(), 0)
    assert abs(gap) < 4 * np.sqrt(variance / by_cluster.size)


@pytest.mark.parametrize(
    ("months", "rate", "death", "changes"),
    [
        (0.23, 200, 0, {}),
        (0.23, 5, 1, {"baseline.weibull_shape": 2}),
        (0.92, 4.652, 0, {}),
        (0.92, 52, 4, {}),
        (0.92, 365, 40, {"clusters.frailty": "gamma"}),
        (6, 1, 0.5, {"participants.frailty_variance": 1, "death.frailty_power": 1}),
        (36, 0.5, 0, {"participants.frailty_variance": 1, "participants.frailty": "gamma"}),
        (120, 0.1, 0.05, {}),
        (120, 1.5, 0.2, {"clusters.frailty": "gamma"}),
    ],
)
def test_a_rate_gives_back_its_risk_at_any_follow_up(months, rate, death, changes):
    trial = by_rate(rate, months, {"rate_per_year.death": death} | changes).to_trial()
    data = generate_trial(trial, replicate_rng(1, 0)).follow_up("primary")
    had = data.status[data.arm == 0].reshape(-1, 20) == EVENT
    risk = rate / (rate + death) * (1 - np.exp(-(rate + death) * months / 12))
    assert_mean(had.mean(axis=1), risk)
    products = (had - risk).sum(axis=1) ** 2 - ((had - risk) ** 2).sum(axis=1)
    assert_mean(products / (20 * 19) / (risk * (1 - risk)), 0.05)
    fit = fit_methods(data, ["cox_robust"])["cox_robust"]
    if "death.frailty_power" not in changes:  # or else the arms differ even with no effect
        assert fit.coef == approx(np.log(0.75), abs=4 * fit.se)


@pytest.mark.parametrize("rate", [0.5, 36, 365])
def test_a_risk_of_death_holds_at_12_months_beside_a_rate_that_holds_at_28_days(rate):
    trial = by_rate(rate, 0.92, {"risk_12_months.death": 0.1}).to_trial()
    year = replace(trial.design, duration=24, follow_up=12)
    data = generate_trial(replace(trial, design=year), replicate_rng(1, 0)).follow_up("primary")
    assert_mean((data.status[data.arm == 0].reshape(-1, 20) == DEATH).mean(axis=1), 0.1)
    alike = by_rate(rate, 0.92, {"risk_12_months.death": 0.1, "clusters.icc": 0})
    wanted, found = (large_sample(t, "primary").events_control for t in (alike.to_trial(), trial))
    assert found == approx(wanted, rel=0.0011)


def test_with_no_follow_up_a_rate_holds_at_the_mean_time_from_entry_to_the_close():
    late = {"trial.follow_up": None, "enrollment": {"months": [0, 1], "rates": [1, 3]}}
    trial = by_rate(3, 4, late).to_trial()
    months = 6 - (0.5 + 3 * 1.5) / 4
    assert trial.design.planned_follow_up == approx(months)
    together = replace(trial.design, duration=months, enrollment=Enrollment(0))
    events = large_sample(replace(trial, design=together), "primary").events_control
    assert events / 80_000 == approx(1 - np.exp(-3 * months / 12))


def test_a_conditional_rate_is_the_mean_over_follow_up_whatever_the_baselines_shape():
    alike = {"clusters.icc": None, "clusters.icc_months": None, "baseline.weibull_shape": 2}
    events = large_sample(by_rate(4.652, 0.92, alike).to_trial(), "primary").events_control
    assert events / 80_000 == approx(0.3, abs=1e-4)


def test_a_rate_at_which_everyone_has_the_event_holds_until_nearly_everyone_has():
    trial = by_rate(365, 12, {"clusters.icc_months": 0.05}).to_trial()
    data = generate_trial(trial, replicate_rng(1, 0)).follow_up("primary")
    soon = data.time[data.arm == 0].reshape(-1, 20) < 12 * np.log(1000) / 365
    assert_mean(soon.mean(axis=1), 0.999)


@settings(max_examples=15)
@given(
    risk=st.floats(0.01, 0.9),
    variance=st.floats(0.001, 2),
    months=st.floats(3, 36),
)
def test_a_gamma_frailty_is_found_from_its_closed_form(risk, variance, months):
    hazard = ((1 - risk) ** -variance - 1) / variance / 12
    one, two = ((1 + n * variance * hazard * months) ** (-1 / variance) for n in (1, 2))
    assume(hazard * max(months, 12) * variance < 60)  # beyond this, the quadrature is less exact
    changes = {"clusters.frailty": "gamma", "risk_12_months.event": risk}
    changes |= {"clusters.icc": (two - one**2) / (one * (1 - one)), "clusters.icc_months": months}
    rates = threes(20, changes).to_trial().rates
    assert (rates.frailty_variance, *rates.event) == approx((variance, hazard), rel=0.01)


def test_the_icc_is_of_its_own_months_whatever_the_trials_follow_up():
    variance = load_scenario("ordinary").estimates.frailty_variance
    pilot = {"trial.duration": 12, "trial.enrollment": 0, "risk_12_months.withdrawal": 0}
    trial = load_scenario("ordinary", pilot | {"trial.hazard_ratio": 1}).to_trial()
    assert trial.rates.frailty_variance == approx(variance)
    assert iccs(trial, "primary").event == approx(0.02)


def test_a_delay_still_dilutes_a_marginal_effect():
    scenario = load_scenario("ordinary", {"effect": {"months": [0, 6], "strength": [0, 1]}})
    assert large_sample(scenario.to_trial(), "primary").H_eff > 0.8
    assert "another ratio" in scenario.notices[0]


@pytest.mark.parametrize("scale", ["marginal", "conditional"])
def test_a_margins_null_is_on_the_deciding_tests_own_scale(scale):
    delay = {"effect": {"months": [0, 3], "strength": [0, 1]}}
    scenario = threes(50, {"trial.margin": 1.3, "trial.scale": scale} | delay)
    null = scenario.to_trial().under_null()
    assert large_sample(null, "primary").H_eff == approx(1.3)
    assert null.rates.hazard_ratio > 1.35
    conditional = scenario.decided_by(METHODS["frailty_lognormal"]).to_trial()
    assert conditional.under_null().rates.hazard_ratio == approx([1.3])
    assert conditional.rates.hazard_ratio == approx(scenario.to_trial().rates.hazard_ratio)


def test_schoenfelds_formula_counts_the_events_that_the_model_does_where_all_are_alike():
    for follow_up in (None, 12, 26, 50):
        changes = {"clusters": None, "trial.follow_up": follow_up, "participants.control": 500}
        scenario = load_scenario("ordinary", changes)
        formula, model = (
            forecasts(scenario.design, scenario.estimates, name)["primary"].given
            for name in ("paper", "large_sample")
        )
        assert formula.events == approx(model.events)
        assert formula.expected_z == approx(np.log(0.75) * np.sqrt(model.events * 0.25 * 0.75))
