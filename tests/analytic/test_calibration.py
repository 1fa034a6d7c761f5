"""A protocol's numbers come back from the model, by routes that share no code with it."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx

from ascertain.analytic.clustering import iccs
from ascertain.analytic.large_sample.values import large_sample
from ascertain.analytic.prospects import prospects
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


@settings(max_examples=15)
@given(
    risk=st.floats(0.01, 0.9),
    variance=st.floats(0.001, 2),
    months=st.floats(3, 36),
)
def test_a_gamma_frailty_is_found_from_its_closed_form(risk, variance, months):
    hazard = ((1 - risk) ** -variance - 1) / variance / 12
    one, two = ((1 + n * variance * hazard * months) ** (-1 / variance) for n in (1, 2))
    assume(hazard * max(months, 12) * variance < 5)  # beyond this, the quadrature is less exact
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
            prospects(scenario.design, scenario.estimates, name)["primary"].given
            for name in ("paper", "large_sample")
        )
        assert formula.events == approx(model.events)
        assert formula.expected_z == approx(np.log(0.75) * np.sqrt(model.events * 0.25 * 0.75))
