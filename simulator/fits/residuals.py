"""Residuals of the Cox model with the arm alone, summed by cluster.

What a person accrues by being at risk, and what an event adds, depend only on the arm and the row
of the risk table. So both are tabulated, and people and events are visited once, to look theirs up.
An interval accrues as much as follow-up to its end, less follow-up to its start.
"""

from math import exp

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Floats
from ..compiled import kernel, kernel_part
from .follow_up import FollowUp, Ties
from .risk_sets import NO_CODES, Codes, RiskSets

# With e the intervention's share of the risk, dM = dN − dA, and dA the fitted intensity:
MARTINGALE = 0  # ∫ dM
SCORE = 1  # ∫ (arm − e) dM
INFORMATION = 2  # −d SCORE / d coef = ∫ e(1 − e) dM + ∫ (arm − e)² dA


def cluster_residuals(
    kind: int, data: FollowUp, sets: RiskSets, coef: float, ties: Ties
) -> NDArray[np.float64]:
    """One sum for each cluster that has people, in the order of their codes."""
    table = _tabulate(kind, sets.first, sets.events, sets.at_risk, exp(coef), ties == "efron")
    people = data.arm, data.cluster, sets.last, NO_CODES if sets.entry is None else sets.entry
    return _look_up(table, data.clusters, *people, sets.person, sets.row, sets.weight)


def sum_by_cluster(data: FollowUp, values: NDArray[np.float64]) -> NDArray[np.float64]:
    """The same sums, for residuals that have been worked out person by person."""
    sums = np.bincount(data.cluster, values)[np.bincount(data.cluster) > 0]
    return np.asarray(sums, np.float64)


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
def _tabulate(
    kind: int, first: NDArray[np.int64], events: Floats, at_risk: Floats, ratio: float, efron: bool
) -> Floats:
    """By row + 1: what has accrued in each arm, and then what an event adds in each."""
    table = np.empty((events.shape[1] + 1, 4))
    table[0, 0] = table[0, 1] = 0.0
    for s in range(first.size - 1):
        accrued0 = accrued1 = 0.0
        for k in range(np.uint64(first[s]), np.uint64(first[s + 1])):
            tied = events[0, k] + events[1, k]
            if not efron or tied == 1:
                added0, added1, drift0, drift1 = _term(kind, at_risk[0, k], at_risk[1, k], ratio)
                accrued0, accrued1 = accrued0 - tied * drift0, accrued1 - tied * drift1
            else:
                added0 = added1 = 0.0
                for j in range(int(tied)):
                    gone = j / tied
                    control = at_risk[0, k] - gone * events[0, k]
                    intervention = at_risk[1, k] - gone * events[1, k]
                    jump0, jump1, drift0, drift1 = _term(kind, control, intervention, ratio)
                    accrued0, accrued1 = accrued0 - drift0, accrued1 - drift1
                    added0 += jump0 / tied + drift0 * gone
                    added1 += jump1 / tied + drift1 * gone
            own = k + np.uint64(1)
            table[own, 0], table[own, 1] = accrued0, accrued1
            table[own, 2], table[own, 3] = added0, added1
    return table


@kernel
def _look_up(
    table: Floats,
    clusters: int,
    arm: NDArray[np.int8],
    cluster: Codes,
    last: Codes,
    entry: Codes,
    person: Codes,
    row: Codes,
    weight: Floats,
) -> Floats:
    """There must be at least one person. Any order will do, but grouped by cluster is fastest."""
    sums, used = np.zeros(clusters), np.zeros(clusters, np.bool_)
    current, running = np.uint32(cluster[0]), 0.0
    for i in range(arm.size):
        if np.uint32(cluster[i]) != current:
            sums[current], used[current] = running, True
            current = np.uint32(cluster[i])
            running = sums[current]
        running += table[np.uint32(last[i] + 1), np.uint8(arm[i])]
    sums[current], used[current] = running, True
    for i in range(entry.size):
        sums[np.uint32(cluster[i])] -= table[np.uint32(entry[i] + 1), np.uint8(arm[i])]
    for j in range(row.size):
        who = np.uint32(person[j])
        added = table[np.uint32(row[j] + 1), np.uint8(arm[who] + 2)]
        sums[np.uint32(cluster[who])] += weight[j] * added
    kept = 0
    for code in range(clusters):
        sums[kept] = sums[code]
        kept += used[code]
    return sums[:kept]
