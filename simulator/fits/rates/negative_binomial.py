"""The negative binomial model of each person's count, with their time at risk as its offset.

A count has the mean μ = rate × time, with a rate for each arm, and the variance μ + kμ². The
dispersion k is the variance of a gamma frailty of the person. All three are found by maximum
likelihood, as by R's `glm.nb`. The cluster sandwich takes k as known, as `vcovCL` does.
"""

from math import exp, log

import numpy as np
from numpy.typing import NDArray

from ....analytic.trial import Floats
from ...compiled import kernel
from ..bias_reduced import WorkingModel, bias_reduced
from ..cells import cells_of
from ..follow_up import EVENT, Fit, FollowUp, Status
from ..wald import Estimate, sandwich

_MOST_STEPS = 100
_TOLERANCE = 1e-5  # of Newton's last step, which leaves an error of about its square
_LEAST_DISPERSION = 1e-4  # below this the counts are Poisson, and rounding swamps k's score
_HUGE = 1e150


def negative_binomial(data: FollowUp, *, corrected: bool = False) -> Fit:
    """The fit's `variance` is the dispersion. A `corrected` sandwich is the bias-reduced one."""
    count, exposure, arm, cluster = _by_person(data)
    events, time_at_risk = _totals(count, exposure, arm)
    if not (events[0] or events[1]):
        return Fit(Status.NO_EVENTS)
    if not (time_at_risk[0] and time_at_risk[1]):
        return Fit(Status.NO_INFORMATION)
    if not (events[0] and events[1]):
        return Fit(Status.INFINITE_ESTIMATE)
    rate = events / time_at_risk
    converged, dispersion = _maximise(count, exposure, arm, events, rate)
    if not converged:
        return Fit(Status.NOT_CONVERGED)
    if corrected:
        people = FollowUp(exposure, np.zeros_like(arm), arm, cluster, data.clusters)
        return _corrected(people, count, rate, dispersion)._replace(variance=dispersion)
    information, scores = _by_cluster(
        count, exposure, arm, cluster, data.clusters, rate, dispersion
    )
    estimate = Estimate(Status.OK, log(rate[1] / rate[0]), information)
    return sandwich(estimate, scores)._replace(variance=dispersion)


def _corrected(people: FollowUp, count: Floats, rate: Floats, dispersion: float) -> Fit:
    """The working model is the last step of the fit's own reweighted least squares."""
    cells, mean = cells_of(people), rate[people.arm] * people.time
    weight, residual, exposure = (
        np.asarray(np.bincount(cells.of_row, each / (1 + dispersion * mean)), float)
        for each in (mean, count - mean, people.time)
    )
    influence = residual * (2.0 * cells.arm - 1) / np.bincount(cells.arm, weight)[cells.arm]
    model = WorkingModel(cells, weight, residual, exposure)
    return bias_reduced(log(rate[1] / rate[0]), influence, model)


def _by_person(data: FollowUp) -> tuple[Floats, Floats, NDArray[np.int8], NDArray[np.int32]]:
    """The count, time at risk, arm and cluster. Whoever changes arm or cluster counts in each."""
    if (events := data.events) is not None:
        count = _count(data.arm.size, events.person, events.type, events.confirmed, events.counted)
        return count, events.follow_up, data.arm, data.cluster
    count = (data.status == EVENT).astype(np.float64)
    exposure = data.time if data.start is None else data.time - data.start
    if data.person is None:
        return count, exposure, data.arm, data.cluster
    key = (data.person.astype(np.int64) * data.clusters + data.cluster) * 2 + data.arm
    _, first, unit = np.unique(key, return_index=True, return_inverse=True)
    count, exposure = (np.asarray(np.bincount(unit, each), float) for each in (count, exposure))
    return count, exposure, data.arm[first], data.cluster[first]


@kernel
def _count(
    people: int,
    person: NDArray[np.int32],
    event_type: NDArray[np.int32],
    confirmed: NDArray[np.bool_],
    counted: NDArray[np.bool_],
) -> Floats:
    count = np.zeros(people)
    for j in range(person.size):
        count[np.uint32(person[j])] += confirmed[j] & counted[np.uint32(event_type[j])]
    return count


@kernel
def _totals(count: Floats, exposure: Floats, arm: NDArray[np.int8]) -> tuple[Floats, Floats]:
    events0 = events1 = time0 = time1 = 0.0
    for i in range(arm.size):
        if arm[i]:
            events1, time1 = events1 + count[i], time1 + exposure[i]
        else:
            events0, time0 = events0 + count[i], time0 + exposure[i]
    events, time = np.empty(2), np.empty(2)
    events[0], events[1], time[0], time[1] = events0, events1, time0, time1
    return events, time


@kernel
def _maximise(
    count: Floats, exposure: Floats, arm: NDArray[np.int8], events: Floats, rate: Floats
) -> tuple[bool, float]:
    """Newton's method, from the Poisson `rate`, which it updates, and the moment estimate of k."""
    excess = squares = most = 0.0
    for i in range(count.size):
        mean = rate[np.uint8(arm[i])] * exposure[i]
        excess += (count[i] - mean) * (count[i] - mean) - count[i]
        squares += mean * mean
        most = max(most, count[i])
    k = excess / squares
    if k < _LEAST_DISPERSION:  # the excess is twice k's score at 0
        return True, 0.0
    beyond = np.zeros(int(most) + 1)  # how many people have more than j events
    for i in range(count.size):
        if count[i] > 1:
            for j in range(1, int(count[i])):
                beyond[j] += 1

    own_step, drift = np.empty(2), np.empty(2)  # of a log rate: at this k, and for a unit of k
    for _ in range(_MOST_STEPS):
        score = curvature = 0.0  # of k, with the rates following it
        for j in range(1, beyond.size):
            term = j / (1 + j * k)
            score, curvature = score + beyond[j] * term, curvature + beyond[j] * term * term
        for a in range(2):
            logs, q, qq, yq, yqq = _sums(count, exposure, arm, a, rate[a], k)
            information, cross = q - k * qq + k * (yq - k * yqq), qq - yq + k * yqq
            own_step[a], drift[a] = (events[a] - k * yq - q) / information, cross / information
            score += (logs / k - q) / k - yq + cross * own_step[a]
            curvature += (2 * (logs / k - q) / k - qq) / k - yqq - cross * drift[a]
        step = score / curvature if curvature > 0 else k * (1.0 if score > 0 else -0.5)
        step = min(max(step, -0.75 * k), 3 * k)
        k, longest = k + step, abs(step) / (0.1 + k)
        for a in range(2):
            change = min(max(own_step[a] + drift[a] * step, -1.0), 1.0)
            rate[a] *= exp(change)
            longest = max(longest, abs(change))
        if longest < _TOLERANCE or k < _LEAST_DISPERSION / 4:
            return True, k
    return False, k


@kernel
def _sums(
    count: Floats, exposure: Floats, arm: NDArray[np.int8], chosen: int, rate: float, k: float
) -> tuple[float, float, float, float, float]:
    """Over one arm: log(1 + kμ), and with q = μ/(1 + kμ) and the count y: q, q², yq and yq²."""
    product, logs, q, qq, yq, yqq = 1.0, 0.0, 0.0, 0.0, 0.0, 0.0
    for i in range(count.size):
        if arm[i] == chosen:
            mean = rate * exposure[i]
            factor = 1 + k * mean
            own = mean / factor
            q, qq = q + own, qq + own * own
            yq, yqq = yq + count[i] * own, yqq + count[i] * own * own
            product *= factor  # a logarithm for each person would be most of the fit's time
            if product > _HUGE:
                logs, product = logs + log(product), 1.0
    return logs + log(product), q, qq, yq, yqq


@kernel
def _by_cluster(
    count: Floats,
    exposure: Floats,
    arm: NDArray[np.int8],
    cluster: NDArray[np.int32],
    clusters: int,
    rate: Floats,
    k: float,
) -> tuple[float, Floats]:
    """The log ratio's expected information, and the score of each cluster that has people."""
    by_arm, used = np.zeros((clusters, 2)), np.zeros(clusters, np.bool_)
    both = treated = 0.0
    for i in range(count.size):
        a, c = np.uint8(arm[i]), np.uint32(cluster[i])
        mean = rate[a] * exposure[i]
        each = 1 / (1 + k * mean)
        by_arm[c, a] += (count[i] - mean) * each
        both, treated = both + mean * each, treated + a * mean * each
        used[c] = True
    share, scores, kept = treated / both, np.empty(clusters), 0
    for code in range(clusters):
        scores[kept] = (1 - share) * by_arm[code, 1] - share * by_arm[code, 0]
        kept += used[code]
    return both * share * (1 - share), scores[:kept]
