"""The grid's short cuts, each against the plain sum that it stands for."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from ascertain.analytic.estimates import build_trial
from ascertain.analytic.large_sample.population import Population
from ascertain.analytic.large_sample.quadrature import log_stencil, lognormal_rule, time_rule
from ascertain.analytic.large_sample.values import large_sample
from ascertain.analytic.paper.events import event_probability
from ascertain.studies import load_scenario

PLAIN = {"bias.B": 1, "trial.hazard_ratio": 1}
MANY = PLAIN | {"clusters.control": 500, "clusters.intervention": 500, "clusters.size_cv": 0.5}
MANY |= {"participants.control": 20_000, "participants.intervention": 20_000}
FRAILTIES = {"participants.frailty_variance": 0.5, "clusters.frailty_variance": 0.05}


def chance(scenario, multiplier, opens=0.0, death=1.0):
    """A cluster that opens late is a trial that starts late, which has a closed form."""
    rates = scenario.estimates.hazard * multiplier, scenario.estimates.death * death
    return event_probability(*rates, 40 - opens, 20 - opens)


def test_a_thousand_unlike_clusters_have_the_events_of_each_alone():
    changes = {"clusters.opening": 12, "covariates.x.hazard_ratio": 1.5}
    scenario = load_scenario("planning", MANY | changes)
    clusters, limit = scenario.design.clusters, large_sample(scenario.to_trial(), "protocol")
    each = clusters.sizes @ chance(scenario, clusters.hazard, clusters.opens)
    assert limit.events_control + limit.events_intervention == approx(each, rel=2e-5)


def test_the_design_effect_adds_up_over_clusters_that_open_in_turn():
    """With no effect, the mean score is ±½ of the events less those at the marginal hazard."""
    changes = {"clusters.opening": 18, "clusters.frailty_variance": 0.1, "risk_12_months.death": 0}
    scenario = load_scenario("planning", MANY | changes | {"randomisation.method": "simple"})
    clusters, month = scenario.design.clusters, (np.arange(4000) + 0.5) / 100
    frailty, weights = lognormal_rule(0.1, 1.0)
    hazard = scenario.estimates.hazard * frailty[:, None]
    free = np.exp(-hazard * month)
    marginal = weights @ (hazard * free) / (weights @ free)
    opens = clusters.opens[:, None]
    followed = np.clip((40 - month - opens) / (20 - opens), 0, 1) / 100
    variance = (followed @ (free * (hazard - marginal)).T) ** 2 @ weights
    events = clusters.sizes @ followed @ (weights @ (hazard * free))
    expected = 1 + clusters.sizes * (clusters.sizes - 1) @ variance / events
    assert large_sample(scenario.to_trial(), "protocol").design_effect == approx(expected, 2e-5)


@pytest.mark.parametrize("power", [0, 1])
def test_two_frailties_give_the_sum_over_every_pair_of_nodes(power):
    scenario = load_scenario("planning", MANY | FRAILTIES | {"death.frailty_power": power})
    (person, across), (cluster, down) = lognormal_rule(0.5, 1.0), lognormal_rule(0.05, 1.0)
    each = down @ chance(scenario, np.outer(cluster, person), death=person**power) @ across
    assert large_sample(scenario.to_trial(), "protocol").events_control == approx(20_000 * each)


def test_draws_of_the_cluster_variance_equal_each_alone_beside_a_person_frailty():
    scenario = load_scenario("stride", FRAILTIES | {"clusters.opening": 12})

    def design_effect(variance):
        estimates = replace(scenario.estimates, frailty_variance=variance)
        return large_sample(build_trial(scenario.design, estimates), "protocol").design_effect

    variances = np.array([0, 0.02, 0.3])
    assert design_effect(variances) == approx([design_effect(v) for v in variances])


def test_the_grid_does_not_grow_with_the_clusters_or_as_the_product_of_features():
    every = FRAILTIES | {"clusters.opening": 12, "covariates.x.hazard_ratio": 1.2}
    every |= {"participants.type_variance": 0.3, "bias.cluster_icc": 0.05}
    few, many = (
        Population(load_scenario("planning", MANY | every | counts).to_trial(), 1.0).cells
        for counts in ({}, {"clusters.control": 10_000, "clusters.intervention": 10_000})
    )
    assert many < 1.3 * few
    # Arms, clusters, nodes of bias and two frailties, and 10 times at each opening's corner.
    assert few < 2 * 1000 * 4 * 10 * 25 * (10 * 500) / 1000


def test_thousands_of_steps_give_the_hazard_that_they_add_up_to():
    steps = {"effect.months": [i / 125 for i in range(5000)], "effect.strength": [0, 1] * 2500}
    plain = {"risk_12_months.death": 0, "trial.enrollment": 0, "trial.hazard_ratio": 0.5}
    limit = large_sample(load_scenario("planning", PLAIN | plain | steps).to_trial(), "protocol")
    assert limit.events_intervention == approx(1611 * (1 - (1 - 0.148) ** (0.75 * 40 / 12)))


@given(st.lists(st.floats(1e-6, 1e4), min_size=1, max_size=20))
def test_a_survival_curve_is_interpolated_in_the_log_of_its_multiplier(points):
    nodes, near, weight = log_stencil(np.array(points), 1.0)
    assert np.sum(weight * np.exp(-nodes[near]), -1) == approx(np.exp(-np.array(points)), abs=1e-5)


@given(st.sets(st.integers(1, 999), max_size=50))
def test_short_pieces_of_time_lose_no_accuracy(cuts):
    nodes, weights = time_rule(np.array([0, *sorted(cuts), 1000]) / 1000, 1.0)
    assert weights @ np.exp(-3 * nodes) == approx(-np.expm1(-3) / 3, rel=1e-10)
