"""The permutation test of a trial in periods, in which whole clusters swap sequences."""

from functools import reduce
from math import factorial, prod

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Floats
from .arm_model import residuals
from .cells import Cells, cells_of
from .follow_up import Fit, FollowUp, Periods, Status
from .permutation import Chance, compare, over_allowed, over_drawn, totals_of
from .risk_sets import RiskSets


def permute_sequences(
    data: FollowUp, cells: Cells, periods: Periods, sets: RiskSets, chance: Chance
) -> Fit:
    """As `permute_arms`, for the log-rank O − E within periods and strata.

    A cluster's O − E in each period is the same under any sequence, if nothing has an effect. That
    fails if its sequence decides which periods are observed.
    """
    if np.any((periods.arms < 0) != (periods.arms[0] < 0)):
        return Fit(Status.UNLIKE_PERIODS)
    if not sets.time.size:
        return Fit(Status.NO_EVENTS)
    excess, used = np.zeros((data.clusters, periods.arms.shape[1])), np.unique(cells.cluster)
    where = cells.cluster, periods.of_row[cells.first[:-1]]
    np.add.at(excess, where, residuals(cells, sets, 0.0, "breslow").martingale)
    # What each cluster would add to the statistic, under each sequence.
    scores = np.einsum("cp,sp->cs", excess[used], periods.arms == 1, order="C")
    own = periods.sequence[used]
    if chance.allocations is not None:
        return over_allowed(scores, own, chance.allocations, used)

    # In order of their scores, so that the draws do not depend on how clusters are labelled.
    order, group = np.lexsort((*scores.T, own)), swapping_groups(data)[used]
    groups = [order[group[order] == each] for each in dict.fromkeys(group[order].tolist())]
    if prod(_rearrangements(own[members]) for members in groups) <= chance.draws + 1:
        sums = (_every_total(scores[members], own[members]) for members in groups)
        every = reduce(lambda a, b: np.add.outer(a, b).ravel(), sums)
        return compare(totals_of(scores, own.reshape(-1, 1))[0], every, exact=True)
    order = np.concatenate(groups)
    return over_drawn(scores[order], own[order], np.array([*map(len, groups)]), chance)


def swapping_groups(data: FollowUp) -> NDArray[np.int64]:
    """Clusters swap with those that they meet in a stratum, so within strata that they nest in."""
    group, cells = np.arange(data.clusters), cells_of(data, adjusted=False)
    while True:
        least, before = np.full(cells.stratum.max() + 1, data.clusters), group.copy()
        np.minimum.at(least, cells.stratum, group[cells.cluster])
        np.minimum.at(group, cells.cluster, least[cells.stratum])
        if np.array_equal(group, before):
            return group


def _rearrangements(own: NDArray[np.int8]) -> int:
    return factorial(own.size) // prod(map(factorial, np.bincount(own).tolist()))


def _every_total(scores: Floats, own: NDArray[np.int8]) -> Floats:
    """Over each distinct rearrangement of `own`, dealt a cluster at a time."""
    totals, left = np.zeros(1), np.bincount(own)[None]
    for by_sequence in scores:
        parent, sequence = np.nonzero(left)
        totals, left = totals[parent] + by_sequence[sequence], left[parent]
        left[np.arange(parent.size), sequence] -= 1
    return totals
