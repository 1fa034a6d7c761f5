"""The Andersen-Gill model of weighted events, for people who are all at risk from time 0.

A weight marks an event, and leaves the risk sets alone. Tied events share one risk set, as
Breslow has it, so a person may have several at once. Rows of intervals need none of this: on them
the Cox model is already Andersen and Gill's.
"""

from math import exp, inf, log
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....analytic.trial import Floats
from ...compiled import kernel
from ..corrections import corrected, mancl_derouen
from ..cox import existence
from ..follow_up import EveryEvent, Fit, FollowUp, Status
from ..risk_sets import place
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
            return corrected(*self, mancl_derouen)
        return sandwich(self.estimate, self.scores)


def outcome_weights(events: EveryEvent) -> Floats:
    """1 for a confirmed event that the outcome counts."""
    weights = np.zeros((2, events.counted.size, 2))
    weights[..., 1] = events.counted
    return weights


def andersen_gill(data: FollowUp, events: EveryEvent, weights: Floats) -> RateModel:
    """`weights` are indexed by arm, type, and whether the event was confirmed."""
    person, weight, times, event_times = _weighted(
        events.follow_up,
        data.arm,
        events.person,
        events.time,
        events.type,
        events.confirmed,
        weights,
    )
    event_times.sort()
    rows, last = place(event_times, times)
    totals, at_risk = _count(rows, last, data.arm, person, weight)
    if (status := existence(totals, at_risk)) is not Status.OK:
        return RateModel(Estimate(status))
    converged, coef = _solve(totals, at_risk)
    if not converged:
        return RateModel(Estimate(Status.NOT_CONVERGED))
    information, scores, shares = _by_cluster(
        totals, at_risk, exp(coef), last, data.arm, data.cluster, data.clusters, person, weight
    )
    return RateModel(Estimate(Status.OK, coef, information), scores, shares)


@kernel
def _weighted(
    follow_up: Floats,
    arm: NDArray[np.int8],
    person: NDArray[np.int32],
    time: Floats,
    event_type: NDArray[np.int32],
    confirmed: NDArray[np.bool_],
    weights: Floats,
) -> tuple[NDArray[np.uint32], Floats, Floats, Floats]:
    """Of the events with any weight: whose, the weight, and the time, first after everyone's end
    of follow-up and then alone, before an infinity.
    """
    people, size = follow_up.size, person.size + 1
    whose, weight = np.empty(size, np.uint32), np.empty(size)
    times, event_times = np.empty(people + size), np.empty(size)
    count = np.uint64(0)
    for j in range(person.size):
        i = np.uint32(person[j])
        own = weights[np.uint8(arm[i]), np.uint32(event_type[j]), np.uint8(confirmed[j])]
        whose[count], weight[count], event_times[count] = i, own, time[j]
        count += np.uint64(own > 0)
    kept = np.int64(count)
    event_times[kept] = inf
    for i in range(people):
        times[i] = follow_up[i]
    later = times[people:]
    for j in range(kept):
        later[j] = event_times[j]
    return whose[:kept], weight[:kept], times[: people + kept], event_times[: kept + 1]


@kernel
def _count(
    rows: int,
    last: NDArray[np.int32],
    arm: NDArray[np.int8],
    person: NDArray[np.uint32],
    weight: Floats,
) -> tuple[Floats, Floats]:
    """The events' weight and the number at risk, by arm and event time."""
    leaving, row = np.zeros((rows + 1, 2), np.int32), last[arm.size :]
    for i in range(arm.size):
        leaving[np.uint32(last[i] + 1), np.uint8(arm[i])] += 1
    totals, at_risk = np.zeros((2, rows)), np.empty((2, rows))
    for j in range(person.size):
        totals[np.uint8(arm[person[j]]), np.uint32(row[j])] += weight[j]
    control = intervention = 0
    for k in range(rows, 0, -1):
        control += leaving[np.uint32(k), 0]
        intervention += leaving[np.uint32(k), 1]
        at_risk[0, np.uint32(k - 1)], at_risk[1, np.uint32(k - 1)] = control, intervention
    return totals, at_risk


@kernel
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


@kernel
def _by_cluster(
    totals: Floats,
    at_risk: Floats,
    ratio: float,
    last: NDArray[np.int32],
    arm: NDArray[np.int8],
    cluster: NDArray[np.int32],
    clusters: int,
    person: NDArray[np.uint32],
    weight: Floats,
) -> tuple[float, Floats, Floats]:
    """The information, and each cluster's SCORE and INFORMATION as `residuals` defines them."""
    rows = totals.shape[1]
    shares, accrued = np.empty(rows), np.empty(4 * rows + 4)  # by last row + 1, arm and kind
    accrued[0] = accrued[1] = accrued[2] = accrued[3] = 0.0
    information = score0 = score1 = part0 = part1 = 0.0
    for k in range(rows):
        each = 1 / (at_risk[0, k] + ratio * at_risk[1, k])
        shares[k] = share = ratio * at_risk[1, k] * each
        total, tilt = totals[0, k] + totals[1, k], 1 - 2 * share
        information += total * share * (1 - share)
        control, intervention = share * total * each, (share - 1) * total * each * ratio
        accrued[4 * k + 4] = score0 = score0 + control
        accrued[4 * k + 5] = part0 = part0 - control * tilt
        accrued[4 * k + 6] = score1 = score1 + intervention
        accrued[4 * k + 7] = part1 = part1 - intervention * tilt

    # Sums stay in registers for as long as the cluster is the same.
    scores, parts, used = np.zeros(clusters), np.zeros(clusters), np.zeros(clusters, np.bool_)
    current, score, part = np.uint32(cluster[0]), 0.0, 0.0
    for i in range(arm.size):
        if np.uint32(cluster[i]) != current:
            scores[current], parts[current], used[current] = score, part, True
            current = np.uint32(cluster[i])
            score, part = scores[current], parts[current]
        slot = 4 * (last[i] + 1) + 2 * arm[i]
        score, part = score + accrued[np.uint64(slot)], part + accrued[np.uint64(slot + 1)]
    used[current], row = True, last[arm.size :]
    for j in range(person.size):
        if np.uint32(cluster[person[j]]) != current:
            scores[current], parts[current] = score, part
            current = np.uint32(cluster[person[j]])
            score, part = scores[current], parts[current]
        share = shares[np.uint32(row[j])]
        score += weight[j] * (arm[person[j]] - share)
        part += weight[j] * share * (1 - share)
    scores[current], parts[current], kept = score, part, 0
    for code in range(clusters):
        scores[kept], parts[kept] = scores[code], parts[code]
        kept += used[code]
    return information, scores[:kept], parts[:kept]
