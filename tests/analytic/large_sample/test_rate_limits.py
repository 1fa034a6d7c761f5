from dataclasses import replace
from math import exp, log, sqrt

import numpy as np
import pytest
from pytest import approx

from ascertain.analytic.estimates import build_trial
from ascertain.analytic.large_sample.values import large_sample
from ascertain.simulator.batches import replicate_rng
from ascertain.simulator.fits.catalogue import DEBIASED, NEGATIVE_BINOMIAL, RATE_ROBUST
from ascertain.simulator.fits.methods import fit_methods
from ascertain.simulator.generator import generate_trial
from ascertain.studies import load_scenario
from tests.features import FEATURES

METHODS = RATE_ROBUST, NEGATIVE_BINOMIAL, DEBIASED


@pytest.mark.parametrize("view", ["every_event", "counts"])
def test_equal_follow_up_gives_the_textbook_variance(view):
    # Each arm adds (1/μ + k)/n to the variance of the log ratio, with the mean count μ.
    scenario = {
        "trial": {"duration": 9, "enrollment": 0, "hazard_ratio": 0.85},
        "participants": {"control": 900, "intervention": 600}
        | {"frailty": "gamma", "frailty_variance": 0.7},
        "rate_per_year": {"event": 0.8},
    }
    limit = large_sample(load_scenario(scenario).to_trial(), "primary", view=view)
    assert (limit.H_eff, limit.events_control, limit.design_effect) == approx((0.85, 540, 1))
    assert 1 / limit.information == approx((1 / 0.6 + 0.7) / 900 + (1 / 0.51 + 0.7) / 600)


def test_unequal_follow_up_gives_the_negative_binomial_its_fisher_information():
    scenario = {
        "trial": {"duration": 24, "enrollment": 24, "hazard_ratio": 0.5},
        "participants": {"control": 500, "intervention": 500}
        | {"frailty": "gamma", "frailty_variance": 2},
        "rate_per_year": {"event": 1},
    }
    trial = load_scenario(scenario).to_trial()
    # With μ uniform up to m, the mean of μ/(1 + kμ) is (1 − ln(1 + km)/km)/k.
    variance = sum(2 / (1 - log(1 + 2 * most) / (2 * most)) / 500 for most in (2, 1))
    counts, every = (large_sample(trial, "primary", view=v) for v in ("counts", "every_event"))
    assert 1 / counts.information == approx(variance, rel=1e-4)
    assert every.information < 0.95 * counts.information


def test_the_debiased_limit_ignores_the_bias_but_not_an_effect_of_category_3s_own():
    def ratio(changes, view="reweighted"):
        return large_sample(load_scenario("planning", changes).to_trial(), "protocol", view=view)

    biased = {"bias.B": 1.5, "participants.frailty_variance": 1}
    assert ratio(biased).H_eff == approx(0.8)
    assert ratio(biased, "every_event").H_eff == approx(0.8 * (1 + 0.432 * 0.5))
    rho = float(load_scenario("planning").estimates.rho)
    spared = ratio({"types.3.hazard_ratio": 1}).H_eff
    assert spared == approx(0.8 + 0.2 * 0.432 * (1 - rho))


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)
def test_many_trials_at_once_equal_each_alone(method):
    scenario = load_scenario("stride", {"participants.frailty_variance": 0.5})
    varied = {"B": np.array([0.9, 1.3]), "frailty_variance": np.array([0.1, 0.0])}
    varied |= {"hazard": np.array([0.01, 0.02]), "rho": np.array([0.2, 0.4])}

    def limits(values):
        trial = build_trial(scenario.design, replace(scenario.estimates, **values))
        limit = large_sample(trial, "protocol", view=method.view)
        return np.array([limit.H_eff, limit.information, limit.design_effect])

    for i in (0, 1):
        assert limits(varied)[:, i] == approx(limits({k: v[i] for k, v in varied.items()}), 1e-4)


@pytest.mark.parametrize(
    "features",
    [
        ("frail people die", "death by arm", "rising Weibull", "lognormal frailty"),
        ("type frailty", "delayed effect", "clusters open in turn", "bias by cluster"),
    ],
)
def test_simulated_trials_have_the_limits_ratio_and_variance(features):
    changes = {key: value for name in features for key, value in FEATURES[name].items()}
    trial, reps = load_scenario("stride", changes).to_trial(), 1000
    views = (generate_trial(trial, replicate_rng(1, i)).follow_up("protocol") for i in range(reps))
    coefs = np.array([[fit.coef for fit in fit_methods(v, METHODS).values()] for v in views])
    for method, found in zip(METHODS, coefs.T, strict=True):
        limit, spread = large_sample(trial, "protocol", view=method.view), found.std()
        assert exp(found.mean()) == approx(limit.H_eff, rel=4 * spread / sqrt(reps)), method.name
        assert spread == approx(limit.effective_information**-0.5, rel=4 / sqrt(2 * reps))
