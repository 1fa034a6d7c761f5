"""The permutation test of a trial in periods, in which whole clusters swap sequences."""

from dataclasses import replace
from functools import reduce
from math import factorial, prod

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ...analytic.trial import Floats
from .follow_up import Fit, FollowUp, Periods, Status
from .permutation import PermutationTest, compare
from .residuals import MARTINGALE, cluster_residuals
from .risk_sets import risk_sets


def permute_sequences(
    data: FollowUp,
    periods: Periods,
    rng: Generator | None,
    allocations: NDArray[np.int8] | None,
    draws: int,
) -> PermutationTest:
    """As `permutation_test`, for the log-rank O − E within periods and strata.

    A cluster's O − E in each period is the same under any sequence, if nothing has an effect. That
    fails if its sequence decides which periods are observed.
    """
    if np.any((periods.arms < 0) != (periods.arms[0] < 0)):
        return PermutationTest(Fit(Status.UNLIKE_PERIODS))
    sets = risk_sets(data, stratified=True)
    if not sets.time.size:
        return PermutationTest(Fit(Status.NO_EVENTS))
    width = periods.arms.shape[1]
    cell, excess = data.cluster * np.int32(width) + periods.of_row, np.zeros(data.clusters * width)
    seen = np.bincount(cell, minlength=excess.size) > 0
    by_cell = replace(data, cluster=cell, clusters=excess.size)
    excess[seen] = cluster_residuals(MARTINGALE, by_cell, sets, 0.0, "breslow")
    used = seen.reshape(-1, width).any(axis=1)
    # What each cluster would add to the statistic, under each sequence.
    scores = np.einsum("cp,sp->cs", excess.reshape(-1, width)[used], periods.arms == 1)
    own = periods.sequence[used]
    observed = float(_totals(scores, own[None])[0])
    if allocations is not None:
        totals = _totals(scores, allocations[:, used])
        exact = bool((allocations[:, used] == own).all(axis=1).any())
        totals = totals if exact else np.append(totals, observed)
        return compare(observed - totals.mean(), totals - totals.mean(), exact)

    # In order of their scores, so that the draws do not depend on how clusters are labelled.
    order, group = np.lexsort(scores.T), swapping_groups(data)[used]
    groups = [order[group[order] == each] for each in dict.fromkeys(group[order].tolist())]
    if prod(_rearrangements(own[members]) for members in groups) <= draws + 1:
        sums = (_every_total(scores[members], own[members]) for members in groups)
        return compare(observed, reduce(lambda a, b: np.add.outer(a, b).ravel(), sums), exact=True)
    rng, drawn = rng or np.random.default_rng(0), np.zeros(draws)
    for members in groups:
        drawn += _totals(scores[members], rng.permuted(np.tile(own[members], (draws, 1)), axis=1))
    return compare(observed, np.append(drawn, observed), exact=False)


def swapping_groups(data: FollowUp) -> NDArray[np.int64]:
    """Clusters swap with those that they meet in a stratum, so within strata that they nest in."""
    group = np.arange(data.clusters)
    stratum = np.zeros_like(data.cluster) if data.stratum is None else data.stratum
    while True:
        least, before = np.full(stratum.max() + 1, data.clusters), group.copy()
        np.minimum.at(least, stratum, group[data.cluster])
        np.minimum.at(group, data.cluster, least[stratum])
        if np.array_equal(group, before):
            return group


def _rearrangements(own: NDArray[np.int8]) -> int:
    return factorial(own.size) // prod(map(factorial, np.bincount(own).tolist()))


def _totals(scores: Floats, allocations: NDArray[np.int8]) -> Floats:
    totals = np.zeros(len(allocations))
    for by_sequence, dealt in zip(scores, allocations.T, strict=True):
        totals += by_sequence[dealt]
    return totals


def _every_total(scores: Floats, own: NDArray[np.int8]) -> Floats:
    """Over each distinct rearrangement of `own`, dealt a cluster at a time."""
    totals, left = np.zeros(1), np.bincount(own)[None]
    for by_sequence in scores:
        parent, sequence = np.nonzero(left)
        totals, left = totals[parent] + by_sequence[sequence], left[parent]
        left[np.arange(parent.size), sequence] -= 1
    return totals
