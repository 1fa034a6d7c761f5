"""A person's expected course through the periods, for each sequence and each path of the frailty.

The nodes of the integration are pairs of a time since entry and a month of entry. Cox's model has
a risk set for each time since entry and period, so the nodes are gathered by those.
"""

from math import ceil, log2
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtri

from ..cluster_layout import midpoints
from ..trial import Design, Floats, Trial
from .quadrature import frailty_rule, lognormal_hazard, piecewise_rule

_PATHS = 256


class ExpectedCourse(NamedTuple):
    """For one person. The first axis is the sequence.

    `at_risk` and `density` are by risk set, and hold its weight. `events` and `offset` are by
    period: the offset is the events that control would bring in the same time at risk. The rest
    are by pair of periods. `between` is the covariance of two clustermates' residuals, and `within`
    is that about their cluster's own level. `own` is what their frailty adds to a person's.
    `unevenness` is 1 + CV² of the events that clusters' frailties lead them to expect.
    """

    at_risk: Floats
    density: Floats
    events: Floats
    offset: Floats
    between: Floats
    within: Floats
    own: Floats
    unevenness: Floats


class Grid:
    def __init__(self, trial: Trial) -> None:
        self._trial, design = trial, trial.design
        schedule, clock = design.schedule, design.baseline.clock
        time, entry, weight = _nodes(trial)
        keep, periods = schedule.at_switch == "keep", np.arange(schedule.periods)
        self._entry, self._now = entry, schedule.period_at(entry if keep else entry + time)
        if keep:
            self._spent = clock(time)[:, None] * (self._now[:, None] == periods)
        else:
            passed = clock(np.clip(schedule.starts - entry[:, None], 0, time[:, None]))
            self._spent = np.diff(passed, append=clock(time)[:, None])
        leaving = trial.rates.death[0] + trial.rates.withdrawal[0]
        stay = 1 - design.departures.clusters_lost * (entry + time) / design.duration
        self._weight = weight * np.exp(-leaving * time) * stay

        rank = np.unique(time, return_inverse=True)[1]
        sets, of_node = np.unique(rank * periods.size + self._now, return_inverse=True)
        self._gather = csr_array((np.ones(time.size), (of_node, np.arange(time.size))))
        self.period = sets % periods.size  # of each risk set
        self._by_period = (self.period == periods[:, None]).astype(float)
        self._paths, self._chances = _frailty_paths(design, float(trial.rates.frailty_variance))

    def course(self, hazard: float, *, first_events: bool) -> ExpectedCourse:
        """In clusters with this fixed hazard."""
        rows = range(len(self._trial.design.schedule.sequences))
        parts = zip(*(self._of_sequence(row, hazard, first_events) for row in rows), strict=True)
        return ExpectedCourse(*map(np.array, parts))

    def _of_sequence(self, row: int, hazard: float, first_events: bool) -> ExpectedCourse:
        design, rates, schedule = self._trial.design, self._trial.rates, self._trial.design.schedule
        paths, chances, now, by_period = self._paths, self._chances, self._now, self._by_period
        control = hazard * rates.event[0] * schedule.relative_hazard
        rate = control * rates.hazard_ratio[0] ** schedule.strength[row]
        weight = self._weight * schedule.observed[row, now]
        if enrolling := design.enrollment.period:
            entering = design.entry_rates[row]
            weight = weight * entering.at(self._entry) / entering.integral(enrolling)

        own = np.zeros((rate.size, rate.size))
        if first_events:
            curves = _survivors(design, self._spent @ (rate[:, None] * paths))
        else:
            curves = (np.ones((weight.size, 1)),) * 2
            ahead = (now == np.arange(rate.size)[:, None]) * (weight * rate[now])
            own = _person_excess(design) * ahead @ (self._spent * rate * schedule.observed[row])
            own = (own + own.T) * ((paths * chances) @ paths.T)
        at_risk, frail = (self._gather @ (weight[:, None] * curve) for curve in curves)
        at_risk = np.broadcast_to(at_risk, (len(at_risk), chances.size))
        steady = frail * rate[self.period, None]  # but for the cluster's frailty
        density = steady * paths[self.period]
        mean_at_risk, mean_density, events = (
            at_risk @ chances,
            density @ chances,
            by_period @ density,
        )

        marginal = mean_density / np.maximum(mean_at_risk, 1e-300)
        between = events - by_period @ (at_risk * marginal[:, None])
        level = by_period @ steady
        total = events.sum(axis=0)
        within = events - level * (total / np.maximum(level.sum(axis=0), 1e-300))
        return ExpectedCourse(
            mean_at_risk,
            mean_density,
            events @ chances,
            control * ((paths * (by_period @ at_risk)) @ chances),
            (between * chances) @ between.T,
            (within * chances) @ within.T,
            own,
            (total**2 @ chances) / max(total @ chances, 1e-150) ** 2,
        )


def _nodes(trial: Trial) -> tuple[Floats, Floats, Floats]:
    """Times since entry, months of entry, and their weights on the baseline's clock."""
    design, baseline = trial.design, trial.design.baseline
    enrolling, longest = design.enrollment.period, design.longest_follow_up
    switches = np.append(design.schedule.starts, design.duration)
    changes = np.minimum([*switches, *design.enrollment.rates.months, enrolling], enrolling)
    corners = [*np.subtract.outer(switches, [0, enrolling]).ravel(), *baseline.steps.months]
    end = baseline.clock(np.asarray(longest))
    reach = float(end * trial.rates.event[0] * design.schedule.relative_hazard.max())
    halvings = ceil(log2(1 + reach)) + 3 * (baseline.weibull_shape != 1)
    knots = baseline.clock(np.clip([*corners, longest], 0, longest))
    knots = np.unique(np.round([*knots / end, *0.5 ** np.arange(halvings + 1)], 9)) * end
    clock, spans = piecewise_rule(knots, np.clip(4 / knots.size, 0.2, 0.6))
    times = baseline.month(clock)
    if not enrolling:
        return times, np.zeros(times.size), spans
    nodes = []
    for time, span in zip(times, spans, strict=True):
        cuts = np.clip([*changes, *switches - time], 0, min(enrolling, design.duration - time))
        entry, weight = piecewise_rule(np.unique(cuts), 0.2 if switches.size < 20 else 0.1)
        nodes.append([np.full(entry.size, time), entry, span * weight])
    return tuple(np.concatenate(nodes, axis=1))


def _frailty_paths(design: Design, variance: float) -> tuple[Floats, Floats]:
    """By period and path, and each path's chance.

    Paths that drift are a fixed sample, with exactly the right means and covariances of the logs.
    """
    periods = design.schedule.periods
    if not (design.drifts and variance):
        levels, chances = frailty_rule(design.frailty_family, variance, 1.0, 1.0)
        return np.tile(levels, (periods, 1)), chances
    rng = np.random.default_rng(0)
    half = np.tile(ndtri(midpoints(_PATHS))[: _PATHS // 2], (periods, 1))
    half = rng.permuted(half, axis=1) * rng.choice([-1, 1], half.shape)
    normal = np.hstack([half, -half])
    normal = np.linalg.solve(np.linalg.cholesky(normal @ normal.T / _PATHS), normal)
    paths = np.exp(np.sqrt(variance) * np.linalg.cholesky(design.period_correlation) @ normal)
    return paths / paths.mean(axis=1, keepdims=True), np.full(_PATHS, 1 / _PATHS)


def _survivors(design: Design, cumulative: Floats) -> tuple[Floats, Floats]:
    """The share with no event yet, and that share times their mean personal frailty."""
    slope: Floats | float = 1.0
    if design.person_family == "gamma" and (variance := design.person_variance):
        slope = 1 / (1 + variance * cumulative)
        cumulative = np.log1p(variance * cumulative) / variance
    elif design.person_variance:
        cumulative, slope = lognormal_hazard(design.person_variance)(cumulative)
    left = np.exp(-cumulative)
    return left, left * slope


def _person_excess(design: Design) -> float:
    """The variance of a person's frailty."""
    variance = design.person_variance
    return variance if design.person_family == "gamma" else float(np.expm1(variance))
