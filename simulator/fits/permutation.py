"""The cluster permutation test, on the clusters' log-rank scores."""

from collections.abc import Callable
from functools import reduce
from math import ceil, comb, inf, nan, sqrt
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ..compiled import kernel
from .allocations import DRAWS, count_listed
from .cells import Cells, cells_of
from .follow_up import Fit, FollowUp, Status
from .residuals import MARTINGALE, cluster_residuals
from .risk_sets import RiskSets, risk_sets

_ROUNDING = 1e-9


class PermutationTest(NamedTuple):
    """`allocations` is how many were compared, with the trial's own. `mcse` is 0 if `exact`."""

    fit: Fit
    exact: bool = False
    allocations: int = 0
    mcse: float = nan
    smallest_p: float = nan


class Chance(NamedTuple):
    """The allocations that might have been: the rows of `allocations`, or else `draws` of them.

    Draws stop once p is sure to be above `level`, as Besag and Clifford's do (Biometrika 1991).
    The verdict at that level is the one that all of them would give.
    """

    rng: Generator | None = None
    allocations: NDArray[np.int8] | None = None
    draws: int = DRAWS
    level: float = 1.0

    def to_draw(self) -> tuple[int, int, Generator]:
        """The most draws; how many as extreme as the trial settle it; and their random numbers."""
        rng = self.rng or np.random.default_rng(0)
        if self.level < 1:  # so that where this test stops does not move the next one's draws
            rng = np.random.default_rng(rng.bit_generator.random_raw())
        return self.draws, ceil(self.level * (self.draws + 1)), rng


def permutation_test(
    data: FollowUp,
    *,
    rng: Generator | None = None,
    allocations: NDArray[np.int8] | None = None,
    draws: int = DRAWS,
) -> PermutationTest:
    """Compare the log-rank O − E with its value under the allocations that might have been.

    Those are the rows of `allocations` (one column a cluster code), if given. Otherwise whole
    clusters swap arms, within strata if they nest in them. z is O − E, centred and scaled by its
    mean and SD over the allocations. Without `rng`, any draws come from a fixed seed.
    """

    def sets(stratified: bool) -> RiskSets:
        return risk_sets(data, stratified=stratified)

    return permute_arms(data, cells_of(data), sets, Chance(rng, allocations, draws))


def permute_arms(
    data: FollowUp, cells: Cells, sets_by: Callable[[bool], RiskSets], chance: Chance
) -> PermutationTest:
    """`sets_by` gives the risk sets, by stratum or not."""
    used = np.bincount(cells.cluster, minlength=data.clusters) > 0
    arm, stratum = (_by_cluster(cells, values, used) for values in (cells.arm, cells.stratum))
    if arm is None:
        return PermutationTest(Fit(Status.ARM_VARIES_IN_CLUSTER))
    sets = sets_by(data.stratum is not None and stratum is not None)
    if not sets.time.size:
        return PermutationTest(Fit(Status.NO_EVENTS))
    scores = cluster_residuals(MARTINGALE, data, sets, 0.0, "breslow")
    if (rows := chance.allocations) is not None:
        return _over_rows(scores, arm, rows if used.all() else rows[:, used])
    return _over_swaps(scores, arm, np.zeros_like(arm) if stratum is None else stratum, chance)


def _by_cluster(
    cells: Cells, values: NDArray[np.integer], used: NDArray[np.bool_]
) -> NDArray[np.int64] | None:
    """The one value of each cluster with people, or None if any cluster has two."""
    found = np.zeros(used.size, np.int64)
    found[cells.cluster] = values
    return found[used] if (found[cells.cluster] == values).all() else None


def _over_rows(
    scores: NDArray[np.float64], arm: NDArray[np.int64], rows: NDArray[np.int8]
) -> PermutationTest:
    observed = float(scores[arm == 1].sum())
    totals = _row_totals(scores, np.packbits(rows, axis=1, bitorder="little"))
    alike = np.abs(totals - observed) <= _ROUNDING * np.abs(scores).sum()
    exact = bool((rows[alike] == arm).all(axis=1).any())
    if not exact:  # the rows are then a sample of the set, which the trial's own must join
        totals = np.append(totals, observed)
    centre = float(totals.mean())
    return compare(observed - centre, totals - centre, exact)


def _over_swaps(
    scores: NDArray[np.float64], arm: NDArray[np.int64], stratum: NDArray[np.int64], chance: Chance
) -> PermutationTest:
    # In order of their scores, so that the draws do not depend on how clusters are labelled.
    least = np.full(stratum.max() + 1, inf)
    np.minimum.at(least, stratum, scores)
    group = np.unique(least.argsort().argsort()[stratum], return_inverse=True)[1]
    sizes, treated = np.bincount(group), np.bincount(group, arm).astype(np.int64)
    observed = float(scores[arm == 1].sum())  # centred, as each stratum's scores sum to zero
    scores = scores[np.lexsort((scores, group))]
    if count_listed(sizes, treated) == inf:
        drawn = _draw_totals(scores, sizes, treated, observed, *chance.to_draw())
        return compare(observed, np.append(drawn, observed), exact=False)
    by_stratum = map(_subset_sums, np.split(scores, np.cumsum(sizes)[:-1]), treated)
    totals = reduce(lambda so_far, sums: np.add.outer(so_far, sums).ravel(), by_stratum)
    return compare(observed, totals, exact=True)


def compare(observed: float, totals: NDArray[np.float64], exact: bool) -> PermutationTest:
    """`totals` include the observed one, so a Monte Carlo p is (1 + b) / (1 + draws)."""
    spread = sqrt(np.einsum("i,i", totals, totals) / totals.size)
    if spread < _ROUNDING:
        return PermutationTest(Fit(Status.NO_INFORMATION))
    distance = np.abs(totals)
    p, least = (
        float(np.count_nonzero(distance >= limit - _ROUNDING * spread) / totals.size)
        for limit in (abs(observed), distance.max())
    )
    mcse = 0.0 if exact else sqrt(p * (1 - p) / (totals.size - 1))
    fit = Fit(Status.OK, z=float(observed / spread), p=p, p_mcse=mcse, smallest_p=least)
    return PermutationTest(fit, exact, totals.size, mcse, least)


def _subset_sums(scores: NDArray[np.float64], chosen: int) -> NDArray[np.float64]:
    """The sum of every subset of `chosen` scores."""
    if 2 * chosen > scores.size:
        return float(scores.sum()) - _subset_sums(scores, scores.size - chosen)
    if chosen == 0:
        return np.zeros(1)
    sums = scores
    for size in range(1, chosen):
        # Sums stay ordered by their last member, so those that can take member m come first.
        members = range(size, scores.size - chosen + size + 1)
        sums = np.concatenate([sums[: comb(m, size)] + scores[m] for m in members])
    return sums


@kernel
def _row_totals(scores: NDArray[np.float64], packed: NDArray[np.uint8]) -> NDArray[np.float64]:
    """A byte holds eight clusters' arms, and a table the sum of scores for each such byte."""
    table, totals = np.zeros((packed.shape[1], 256)), np.empty(packed.shape[0])
    for c in range(scores.size):
        byte, bit = c >> 3, 1 << (c & 7)
        for lower in range(bit):
            table[byte, bit + lower] = table[byte, lower] + scores[c]
    for row in range(totals.size):
        total = 0.0
        for byte in range(packed.shape[1]):
            total += table[byte, packed[row, byte]]
        totals[row] = total
    return totals


@kernel
def _draw_totals(
    scores: NDArray[np.float64],
    sizes: NDArray[np.int64],
    treated: NDArray[np.int64],
    observed: float,
    draws: int,
    enough: int,
    rng: Generator,
) -> NDArray[np.float64]:
    """Choose each stratum's clusters by a partial shuffle of `scores`, grouped by stratum."""
    totals = np.empty(draws)
    for draw in range(draws):
        total, start = 0.0, 0
        for s in range(sizes.size):
            for i in range(treated[s]):
                here = np.uint64(start + i)
                there = np.uint64(start + i + int(rng.random() * (sizes[s] - i)))
                picked = scores[there]
                scores[there] = scores[here]
                scores[here] = picked
                total += picked
            start += sizes[s]
        totals[draw] = total
        enough -= abs(total) >= abs(observed)
        if not enough:
            return totals[: draw + 1]
    return totals
