"""How alike clustermates are in real rows: the ICC and k, as a scenario defines them.

Each is a variance between clusters, beyond a known one within them. It is found by the weighted
moment equation of REML, whose statistic is referred to a chi-square for the interval. The degrees
of freedom are the fewer of what a gamma frailty and the clusters' own scatter give.
Strata are ignored, so both include what lies between them.
"""

from collections.abc import Callable, Sequence
from functools import cache
from math import nan, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import chdtr

from ...analytic.trial import Floats
from .follow_up import CENSORED, EVENT, FollowUp
from .measure import Interval
from .risk_sets import Codes

_UNKNOWN = Interval(nan, nan, nan)
_FEWEST_CLUSTERS = 3
_MOST_K = 10.0
_PIECES = 16  # of the baseline hazard
_MOST_STEPS, _TOLERANCE = 30, 1e-4


class Scatter(NamedTuple):
    """By cluster, at a supposed variance. `square` has the mean `weight`, less its leverage.

    `drift` is the part of its error that other estimates take back. The clusters' true values are
    as skewed as a gamma whose squared CV is `skew` times the variance.
    """

    weight: Floats
    square: Floats
    drift: Floats
    skew: float


ScatterAt = Callable[[float], Scatter]


def icc_scatter(data: FollowUp, arm: int, time: float) -> ScatterAt | None:
    """Of having had the event by `time`, with death competing. None if the arm cannot show it.

    Those who are censored sooner count by their pseudo-values.
    """
    own, cluster = _arm_clusters(data, arm)
    if cluster is None:
        return None
    risk, errors = _risk_and_errors(data.time[own], data.status[own], time)
    if not 1e-9 < risk < 1 - 1e-9:
        return None
    errors, sizes = errors / sqrt(risk * (1 - risk)), np.bincount(cluster)
    means = np.bincount(cluster, errors) / sizes
    squares, pairs = np.bincount(cluster, (errors - means[cluster]) ** 2), (sizes - 1).sum()
    within = max(squares.sum() / pairs, 1e-9)

    def at(icc: float) -> Scatter:
        weight = 1 / (icc + within / sizes)
        square = (weight * (means - weight @ means / weight.sum())) ** 2
        drift = np.sum(weight**2 / sizes) * (squares - within * (sizes - 1)) / pairs
        return Scatter(weight, square, drift, (1 - 2 * risk) ** 2 / (risk * (1 - risk)))

    return at


def k_scatter(data: FollowUp, arm: int) -> ScatterAt | None:
    """Of the clusters' rates of first events, at a supposed k². The baseline hazard is free.

    Clusters with high rates use up their people sooner. So the baseline is fitted beside each
    cluster's own rate, shrunk as for a gamma frailty, or a common event would hide much of k.
    """
    own, cluster = _arm_clusters(data, arm)
    time, had = data.time[own], data.status[own] == EVENT
    if cluster is None or not (time[had] > 0).any():
        return None
    ends = np.quantile(time[had & (time > 0)], np.linspace(0, 1, _PIECES + 1)[1:], method="higher")
    ends = np.unique(ends)
    starts, observed = np.append(0, ends[:-1]), np.bincount(cluster, had)
    events = np.bincount(np.searchsorted(ends, time[had]), minlength=ends.size)
    spans = zip(starts, ends, strict=True)
    exposure = np.array([np.bincount(cluster, time.clip(a, b) - a) for a, b in spans])
    followed = exposure.any(axis=0)
    exposure, observed = exposure[:, followed], observed[followed]

    def at(variance: float) -> Scatter:
        rate = np.ones(observed.size)
        for _ in range(_MOST_STEPS):
            expected = events / (exposure @ rate) @ exposure
            earlier, rate = rate, (1 + variance * observed) / (1 + variance * expected)
            rate /= rate.mean()
            if np.abs(rate - earlier).mean() < _TOLERANCE:
                break
        shrunk, excess = 1 / (1 + variance * expected), observed - expected
        drift = 2 * excess * shrunk * shrunk.mean()
        return Scatter(expected * shrunk, (excess**2 + excess) * shrunk**2, drift, 1.0)

    return at if observed.size >= _FEWEST_CLUSTERS else None


def icc_of(arms: Sequence[ScatterAt]) -> Interval:
    """With a 95% interval, taking the `arms` to share it."""
    return _solved(arms, 1.0)


def k_of(arms: Sequence[ScatterAt]) -> Interval:
    return Interval(*map(sqrt, _solved(arms, _MOST_K**2)))


def _arm_clusters(data: FollowUp, arm: int) -> tuple[NDArray[np.bool_], Codes | None]:
    own = data.arm == arm
    used = np.bincount(data.cluster[own]) > 0
    shows = _FEWEST_CLUSTERS <= used.sum() < own.sum()
    return own, (np.cumsum(used) - 1)[data.cluster[own]] if shows else None


def _risk_and_errors(time: Floats, status: NDArray[np.int8], by: float) -> tuple[float, Floats]:
    """Aalen and Johansen's risk, and each person's pseudo-value less that risk."""
    ended = (status != CENSORED) & (time <= by)
    caused = ended & (status == EVENT)
    _, index, leaving = np.unique(time.clip(max=by), return_inverse=True, return_counts=True)
    at_risk = np.cumsum(leaving[::-1])[::-1]
    hazard, any_hazard = np.bincount(index, caused) / at_risk, np.bincount(index, ended) / at_risk
    free = np.cumprod(np.append(1, 1 - any_hazard[:-1]))
    risk = np.cumsum(free * hazard)
    later = (risk[-1] - risk) / np.where(any_hazard < 1, 1 - any_hazard, 1)
    jumps = (caused * free[index] - ended * later[index]) / at_risk[index]
    accrued = np.cumsum((free * hazard - later * any_hazard) / at_risk)
    return float(risk[-1]), time.size * (jumps - accrued[index])


def _solved(arms: Sequence[ScatterAt], most: float) -> Interval:
    if not arms:
        return _UNKNOWN

    def statistic(variance: float) -> tuple[float, list[Scatter], list[Floats]]:
        """The scatter over that which this variance would give; its parts, and their means."""
        found = [at(variance) for at in arms]
        due = [each.weight * (1 - each.weight / each.weight.sum()) for each in found]
        ratio = sum(each.square.sum() for each in found) / sum(map(np.sum, due))
        return max(ratio, 1e-9), found, due

    estimate = _root(lambda variance: statistic(variance)[0] - 1, most)
    # Clusters that agree more closely than chance has it are not thereby known to be alike.
    least = min(statistic(0.0)[0], 1)

    @cache
    def chance(variance: float) -> float:
        (ratio, found, due), supposed, seen = statistic(variance), 0.0, 0.0
        for each, mean in zip(found, due, strict=True):
            kurtosis = 6 * each.skew * min(variance, estimate) * (variance * each.weight) ** 2
            supposed += np.sum((2 + kurtosis) * each.weight * mean)
            seen += np.sum(((each.square - each.drift) / ratio - mean) ** 2)
        freedom = 2 * sum(map(np.sum, due)) ** 2 / max(supposed, seen)
        return float(chdtr(freedom, freedom * ratio / least))

    low = _root(lambda variance: chance(variance) - 0.975, most)
    return Interval(estimate, low, _root(lambda variance: chance(variance) - 0.025, most))


def _root(falling: Callable[[float], float], most: float) -> float:
    """The least from 0 to `most`."""
    low = 0.0
    for high in (0.0, *most / 4.0 ** np.arange(6, -1, -1)):
        if falling(high) <= 0:
            return high and float(brentq(falling, low, high, rtol=1e-4))
        low = high
    return most
