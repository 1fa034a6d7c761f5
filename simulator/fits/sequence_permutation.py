"""The permutation test of a trial in periods, in which whole clusters swap sequences."""

from dataclasses import replace
from functools import reduce
from math import factorial, prod

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ...analytic.trial import Floats
from ..compiled import kernel
from .cells import cells_of
from .follow_up import Fit, FollowUp, Periods, Status
from .permutation import Chance, PermutationTest, compare
from .residuals import MARTINGALE, cluster_residuals
from .risk_sets import RiskSets


def permute_sequences(
    data: FollowUp, periods: Periods, sets: RiskSets, chance: Chance
) -> PermutationTest:
    """As `permutation_test`, for the log-rank O − E within periods and strata.

    A cluster's O − E in each period is the same under any sequence, if nothing has an effect. That
    fails if its sequence decides which periods are observed.
    """
    if np.any((periods.arms < 0) != (periods.arms[0] < 0)):
        return PermutationTest(Fit(Status.UNLIKE_PERIODS))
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
    if (allocations := chance.allocations) is not None:
        totals = _totals(scores, allocations[:, used])
        exact = bool((allocations[:, used] == own).all(axis=1).any())
        totals = totals if exact else np.append(totals, observed)
        return compare(observed - totals.mean(), totals - totals.mean(), exact)

    # In order of their scores, so that the draws do not depend on how clusters are labelled.
    order, group = np.lexsort(scores.T), swapping_groups(data)[used]
    groups = [order[group[order] == each] for each in dict.fromkeys(group[order].tolist())]
    if prod(_rearrangements(own[members]) for members in groups) <= chance.draws + 1:
        sums = (_every_total(scores[members], own[members]) for members in groups)
        return compare(observed, reduce(lambda a, b: np.add.outer(a, b).ravel(), sums), exact=True)
    order, sizes = np.concatenate(groups), np.array([*map(len, groups)])
    drawn = _draw_totals(scores[order], own[order], sizes, observed, *chance.to_draw())
    return compare(observed, np.append(drawn, observed), exact=False)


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


@kernel
def _draw_totals(
    scores: Floats,
    dealt: NDArray[np.int8],
    sizes: NDArray[np.int64],
    observed: float,
    draws: int,
    enough: int,
    rng: Generator,
) -> Floats:
    """Shuffle the sequences that are `dealt`, within groups of neighbours of these `sizes`."""
    totals = np.empty(draws)
    for draw in range(draws):
        total, start = 0.0, 0
        for size in sizes:
            for here in range(start, start + size):
                there = here + int(rng.random() * (start + size - here))
                dealt[here], dealt[there] = dealt[there], dealt[here]
                total += scores[here, dealt[here]]
            start += size
        totals[draw] = total
        enough -= abs(total) >= abs(observed)
        if not enough:
            return totals[: draw + 1]
    return totals
