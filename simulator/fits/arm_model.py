"""Cox's model with the arm alone: its residuals, and its tests by each kind of variance.

What a person accrues by being at risk depends only on their arm and their row of the risk table.
So it is tabulated, and people are visited once, to look theirs up. An interval accrues as much as
follow-up to its end, less follow-up to its start.
"""

from math import exp
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Floats
from ..compiled import kernel
from .bias_reduced import WorkingModel, bias_reduced
from .cells import Cells
from .corrections import CORRECTIONS, corrected
from .follow_up import Fit, Status, Ties
from .risk_sets import Codes, RiskSets
from .wald import Estimate, sandwich


class Residuals(NamedTuple):
    """With e the intervention's share of the risk, dA the fitted intensity, and dM = dN − dA.

    Each cell has its `expected` events ∫ dA, its `exposure`, which is that in the control arm, its
    `martingale` ∫ dM and its `score` ∫ (arm − e) dM. Each cluster with people has its score, and
    its information, which is −d score / d coef.
    """

    expected: Floats
    exposure: Floats
    martingale: Floats
    score: Floats
    cluster_score: Floats
    cluster_information: Floats


def residuals(cells: Cells, sets: RiskSets, coef: float, ties: Ties) -> Residuals:
    by_cell = cells.first, cells.of_row, cells.cluster, cells.arm
    return Residuals._make(_residuals(sets, *by_cell, exp(coef), ties == "efron"))


class ArmModel:
    """It is stratified if `sets` are. On those of every event it is Andersen and Gill's."""

    def __init__(self, cells: Cells, sets: RiskSets, ties: Ties, estimate: Estimate) -> None:
        self.cells, self.estimate = cells, estimate
        if estimate.status is Status.OK:
            self.residuals = residuals(cells, sets, estimate.coef, ties)

    def robust(self, correction: str | None = None) -> Fit:
        """By the cluster sandwich, with any `correction` for few clusters."""
        if self.estimate.status is not Status.OK:
            return Fit(self.estimate.status)
        scores, information = self.residuals.cluster_score, self.residuals.cluster_information
        if correction is None:
            return sandwich(self.estimate, scores)
        return corrected(self.estimate, scores, information, CORRECTIONS[correction])

    def bias_reduced(self) -> Fit:
        """The working model is Poisson, with the fitted events of Cox's as its means."""
        status, coef, information = self.estimate
        if status is not Status.OK:
            return Fit(status)
        expected, exposure, martingale, score, *_ = self.residuals
        model = WorkingModel(self.cells, expected, martingale, exposure)
        return bias_reduced(coef, score / information, model)


@kernel
def _residuals(
    sets: RiskSets,
    first: NDArray[np.int64],
    of_row: Codes,
    cluster: Codes,
    arm: NDArray[np.int8],
    ratio: float,
    efron: bool,
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats]:
    """All of them follow from sums of 1, e and e²: over a cell's events, and by dA / its risk."""
    strata, _, events, at_risk, person, row, weight, last, entry = sets
    accrued, sums = np.empty((events.shape[1] + 1, 3)), np.zeros((arm.size, 6))
    accrued[0, 0] = accrued[0, 1] = accrued[0, 2] = 0.0  # by row + 1
    event, one = np.uint64(0), np.uint64(1)
    for s in range(strata.size - 1):
        h0 = h1 = h2 = 0.0
        for k in range(np.uint64(strata[s]), np.uint64(strata[s + 1])):
            tied, inverse = events[0, k] + events[1, k], 1 / (at_risk[0, k] + ratio * at_risk[1, k])
            e1, missed0, missed1, missed2 = ratio * at_risk[1, k] * inverse, 0.0, 0.0, 0.0
            e2, hazard = e1 * e1, inverse if efron else tied * inverse
            h0, h1, h2 = h0 + hazard, h1 + hazard * e1, h2 + hazard * e2
            if efron and tied > 1:
                for j in range(1, int(tied)):
                    gone = j / tied  # Efron lets the tied people leave in equal parts
                    treated = ratio * (at_risk[1, k] - gone * events[1, k])
                    hazard = 1 / (at_risk[0, k] - gone * events[0, k] + treated)
                    e = treated * hazard
                    e1, e2 = e1 + e, e2 + e * e
                    h0, h1, h2 = h0 + hazard, h1 + hazard * e, h2 + hazard * e * e
                    missed0, missed1 = missed0 + gone * hazard, missed1 + gone * hazard * e
                    missed2 += gone * hazard * e * e
                e1, e2 = e1 / tied, e2 / tied
            accrued[k + one, 0], accrued[k + one, 1], accrued[k + one, 2] = h0, h1, h2
            while event < np.uint64(row.size) and np.uint64(row[event]) == k:
                own, size = np.uint32(of_row[np.uint32(person[event])]), weight[event]
                sums[own, 0] += size
                sums[own, 1] += size * e1
                sums[own, 2] += size * e2
                if missed0:
                    sums[own, 3] -= missed0
                    sums[own, 4] -= missed1
                    sums[own, 5] -= missed2
                event += one

    clusters = 0
    for code in cluster:
        clusters = max(clusters, code + 1)
    expected, exposure, martingale = np.empty(arm.size), np.empty(arm.size), np.empty(arm.size)
    score, used = np.empty(arm.size), np.zeros(clusters, np.bool_)
    cluster_score, cluster_information = np.zeros(clusters), np.zeros(clusters)
    for c in range(arm.size):
        n, e1, e2 = sums[c, 0], sums[c, 1], sums[c, 2]
        h0, h1, h2 = sums[c, 3], sums[c, 4], sums[c, 5]
        for i in range(np.uint64(first[c]), np.uint64(first[c + 1])):
            at = np.uint32(last[i] + 1)
            h0, h1, h2 = h0 + accrued[at, 0], h1 + accrued[at, 1], h2 + accrued[at, 2]
        for i in range(np.uint64(first[c]), np.uint64(first[c + 1] if entry.size else 0)):
            at = np.uint32(entry[i] + 1)
            h0, h1, h2 = h0 - accrued[at, 0], h1 - accrued[at, 1], h2 - accrued[at, 2]
        a, risk, own = arm[c], ratio if arm[c] else 1.0, np.uint32(cluster[c])
        exposure[c], expected[c], martingale[c] = h0, risk * h0, n - risk * h0
        score[c] = a * n - e1 - risk * (a * h0 - h1)
        cluster_score[own] += score[c]
        # ∫ e(1 − e) dM + ∫ (arm − e)² dA
        cluster_information[own] += e1 - e2 + risk * (a * h0 - (1 + 2 * a) * h1 + 2 * h2)
        used[own] = True
    kept = 0
    for code in range(clusters):
        cluster_score[kept] = cluster_score[code]
        cluster_information[kept] = cluster_information[code]
        kept += used[code]
    return expected, exposure, martingale, score, cluster_score[:kept], cluster_information[:kept]
