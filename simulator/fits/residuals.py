"""Residuals of the Cox model with the arm alone, summed by cluster.

A person's residual depends only on their arm, their last row of the risk table and whether they
had the event. So each kind is tabulated by row, and people are visited once, to look theirs up.
An interval's residual is that at its end, less that of someone censored at its start.
"""

from math import exp

import numpy as np
from numpy.typing import NDArray

from ..compiled import kernel, kernel_part
from .follow_up import FollowUp, Ties
from .risk_sets import Counts, RiskSets, ways_of_leaving

# With e the intervention's share of the risk, dM = dN − dA, and dA the fitted intensity:
MARTINGALE = 0  # ∫ dM
SCORE = 1  # ∫ (arm − e) dM
INFORMATION = 2  # −d SCORE / d coef = ∫ e(1 − e) dM + ∫ (arm − e)² dA


def cluster_residuals(
    kind: int, data: FollowUp, sets: RiskSets, coef: float, ties: Ties
) -> NDArray[np.float64]:
    """One sum for each cluster that has people, in the order of their codes."""
    table = np.empty(4 * sets.time.size + 1)
    tabulate(kind, sets.first, sets.events, sets.at_risk, exp(coef), ties == "efron", table)
    sums = _by_cluster(table, sets.last, data.status, data)
    if sets.entry is not None:
        sums -= _by_cluster(table, sets.entry, np.zeros_like(data.status), data)
    return sums


def sum_by_cluster(data: FollowUp, values: NDArray[np.float64]) -> NDArray[np.float64]:
    """The same sums, for residuals that have been worked out person by person."""
    sums = np.bincount(data.cluster, values)[np.bincount(data.cluster) > 0]
    return np.asarray(sums, np.float64)


def _by_cluster(
    table: NDArray[np.float64], last: NDArray[np.int32], status: NDArray[np.int8], data: FollowUp
) -> NDArray[np.float64]:
    sums, used = np.empty(data.clusters), np.empty(data.clusters, np.bool_)
    ways = ways_of_leaving(table.size // 4, last, status, data.arm)
    return sums[: look_up(table, ways, data.cluster, sums, used)]


@kernel_part
def _term(
    kind: int, control: float, intervention: float, ratio: float
) -> tuple[float, float, float, float]:
    """At one event, what it adds to its own person in each arm, then takes from all at risk."""
    hazard = 1 / (control + ratio * intervention)
    share = ratio * intervention * hazard
    if kind == SCORE:
        return -share, 1 - share, -share * hazard, (1 - share) * hazard * ratio
    if kind == MARTINGALE:
        return 1.0, 1.0, hazard, hazard * ratio
    spread, tilt = share * (1 - share), (1 - 2 * share) * hazard
    return spread, spread, share * tilt, (share - 1) * tilt * ratio


@kernel
def tabulate(
    kind: int,
    first: NDArray[np.int64],
    events: Counts,
    at_risk: Counts,
    ratio: float,
    efron: bool,
    table: NDArray[np.float64],
) -> None:
    """Fill `table` with the residual of each way of leaving."""
    rows, table[-1] = np.uint64(events.shape[1]), 0.0
    for s in range(first.size - 1):
        accrued0 = accrued1 = 0.0
        for k in range(np.uint64(first[s]), np.uint64(first[s + 1])):
            tied = events[0, k] + events[1, k]
            if tied == 1:  # the usual case, spared the loop below
                jump0, jump1, drift0, drift1 = _term(kind, at_risk[0, k], at_risk[1, k], ratio)
                accrued0, accrued1 = accrued0 - drift0, accrued1 - drift1
                failed0, failed1 = accrued0 + jump0, accrued1 + jump1
            else:
                failed0, failed1 = accrued0, accrued1
                for j in range(int(tied)):
                    gone = efron * j / tied
                    control = at_risk[0, k] - gone * events[0, k]
                    intervention = at_risk[1, k] - gone * events[1, k]
                    jump0, jump1, drift0, drift1 = _term(kind, control, intervention, ratio)
                    accrued0, accrued1 = accrued0 - drift0, accrued1 - drift1
                    failed0 += jump0 / tied - drift0 * (1 - gone)
                    failed1 += jump1 / tied - drift1 * (1 - gone)
            table[k], table[k + rows] = accrued0, accrued1
            table[k + rows + rows], table[k + rows + rows + rows] = failed0, failed1


@kernel
def look_up(
    table: NDArray[np.float64],
    ways: NDArray[np.uint32],
    cluster: NDArray[np.int32],
    sums: NDArray[np.float64],
    used: NDArray[np.bool_],
) -> int:
    """Put first the `sums` of the clusters that have people, and return their number.

    There must be at least one person. Any order will do, but grouped by cluster is fastest.
    """
    for c in range(sums.size):
        sums[c], used[c] = 0.0, False
    current, running = np.uint32(cluster[0]), 0.0
    for i in range(ways.size):
        if np.uint32(cluster[i]) != current:
            sums[current], used[current] = running, True
            current = np.uint32(cluster[i])
            running = sums[current]
        running += table[ways[i]]
    sums[current], used[current] = running, True
    return put_used_first(sums, used)


@kernel_part
def put_used_first(sums: NDArray[np.float64], used: NDArray[np.bool_]) -> int:
    """Close up the `sums` of the clusters that are `used`, and return their number."""
    kept = 0
    for c in range(sums.size):
        sums[kept] = sums[c]
        kept += used[c]
    return kept
