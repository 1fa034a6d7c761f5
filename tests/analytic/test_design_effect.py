from math import isnan

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from ascertain.analytic.clustering import iccs
from ascertain.analytic.design_effect import (
    frailty_variance_for,
    seen_at,
    with_frailty_variance,
)
from ascertain.analytic.large_sample.values import large_sample
from ascertain.studies import load_scenario

STRIDE = load_scenario("stride").to_trial()


@settings(max_examples=10, deadline=None, derandomize=True)
@given(
    variance=st.floats(1e-4, 2),
    month=st.floats(3, 40),
    family=st.sampled_from(["lognormal", "gamma"]),
    definition=st.sampled_from(["protocol", "revised"]),
    kind=st.sampled_from(["event", "martingale"]),
)
def test_working_back_recovers_the_variance(variance, month, family, definition, kind):
    trial = load_scenario("stride", {"clusters.frailty": family}).to_trial()
    then = with_frailty_variance(trial, variance).closed_at(month)
    V, icc = large_sample(then, definition).design_effect, getattr(iccs(then, definition), kind)
    assert frailty_variance_for(trial, definition, V, month) == approx(variance, rel=1e-4)
    found = frailty_variance_for(trial, definition, icc, month, kind)
    assert found == approx(variance, rel=1e-4)


def test_the_reference_design_effect_gives_back_its_variance():
    null = STRIDE.under_null().without_bias()
    for definition, rounded in (("protocol", 2.06), ("revised", 1.69)):
        low, high = (frailty_variance_for(null, definition, rounded + e) for e in (-0.005, 0.005))
        assert low < 0.05 < high


def test_a_design_effect_of_one_needs_no_frailty():
    assert frailty_variance_for(STRIDE, "protocol", 1) == 0


@pytest.mark.parametrize(
    ("scenario", "V"),
    [("stride", 0.9), ("stride", 100), ("planning", 1.2), ("stride-stratified", 1.2)],
)
def test_no_variance_gives_an_impossible_design_effect(scenario, V):
    assert isnan(frailty_variance_for(load_scenario(scenario).to_trial(), "protocol", V))


def test_a_month_after_an_event_driven_close_sees_the_close():
    trial = load_scenario("stride", {"trial.close_at_events": 700}).to_trial()
    limit = large_sample(seen_at(trial, 39), "protocol")
    assert limit.events_control + limit.events_intervention == approx(700)
