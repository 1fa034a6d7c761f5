"""The fit with many clusters, where the information matrix is not formed."""

import tracemalloc
from math import sqrt

import numpy as np
import pytest

from ascertain.simulator.fits.frailty import (
    FULL_INFORMATION_CLUSTERS,
    describe_frailty,
    determinant,
    fit_frailty,
)
from ascertain.simulator.fits.risk_sets import risk_sets
from tests.simulator.fits.samples import follow_up


def simulate(clusters, size, strata=1):
    """Log frailties have variance 0.3, and the coefficient is −0.25."""
    rng = np.random.default_rng(5)
    cluster = np.arange(clusters).repeat(size)
    time = rng.exponential(
        np.exp(0.25 * (cluster % 2) + rng.normal(0, sqrt(0.3), clusters)[cluster])
    )
    end, age = rng.uniform(0.2, 1, cluster.size), rng.normal(75, 6, cluster.size)
    time, event = np.minimum(time, end).round(3), time < end
    return follow_up(time, event, cluster % 2, cluster, cluster // 2 % strata, age)


def describe(data, family):
    sets = risk_sets(data, stratified=True)
    return describe_frailty(data, sets, family=family, ties="efron", adjusted=True)


def test_the_full_matrix_is_used_up_to_the_stated_number():
    assert FULL_INFORMATION_CLUSTERS >= 300
    assert not describe(simulate(FULL_INFORMATION_CLUSTERS, 4), "lognormal").sparse
    assert describe(simulate(FULL_INFORMATION_CLUSTERS + 1, 4), "lognormal").sparse


@pytest.mark.parametrize("family", ["lognormal", "gamma"])
@pytest.mark.parametrize(("size", "strata"), [(3, 1), (20, 1), (20, 10), (20, 160)])
def test_the_sparse_fit_is_close_to_the_full_one(family, size, strata, monkeypatch):
    data = simulate(320, size, strata)
    sparse = describe(data, family)
    monkeypatch.setattr(determinant, "FULL_INFORMATION_CLUSTERS", 320)
    full = describe(data, family)
    assert (sparse.sparse, full.sparse) == (True, False)
    tolerance = 5e-3 if family == "lognormal" else 1e-5  # only Laplace's term is approximated
    assert full.fit.variance > 0
    assert sparse.fit.coef == pytest.approx(full.fit.coef, abs=tolerance * full.fit.se)
    assert sparse.fit.se == pytest.approx(full.fit.se, rel=tolerance)
    assert sparse.fit.variance == pytest.approx(full.fit.variance, rel=tolerance)
    assert sparse.variance_interval == pytest.approx(full.variance_interval, abs=tolerance)


def test_ten_thousand_clusters_recover_the_truth_in_linear_memory():
    data = simulate(10_000, 50)
    sets = risk_sets(data)
    tracemalloc.start()
    fit = fit_frailty(data, sets, family="lognormal", ties="efron")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200e6  # the full matrix alone would take 800 MB
    assert fit.coef == pytest.approx(-0.25, abs=4 * fit.se)
    # Each cluster gives one estimate, whose variance is 0.3 + 1 / its events.
    spread = (0.3 + 10_000 / np.sum(data.status)) * sqrt(2 / 10_000)
    assert fit.variance == pytest.approx(0.3, abs=4 * spread)


@pytest.mark.parametrize(("size", "strata"), [(60, 1), (60, 10), (3, 1), (20, 40)])
def test_below_that_number_the_matrix_is_formed_wherever_it_would_show(size, strata, monkeypatch):
    data = simulate(80, size, strata)
    found = describe(data, "lognormal")
    monkeypatch.setattr(determinant, "_FEW", 80)
    full = describe(data, "lognormal")
    assert found.log_likelihood == pytest.approx(full.log_likelihood, abs=2e-4)
    assert found.fit.variance == pytest.approx(full.fit.variance, rel=1e-3)
    assert found.fit.se == pytest.approx(full.fit.se, rel=5e-4)
