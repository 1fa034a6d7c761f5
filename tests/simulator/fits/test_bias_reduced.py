from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from pytest import approx

from ascertain.simulator.fits.adjusted import adjusted_cox
from ascertain.simulator.fits.bias_reduced import WorkingModel, bias_reduced
from ascertain.simulator.fits.cells import cells_of
from ascertain.simulator.fits.follow_up import EveryEvent, Status
from ascertain.simulator.fits.methods import fit_methods
from ascertain.simulator.fits.risk_sets import risk_sets
from tests.simulator.fits.samples import awkward_data, follow_up, recurrent, rows_of, trial


def corrected(data, method="cox_corrected", ties="breslow"):
    return fit_methods(data, [method], ties=ties)[method]


def by_dense_matrices(data):
    """The SE and degrees of freedom from their definitions, with a cell for every row."""
    model = adjusted_cox(data, risk_sets(data, stratified=True), "breslow")
    x = np.column_stack([data.arm, *([] if data.covariates is None else data.covariates.T)])
    stratum = np.zeros(len(x), int) if data.stratum is None else data.stratum
    start, failed = np.full(len(x), -1) if data.start is None else data.start, data.status == 1
    when = data.time[failed, None]
    at_risk = (start < when) & (when <= data.time) & (stratum == stratum[failed, None])
    share = at_risk * np.exp(x @ (model.coef / [1, *model.cells.units]))
    share /= share.sum(axis=1, keepdims=True)
    expected, means = share.sum(axis=0), share @ x
    scores = share.T @ means - expected[:, None] * x
    scores[failed] += x[failed] - means
    influence = scores @ np.linalg.inv((x.T * expected) @ x - means.T @ means)[0]

    root = np.sqrt(expected)
    Z = root[:, None] * np.column_stack([x, np.eye(stratum.max() + 1)[stratum]])
    left, row = np.eye(len(x)) - Z @ np.linalg.pinv(Z), np.linalg.pinv(Z)[0]
    residual = (failed - expected) / np.where(root, root, 1)
    g, variance = np.zeros((data.clusters, len(x))), 0
    for c in np.unique(data.cluster):
        own = data.cluster == c
        values, vectors = np.linalg.eigh(left[np.ix_(own, own)])
        scale = np.where(values > 1e-9, np.abs(values + 1e-300) ** -0.5, 0)
        g[c, own] = (vectors * scale) @ vectors.T @ row[own]
        variance += (influence[own].sum() + (g[c] - row)[own] @ residual[own]) ** 2
    G = g @ left @ g.T
    return np.sqrt(variance), np.trace(G) ** 2 / np.sum(G * G)


def stepped_wedge():
    """Intervals, in clusters that cross the strata and change arm."""
    data = recurrent(3, people=60)
    period = np.minimum(data.start // 6, 3).astype(np.int32)
    return replace(data, stratum=period, arm=(period > data.cluster % 3).astype(np.int8))


def with_a_cluster_alone_in_its_stratum():
    data = trial(5)
    return replace(data, stratum=np.where(data.cluster == 0, 3, data.stratum).astype(np.int32))


DESIGNS = {
    "the arm alone": replace(trial(1), stratum=None, covariates=None),
    "strata and covariates, with ties": trial(2, tied=True),
    "pairs": replace(trial(3), stratum=trial(3).cluster // 2, covariates=None),
    "a stepped wedge": stepped_wedge(),
    "a leverage of 1 that the arm does not need": with_a_cluster_alone_in_its_stratum(),
}


@pytest.mark.parametrize("data", DESIGNS.values(), ids=DESIGNS)
def test_it_equals_its_definition_in_any_order_of_rows_and_arms(data):
    fit = corrected(data)
    assert (fit.se, fit.freedom) == approx(by_dense_matrices(data), rel=1e-6)
    grouped = rows_of(data, np.lexsort([data.arm, data.cluster]))
    other = corrected(replace(grouped, arm=1 - grouped.arm))
    assert (-other.coef, other.se, other.freedom) == approx((fit.coef, fit.se, fit.freedom))


def test_a_difference_of_means_gets_the_t_test_of_equal_clusters():
    cluster = np.repeat(np.arange(10), 3)
    cells = cells_of(follow_up(np.ones(30), np.ones(30), cluster % 2, cluster))
    means = np.random.default_rng(1).normal(size=10)
    by_arm = means[0::2], means[1::2]
    errors = means - np.tile([each.mean() for each in by_arm], 5)
    people = np.full(10, 3.0)
    model = WorkingModel(cells, people, people * errors, people)
    fit = bias_reduced(0.3, errors * (2 * cells.arm - 1) / 5, model)
    assert (fit.se**2, fit.freedom) == approx((sum(m.var(ddof=1) for m in by_arm) / 5, 8))


def test_against_single_people_the_groups_alone_give_the_degrees_of_freedom():
    rng = np.random.default_rng(1)
    cluster = np.concatenate([np.repeat(np.arange(4), 50), np.arange(4, 204)])
    time = rng.exponential(5, 400)
    fit = corrected(follow_up(np.minimum(time, 1), time < 1, cluster < 4, cluster))
    assert fit.freedom == approx(3, abs=0.05)


def test_an_effect_that_rests_on_one_cluster_has_no_test():
    data = replace(trial(1), covariates=None)
    apart = (data.arm == 1) & (data.cluster != 1)  # the other treated clusters meet no control
    fit = corrected(replace(data, stratum=apart.astype(np.int32)))
    assert (fit.status, np.isfinite(fit.coef)) == (Status.TOO_FEW_CLUSTERS, True)


def test_the_rate_of_every_event_is_cox_on_the_intervals_between_them():
    people, rng = trial(4, people=90), np.random.default_rng(4)
    owner = np.sort(rng.integers(90, size=150)).astype(np.int32)
    when = people.time[owner] * rng.random(150)
    kinds = np.zeros(150, np.int32), np.ones(150, bool), np.ones(1, np.int8), np.ones(1, bool)
    every = replace(people, events=EveryEvent("primary", people.time, owner, when, *kinds))
    person, end = np.concatenate([owner, np.arange(90)]), np.concatenate([when, people.time])
    order = np.lexsort([end, person])
    person, end = person[order], end[order]
    start = np.where(np.diff(person, prepend=-1), 0, np.roll(end, 1))
    intervals = replace(
        rows_of(people, person), time=end, start=start, status=(order < 150).astype(np.int8)
    )
    ours, cox = corrected(every, "rate_corrected"), corrected(intervals)
    assert (ours.coef, ours.se, ours.freedom) == approx((cox.coef, cox.se, cox.freedom))


@settings(max_examples=150, derandomize=True, deadline=None)
@given(awkward_data())
def test_awkward_data_give_a_test_or_a_status(data):
    fit = corrected(data, ties="efron")
    if fit.status is Status.OK:
        assert 0 < fit.se < np.inf
        assert 1 - 1e-6 < fit.freedom < np.unique(data.cluster).size
    else:
        assert np.isnan(fit.p)
