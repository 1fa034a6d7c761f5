"""The Andersen-Gill model of weighted events, for people who are all at risk from time 0.

A weight marks an event, and leaves the risk sets alone. Tied events share one risk set, as
Breslow has it, so a person may have several at once. Rows of intervals need none of this: on them
the Cox model is already Andersen and Gill's.
"""

from math import exp, inf, log, nan
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....analytic.trial import Floats
from ...compiled import kernel, lean_kernel
from ..corrections import MANCL_DEROUEN, corrected
from ..cox import BY_CONTESTED_ARMS, contested_arms
from ..follow_up import EveryEvent, Fit, FollowUp, Status
from ..ordering import Ordering
from ..residuals import put_used_first
from ..wald import Estimate, sandwich

_MOST_STEPS = 60
_LONGEST_STEP = 3.0
_TOLERANCE = 1e-6  # of Newton's last step, which leaves an error of about its square


class RateModel(NamedTuple):
    """The estimate, and the score and information of each cluster that has people."""

    estimate: Estimate
    scores: Floats = np.empty(0)
    information: Floats = np.empty(0)

    def fit(self, *, few_clusters: bool) -> Fit:
        """By the cluster sandwich, with the Mancl-DeRouen correction if for `few_clusters`."""
        if self.estimate.status is not Status.OK:
            return Fit(self.estimate.status)
        if few_clusters:
            return corrected(*self, MANCL_DEROUEN)
        return sandwich(self.estimate, self.scores)


def outcome_weights(events: EveryEvent) -> Floats:
    """1 for a confirmed event that the outcome counts."""
    weights = np.zeros((2, events.counted.size, 2))
    weights[..., 1] = events.counted
    return weights


def andersen_gill(data: FollowUp, events: EveryEvent, weights: Floats) -> RateModel:
    """`weights` are indexed by arm, type, and whether the event was confirmed."""
    size = events.person.size
    person, weight, time = np.empty(size, np.uint32), np.empty(size), np.empty(size)
    reports = events.person, events.time, events.type, events.confirmed
    kept = _weighted(data.arm, *reports, weights, person, weight, time)
    ordering, time = Ordering(time[:kept]), time[:kept]
    rows, last, row = ordering.times.size, ordering.place(events.follow_up), ordering.place(time)
    if not rows:
        return RateModel(Estimate(Status.NO_EVENTS))
    scores, parts = np.empty(data.clusters), np.empty(data.clusters)
    whose = data.arm, data.cluster, person[:kept]
    arms, converged, coef, information, used = _fit(rows, last, row, *whose, weight, scores, parts)
    if not converged:
        return RateModel(Estimate(Status.NOT_CONVERGED if arms == 2 else BY_CONTESTED_ARMS[arms]))
    return RateModel(Estimate(Status.OK, coef, information), scores[:used], parts[:used])


@kernel
def _fit(
    rows: int,
    last: NDArray[np.int32],
    row: NDArray[np.int32],
    arm: NDArray[np.int8],
    cluster: NDArray[np.int32],
    person: NDArray[np.uint32],
    weight: Floats,
    scores: Floats,
    parts: Floats,
) -> tuple[int, bool, float, float, int]:
    """The `contested_arms`; whether there is an estimate; it and its information; and the number
    of clusters with people, whose `scores` and `parts` of the information are filled in.
    """
    totals, at_risk = np.empty((2, rows)), np.empty((2, rows))
    _count(last, arm, row, person, weight, np.empty(2 * rows + 2, np.int32), totals, at_risk)
    arms = contested_arms(totals, at_risk)
    converged, coef = _solve(totals, at_risk) if arms == 2 else (False, nan)
    if not converged:
        return arms, False, nan, nan, 0
    shares, accrued = np.empty(rows), np.empty(4 * rows + 4)
    information = _accrue(totals, at_risk, exp(coef), shares, accrued)
    _add_events(shares, row, person, weight, arm, cluster, scores, parts)
    used = _add_people(accrued, last, arm, cluster, scores, parts, np.empty(parts.size, np.bool_))
    return arms, True, coef, information, used


@lean_kernel
def _weighted(
    arm: NDArray[np.int8],
    person: NDArray[np.int32],
    time: Floats,
    event_type: NDArray[np.int32],
    confirmed: NDArray[np.bool_],
    weights: Floats,
    whose: NDArray[np.uint32],
    weight: Floats,
    when: Floats,
) -> int:
    """List `whose`, `weight` and `when` for the events with any weight, and count them."""
    kept = 0
    for j in range(person.size):
        i, place = np.uint32(person[j]), np.uint64(kept)
        own = weights[np.uint8(arm[i]), np.uint32(event_type[j]), np.uint8(confirmed[j])]
        whose[place], weight[place], when[place] = i, own, time[j]
        kept += own > 0
    return kept


@lean_kernel
def _count(
    last: NDArray[np.int32],
    arm: NDArray[np.int8],
    row: NDArray[np.int32],
    person: NDArray[np.uint32],
    weight: Floats,
    leaving: NDArray[np.int32],
    totals: Floats,
    at_risk: Floats,
) -> None:
    """Fill in the events' weight and the number at risk, by arm and event time."""
    for way in range(leaving.size):
        leaving[way] = 0
    for k in range(totals.shape[1]):
        totals[0, k] = totals[1, k] = 0.0
    for i in range(arm.size):
        leaving[np.uint32(2 * last[i] + 2 + arm[i])] += 1
    for j in range(person.size):
        totals[np.uint8(arm[person[j]]), np.uint32(row[j])] += weight[j]
    control = intervention = 0
    for k in range(totals.shape[1], 0, -1):
        control += leaving[np.uint64(2 * k)]
        intervention += leaving[np.uint64(2 * k + 1)]
        at_risk[0, np.uint64(k - 1)], at_risk[1, np.uint64(k - 1)] = control, intervention


@lean_kernel
def _solve(totals: Floats, at_risk: Floats) -> tuple[bool, float]:
    """Newton's method from the Mantel-Haenszel ratio, halving a step that leaves the bracket."""
    above = below = 0.0
    for k in range(totals.shape[1]):
        each = 1 / (at_risk[0, k] + at_risk[1, k])
        above += totals[1, k] * at_risk[0, k] * each
        below += totals[0, k] * at_risk[1, k] * each
    coef, low, high = log(above / below), -inf, inf
    for _ in range(_MOST_STEPS):
        ratio, score, information = exp(coef), 0.0, 0.0
        for k in range(totals.shape[1]):
            share = ratio * at_risk[1, k] / (at_risk[0, k] + ratio * at_risk[1, k])
            expected = (totals[0, k] + totals[1, k]) * share
            score += totals[1, k] - expected
            information += expected * (1 - share)
        step = score / information
        if abs(step) < _TOLERANCE:
            return True, coef + step
        if score > 0:
            low = coef
        else:
            high = coef
        coef += step if abs(step) < _LONGEST_STEP else step / abs(step) * _LONGEST_STEP
        if not low < coef < high:
            coef = (low + high) / 2
    return False, coef


@lean_kernel
def _accrue(
    totals: Floats, at_risk: Floats, ratio: float, shares: Floats, accrued: Floats
) -> float:
    """Return the information. Fill in the intervention's share of each row's risk, and what being
    at risk adds to the SCORE and INFORMATION of `residuals`, by last row + 1, arm and kind.
    """
    information = score0 = score1 = tilt0 = tilt1 = 0.0
    accrued[0] = accrued[1] = accrued[2] = accrued[3] = 0.0
    for k in range(shares.size):
        total, each = totals[0, k] + totals[1, k], 1 / (at_risk[0, k] + ratio * at_risk[1, k])
        shares[k] = share = ratio * at_risk[1, k] * each
        information += total * share * (1 - share)
        control, intervention = share * total * each, (share - 1) * total * each * ratio
        score0, score1 = score0 + control, score1 + intervention
        tilt0, tilt1 = tilt0 - control * (1 - 2 * share), tilt1 - intervention * (1 - 2 * share)
        accrued[np.uint64(4 * k + 4)], accrued[np.uint64(4 * k + 5)] = score0, tilt0
        accrued[np.uint64(4 * k + 6)], accrued[np.uint64(4 * k + 7)] = score1, tilt1
    return information


@lean_kernel
def _add_events(
    shares: Floats,
    row: NDArray[np.int32],
    person: NDArray[np.uint32],
    weight: Floats,
    arm: NDArray[np.int8],
    cluster: NDArray[np.int32],
    scores: Floats,
    parts: Floats,
) -> None:
    for c in range(scores.size):
        scores[c] = parts[c] = 0.0
    for j in range(person.size):
        own, share = np.uint32(cluster[person[j]]), shares[np.uint32(row[j])]
        scores[own] += weight[j] * (arm[person[j]] - share)
        parts[own] += weight[j] * share * (1 - share)


@lean_kernel
def _add_people(
    accrued: Floats,
    last: NDArray[np.int32],
    arm: NDArray[np.int8],
    cluster: NDArray[np.int32],
    scores: Floats,
    parts: Floats,
    used: NDArray[np.bool_],
) -> int:
    """Put first the clusters that have people, and return their number.

    Any order will do, but grouped by cluster is fastest.
    """
    for c in range(used.size):
        used[c] = False
    score = part = 0.0
    for i in range(arm.size):
        slot = 4 * last[i] + 4 + 2 * arm[i]
        score, part = score + accrued[np.uint64(slot)], part + accrued[np.uint64(slot + 1)]
        if i + 1 == arm.size or cluster[i + 1] != cluster[i]:
            own = np.uint32(cluster[i])
            scores[own], parts[own], used[own] = scores[own] + score, parts[own] + part, True
            score = part = 0.0
    put_used_first(scores, used)
    return put_used_first(parts, used)
