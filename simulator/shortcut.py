"""The usual tests of a simulated trial, from one compiled call an outcome.

It runs the kernels of `fits` with no Python between them, where a third of their time would go,
and gives the same bits. Data with anything unusual about them are left to `fit_methods`.
"""

from collections.abc import Sequence
from math import exp, log, nan
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..analytic.trial import Floats
from .compiled import BLOCK, kernel, kernel_part
from .fits import cox, log_rank, ordering, residuals, risk_sets, wald
from .fits.catalogue import Method
from .fits.corrections import CORRECTIONS, corrected
from .fits.follow_up import CENSORED, EVENT, Fit, Status
from .generator.history import History, first_outcomes

_Numbers = tuple[bool, int, int, float, float, float, float, int]
Sums = tuple[_Numbers, Floats]
Findings = tuple[tuple[int, int], dict[str, Fit]]  # first events by arm, and fits by method

# How far the kernel goes, by where a method's variance comes from.
_LOG_RANK, _ESTIMATE, _SCORES, _LEVERAGES = range(4)
_DEPTHS = {"model": _ESTIMATE, "sandwich": _SCORES, "corrected": _LEVERAGES}
_SETTINGS = True, cox.MOST_STEPS  # passed in, or numba would compile the kernels anew for constants


def has_shortcut(method: Method) -> bool:
    """Large samples describe the log-rank test and the plain Cox model, whatever its variance."""
    return bool(method.formula) and method.variance in _DEPTHS and not method.of_rates


class Shortcut:
    def __init__(self, methods: Sequence[Method], margin: float | None) -> None:
        self._methods, self._margin = methods, margin
        self._depth = max(_DEPTHS[m.variance] if m.estimates else _LOG_RANK for m in methods)

    def sums(self, history: History, outcome: str) -> Sums | None:
        design, people = history.design, history.people
        by_cluster = np.empty((2, design.clusters.count * (self._depth >= _SCORES)))
        numbers = _sums(
            people.follow_up,
            people.arm,
            people.cluster,
            *history.reports(outcome),
            design.outcome_types[outcome],
            self._depth,
            *_SETTINGS,
            by_cluster,
        )
        return (numbers, by_cluster) if numbers[0] else None

    def findings(self, sums: Sums) -> Findings:
        (_, control, treated, excess, variance, coef, information, clusters), by_cluster = sums
        estimate = wald.Estimate(Status.OK, coef, information)
        work = _Done(excess, variance, estimate, by_cluster, clusters)
        fits = {method.name: method.fitter(work) for method in self._methods}  # type: ignore[arg-type]
        if self._margin:
            fits = {name: wald.against(log(self._margin), fit) for name, fit in fits.items()}
        return (control, treated), fits


class _Done(NamedTuple):
    """Stands in for `Work`, with its steps done. `sums` has the scores, then the information."""

    excess: float
    variance: float
    estimate: wald.Estimate
    sums: Floats
    clusters: int

    def log_rank(self, *, stratified: bool) -> Fit:
        return log_rank.from_sums(self.excess, self.variance)

    def cox(self, *, robust: bool) -> Fit:
        if robust:
            return wald.sandwich(self.estimate, self.sums[0, : self.clusters])
        return wald.model_based(self.estimate)

    def corrected_cox(self, correction: str) -> Fit:
        scores, information = self.sums[0, : self.clusters], self.sums[1, : self.clusters]
        return corrected(self.estimate, scores, information, CORRECTIONS[correction])


@kernel
def _sums(
    follow_up: Floats,
    arm: NDArray[np.int8],
    cluster: NDArray[np.int32],
    person: NDArray[np.int32],
    event_time: Floats,
    reported_type: NDArray[np.int32],
    confirmed: NDArray[np.bool_],
    counted: NDArray[np.bool_],
    depth: int,
    efron: bool,
    most_steps: int,
    sums: Floats,
) -> _Numbers:
    """Whether the data are usual; the events by arm; the log-rank sums; the Cox estimate and its
    information; and the number of clusters with people, whose `sums` are filled in.
    """
    size, unusual = arm.size, (False, 0, 0, nan, nan, nan, nan, 0)
    who, when = np.empty(person.size, np.int32), np.empty(person.size)
    rows = first_outcomes(person, event_time, reported_type, confirmed, counted, who, when)
    who, when = who[:rows], when[:rows]

    # The buckets' memory is still in the cache when they have served, so the tables take it over.
    before, table = np.empty(ordering.BUCKETS_A_TIME * rows + 2, np.int32), np.empty(4 * rows + 2)
    ended = table[: rows + 2]
    scale, in_order = ordering.bucket_sort(when, before, ended)
    if not in_order:
        return unusual
    ways, counts, table = np.empty(size, np.uint32), before[: 4 * rows + 1], table[: 4 * rows + 1]
    block = np.empty(BLOCK), np.empty(BLOCK, np.int8), np.empty(BLOCK, np.int32)
    _ways_of_leaving(follow_up, arm, who, when, ended, before, scale, *block, ways)
    risk_sets.count_at_risk(ways, counts)
    at_risk = counts[: 2 * rows].reshape((2, rows))
    events = counts[2 * rows : 4 * rows].reshape((2, rows))
    if cox.contested_arms(events, at_risk) < 2:
        return unusual

    treated = 0
    for k in range(rows):
        treated += events[1, k] > 0
    excess, variance = log_rank.excess_and_variance(events, at_risk)
    usual, coef, information, clusters = True, nan, nan, 0
    if depth >= _ESTIMATE:
        usual, coef, information = cox.solve(events, at_risk, efron, most_steps)
    if depth >= _SCORES and usual:
        usual = wald.both_arms_span_clusters(arm, cluster)
        first, used = np.empty(2, np.int64), np.empty(sums.shape[1], np.bool_)
        first[0], first[1] = 0, rows
        for row in range(depth - _ESTIMATE):
            kind = residuals.INFORMATION if row else residuals.SCORE
            residuals.tabulate(kind, first, events, at_risk, exp(coef), efron, table)
            clusters = residuals.look_up(table, ways, cluster, sums[row], used)
    return usual, rows - treated, treated, excess, variance, coef, information, clusters


@kernel_part
def _ways_of_leaving(
    follow_up: Floats,
    arm: NDArray[np.int8],
    who: NDArray[np.int32],
    when: Floats,
    ended: Floats,
    before: NDArray[np.int32],
    scale: float,
    time: Floats,
    status: NDArray[np.int8],
    last: NDArray[np.int32],
    ways: NDArray[np.uint32],
) -> None:
    """Fill in `ways` a block of people at a time, so that nobody's time and status are stored."""
    k = np.uint64(0)
    for start in range(0, arm.size, BLOCK):
        these = slice(start, start + BLOCK)
        size = arm[these].size
        for i in range(size):
            time[i], status[i] = follow_up[np.uint64(start + i)], CENSORED
        while k < np.uint64(who.size) and who[k] < start + size:
            own = np.uint64(who[k] - start)
            time[own], status[own] = when[k], EVENT
            k += np.uint64(1)
        ordering.place_in_buckets(ended, before, scale, time[:size], last)
        risk_sets.fill_ways(np.uint32(who.size), last[:size], status, arm[these], ways[these])
