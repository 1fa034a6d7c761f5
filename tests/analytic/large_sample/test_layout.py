import numpy as np
import pytest
from pytest import approx

from ascertain.analytic.large_sample.layout import layout_of
from ascertain.analytic.trial import Clusters
from tests.benchmarks.corrected_power import DESIGNS, powers


@pytest.mark.parametrize("seed", range(5))
def test_the_layout_is_that_of_the_whole_hat_matrix(seed):
    rng, count = np.random.default_rng(seed), 18
    arm, stratum = np.arange(count) % 2, np.arange(count) % 3
    events, covariates = rng.uniform(1, 3, count), rng.normal(size=(count, 2))
    alike = Clusters.alike(np.full(count, 40), arm)
    given = {name: getattr(alike, name) for name in ("sizes", "arm", "opens", "hazard")}
    clusters = Clusters(**given, stratum=stratum, covariates=covariates)
    found = layout_of(clusters, events, events, np.full(count, 0.5))

    terms = np.sqrt(events)[:, None] * np.column_stack([arm, np.eye(3)[stratum], covariates])
    inverse = np.linalg.pinv(terms)
    rest = np.eye(count) - terms @ inverse
    g = inverse[0] / np.sqrt(np.diag(rest))
    G = np.outer(g, g) * rest
    assert found.freedom == approx(np.trace(G) ** 2 / np.sum(G**2))
    assert found.people == approx(inverse[0] @ inverse[0] * events.sum() / 4)
    assert found.seen / found.clusters == approx(
        g**2 @ rest**2 @ events / (inverse[0] ** 2 @ events)
    )


@pytest.mark.parametrize("name", ["strata, CV 0.8", "strata, rates", "pairs", "covariates"])
def test_the_corrected_tests_formula_is_near_its_simulated_power(name):
    formula, simulated = powers(DESIGNS[name], reps := 1500)
    assert formula == approx(simulated, abs=0.02 + 3 * np.sqrt(0.25 / reps))
