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
from ...compiled import kernel, kernel_part
from ..corrections import MANCL_DEROUEN, corrected
from ..cox import BY_CONTESTED_ARMS, contested_arms
from ..follow_up import EveryEvent, Fit, FollowUp, Status
from ..ordering import BUCKETS_A_TIME, bucket_sort, place_in_buckets
from ..residuals import put_used_first
from ..wald import Estimate, sandwich

_MOST_STEPS = 60
_LONGEST_STEP = 3.0
_TOLERANCE = 5e-4  # of the last step, which leaves an error below its cube
_UNKNOWN = np.empty(0)
# How a fit can end. The first three are also the number of contested arms.
_FAILURES = (*BY_CONTESTED_ARMS[:2], Status.NOT_CONVERGED, Status.NO_EVENTS)
_NO_EVENTS, _TIED, _SOLVED = 3, 4, 5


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
    scores, parts = np.empty(data.clusters), np.empty(data.clusters)
    reports = events.person, events.time, events.type, events.confirmed
    given = data.arm, data.cluster, events.follow_up, *reports, weights
    ending, coef, information, used = _fit(*given, _UNKNOWN, scores, parts)
    if ending == _TIED:
        ending, coef, information, used = _fit(*given, np.unique(events.time), scores, parts)
    if ending != _SOLVED:
        return RateModel(Estimate(_FAILURES[ending]))
    return RateModel(Estimate(Status.OK, coef, information), scores[:used], parts[:used])


@kernel
def _fit(
    arm: NDArray[np.int8],
    cluster: NDArray[np.int32],
    follow_up: Floats,
    person: NDArray[np.int32],
    time: Floats,
    event_type: NDArray[np.int32],
    confirmed: NDArray[np.bool_],
    weights: Floats,
    distinct: Floats,
    scores: Floats,
    parts: Floats,
) -> tuple[int, float, float, int]:
    """How it ended; the estimate and its information; and the number of clusters with people,
    whose `scores` and `parts` of the information are filled in.

    Tied or crowded times must be given as `distinct` ones, in order. Some may be to spare.
    """
    who, weight, when = np.empty(time.size, np.uint32), np.empty(time.size), np.empty(time.size)
    kept = _weighted(arm, person, time, event_type, confirmed, weights, who, weight, when)
    if not kept:
        return _NO_EVENTS, nan, nan, 0
    who, when = who[:kept], when[:kept]
    times = distinct if distinct.size else when
    rows = times.size
    before, accrued = np.empty(BUCKETS_A_TIME * rows + 2, np.int32), np.empty(4 * rows + 4)
    ended = accrued[: rows + 2]  # needed no more by the time that is filled
    scale, in_order = bucket_sort(times, before, ended)
    if not in_order:
        return _TIED, nan, nan, 0
    last, row = np.empty(arm.size, np.int32), np.empty(kept, np.int32)
    place_in_buckets(ended, before, scale, follow_up, last)
    place_in_buckets(ended, before, scale, when, row)

    totals, at_risk = np.empty((2, rows)), np.empty((2, rows))
    rough = _count(last, arm, row, who, weight, before, totals, at_risk)
    arms = contested_arms(totals, at_risk)
    converged, coef = _solve(totals, at_risk, rough) if arms == 2 else (False, nan)
    if not converged:
        return arms, nan, nan, 0
    shares = np.empty(rows)
    information = _accrue(totals, at_risk, exp(coef), shares, accrued)
    _add_events(shares, row, who, weight, arm, cluster, scores, parts)
    used = _add_people(accrued, last, arm, cluster, scores, parts, np.empty(parts.size, np.bool_))
    return _SOLVED, coef, information, used


@kernel_part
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


@kernel_part
def _count(
    last: NDArray[np.int32],
    arm: NDArray[np.int8],
    row: NDArray[np.int32],
    person: NDArray[np.uint32],
    weight: Floats,
    leaving: NDArray[np.int32],
    totals: Floats,
    at_risk: Floats,
) -> float:
    """Fill in the events' weight and the number at risk, by arm and event time.

    Return the logarithm of the Mantel-Haenszel ratio. `leaving` is scratch space.
    """
    for way in range(2 * totals.shape[1] + 2):
        leaving[way] = 0
    for k in range(totals.shape[1]):
        totals[0, k] = totals[1, k] = 0.0
    for i in range(arm.size):
        leaving[np.uint32(2 * last[i] + 2 + arm[i])] += 1
    for j in range(person.size):
        totals[np.uint8(arm[person[j]]), np.uint32(row[j])] += weight[j]
    control = intervention = above = below = 0.0
    for k in range(totals.shape[1], 0, -1):
        own = np.uint64(k - 1)
        control += leaving[np.uint64(2 * k)]
        intervention += leaving[np.uint64(2 * k + 1)]
        at_risk[0, own], at_risk[1, own] = control, intervention
        share = intervention / (control + intervention)
        above, below = above + totals[1, own] * (1 - share), below + totals[0, own] * share
    return log(above / below)


@kernel_part
def _solve(totals: Floats, at_risk: Floats, coef: float) -> tuple[bool, float]:
    """Newton's method from `coef`, halving a step that leaves the bracket.

    The last step allows for the score's curvature, so one pass is usually enough.
    """
    low, high = -inf, inf
    for _ in range(_MOST_STEPS):
        ratio, score, information, skew = exp(coef), 0.0, 0.0, 0.0
        for k in range(totals.shape[1]):
            share = ratio * at_risk[1, k] / (at_risk[0, k] + ratio * at_risk[1, k])
            expected = (totals[0, k] + totals[1, k]) * share
            spread = expected * (1 - share)
            score += totals[1, k] - expected
            information, skew = information + spread, skew + spread * share
        step = score / information
        if abs(step) < _TOLERANCE:
            return True, coef + step - step * step * (0.5 - skew / information)
        if score > 0:
            low = coef
        else:
            high = coef
        coef += step if abs(step) < _LONGEST_STEP else step / abs(step) * _LONGEST_STEP
        if not low < coef < high:
            coef = (low + high) / 2
    return False, coef


@kernel_part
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


@kernel_part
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
    score = part = 0.0
    for j in range(person.size):
        own, share = cluster[person[j]], shares[np.uint32(row[j])]
        score += weight[j] * (arm[person[j]] - share)
        part += weight[j] * share * (1 - share)
        if j + 1 == person.size or cluster[person[j + 1]] != own:
            scores[own], parts[own] = scores[own] + score, parts[own] + part
            score = part = 0.0


@kernel_part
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
