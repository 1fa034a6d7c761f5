"""Cox's partial likelihood on cells, for any strata, covariates, intervals and weighted events.

The likelihood is a product of steps: one for each row of the risk table, or by Efron one for each
tied event. With Y[t, k] the number of cell k at risk at step t, all of the work is two sums:
`_at_risk` is Y v, and `_accrued` is h Y. Neither forms Y, and both are linear in the people.
"""

from dataclasses import dataclass
from functools import cached_property
from math import exp, log
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Floats
from ..compiled import kernel, kernel_part
from .cells import Cells
from .follow_up import Ties
from .risk_sets import NO_CODES, Codes, RiskSets

_HUGE = 1e100
_NONE = np.empty(0)
Places = NDArray[np.uint32]


class _Layout(NamedTuple):
    """What no coefficient changes. A place is a row of the risk table, plus 1.

    Cell k has the marks from `first[k]` to `first[k + 1] - 1`. A mark counts those `leaving`
    after its `place`, and is negative for those who enter then.
    Each event has a cell, a place and a weight, and each step stands for `each` events. Only with
    Efron's ties has it a `step_place`, and a share of the tied people who are `gone`.
    """

    strata: NDArray[np.int64]
    first: Places
    place: Places
    leaving: Floats
    event_cell: Places
    event_place: Places
    weight: Floats
    observed: Floats
    each: Floats
    step_place: Places
    gone: Floats


@dataclass
class Point:
    """The likelihood at `coef`. Each cell has `expected` events, and a relative `risk`.

    Each step has a `total` risk, and each column's `mean` among those at risk.
    """

    layout: _Layout
    columns: Floats
    coef: Floats
    log_likelihood: float
    score: Floats
    information: Floats
    expected: Floats
    risk: Floats
    total: Floats
    mean: Floats

    @property
    def observed(self) -> Floats:
        return self.layout.observed

    @property
    def residuals(self) -> Floats:
        """By cell and column. They sum to the `score`."""
        return self._by_cell[0]

    @property
    def slopes(self) -> Floats:
        """Of each cell's expected events, in each coefficient."""
        return self._by_cell[1]

    @cached_property
    def _by_cell(self) -> tuple[Floats, Floats]:
        fitted = self.expected, self.risk, self.total, self.mean
        return _residuals_and_slopes(self.layout, self.columns, *fitted)


class Likelihood:
    """The `cells` and `sets` have the same strata. Any `weights` are the cells', and their events'.

    Without them, Efron's ties need events of weight 1.
    """

    def __init__(
        self, cells: Cells, sets: RiskSets, ties: Ties, weights: Floats | None = None
    ) -> None:
        self.cells, self.sets, self._scale = cells, sets, _NONE if weights is None else weights
        entry, rows = NO_CODES if sets.entry is None else sets.entry, sets.time.size
        events = cells.of_row, sets.person, sets.row, sets.weight
        first, place, leaving = _marks(cells.first, sets.last, entry, rows)
        steps = _steps(*events, cells.arm.size, rows, ties == "efron")
        self._layout = _Layout(sets.first, first, place, leaving, *steps)

    def at(self, coef: Floats) -> Point:
        columns = self.cells.columns
        found = _evaluate(self._layout, columns, coef, _NONE, self._scale)
        return Point(self._layout, columns, coef, *found)

    def at_log_hazards(self, log_hazards: Floats, columns: Floats) -> Point:
        """With the scores of any `columns`, whose coefficients are 0."""
        coef = np.zeros(columns.shape[1])
        found = _evaluate(self._layout, columns, coef, log_hazards, self._scale)
        return Point(self._layout, columns, coef, *found)


@kernel
def _marks(
    first_row: NDArray[np.int64], last: Codes, entry: Codes, rows: int
) -> tuple[Places, Places, Floats]:
    """Count each cell's people by where they leave and enter. `entry` may be empty."""
    first = np.zeros(first_row.size, np.uint32)
    place, leaving = np.empty(last.size + entry.size, np.uint32), np.empty(last.size + entry.size)
    tally, marks = np.zeros(rows + 1, np.int32), np.uint64(0)
    for k in range(first_row.size - 1):
        for ends, sign in ((last, 1), (entry, -1)):
            start = marks
            for end in ends[first_row[k] : first_row[k + 1]]:
                own = place[marks] = np.uint32(end + 1)
                marks += np.uint64(tally[own] == 0)
                tally[own] += 1
            for mark in range(start, marks):
                leaving[mark], tally[place[mark]] = sign * tally[place[mark]], 0
        first[k + 1] = marks
    return first, place, leaving


@kernel
def _steps(
    cell: Codes, person: Codes, row: Codes, weight: Floats, cells: int, rows: int, efron: bool
) -> tuple[Places, Places, Floats, Floats, Floats, Places, Floats]:
    """By Efron, step n of d lacks n/d of each tied person. Each has their mean weight, as in R."""
    event_cell, event_place = np.empty(row.size, np.uint32), np.empty(row.size, np.uint32)
    observed, tied = np.zeros(cells), np.zeros(rows)
    for e in range(row.size):
        event_cell[e], event_place[e] = cell[np.uint32(person[e])], row[e] + 1
        observed[event_cell[e]] += weight[e]
        tied[np.uint32(row[e])] += weight[e]
    steps = row.size if efron and row.size > rows else 0
    each, step_place, gone = np.empty(steps), np.empty(steps, np.uint32), np.empty(steps)
    if steps:
        count, t = np.zeros(rows, np.int32), 0
        for r in row:
            count[r] += 1
        for r in range(rows):
            for n in range(count[r]):
                each[t], step_place[t], gone[t] = tied[r] / count[r], r + 1, n / count[r]
                t += 1
    return event_cell, event_place, weight, observed, each if steps else tied, step_place, gone


@kernel_part
def _at_risk(layout: _Layout, values: Floats) -> Floats:
    """At each step, the sum of their cells' `values` over those at risk."""
    strata, first, place, leaving = layout.strata, layout.first, layout.place, layout.leaving
    by_place = np.zeros(strata[-1] + 1)
    for k in range(values.size):
        value = values[k]
        for mark in range(np.uint64(first[k]), np.uint64(first[k + 1])):
            by_place[place[mark]] += value * leaving[mark]
    for s in range(strata.size - 1):
        running = 0.0
        for r in range(strata[s + 1], strata[s], -1):
            running = by_place[np.uint64(r)] = running + by_place[np.uint64(r)]
    if not layout.gone.size:
        return by_place[1:]
    failing, by_step = np.zeros(by_place.size), np.empty(layout.gone.size)
    for e in range(layout.weight.size):
        failing[layout.event_place[e]] += values[layout.event_cell[e]]
    for t in range(by_step.size):
        by_step[t] = by_place[layout.step_place[t]] - layout.gone[t] * failing[layout.step_place[t]]
    return by_step


@kernel_part
def _accrued(layout: _Layout, values: Floats) -> Floats:
    """For each cell, the sum over its people of the `values` of the steps when they are at risk."""
    strata, first, place, leaving = layout.strata, layout.first, layout.place, layout.leaving
    by_place, by_cell = np.zeros(strata[-1] + 1), np.zeros(first.size - 1)
    if layout.gone.size:
        missed = np.zeros(by_place.size)
        for t in range(values.size):
            by_place[layout.step_place[t]] += values[t]
            missed[layout.step_place[t]] += layout.gone[t] * values[t]
        for e in range(layout.weight.size):
            by_cell[layout.event_cell[e]] -= missed[layout.event_place[e]]
    else:
        for t in range(values.size):
            by_place[t + 1] = values[t]
    for s in range(strata.size - 1):
        running = 0.0
        for r in range(np.uint64(strata[s] + 1), np.uint64(strata[s + 1] + 1)):
            running = by_place[r] = running + by_place[r]
    for k in range(by_cell.size):
        running = 0.0
        for mark in range(np.uint64(first[k]), np.uint64(first[k + 1])):
            running += by_place[place[mark]] * leaving[mark]
        by_cell[k] += running
    return by_cell


@kernel
def _evaluate(
    layout: _Layout, columns: Floats, coef: Floats, offset: Floats, scale: Floats
) -> tuple[float, Floats, Floats, Floats, Floats, Floats, Floats]:
    """A cell's risk is `scale` × exp(`offset` + `columns` · `coef`). Either may be empty."""
    (cells, terms), each, observed = columns.shape, layout.each, layout.observed
    risk, log_likelihood = np.empty(cells), 0.0
    for k in range(cells):
        predictor = offset[k] if offset.size else 0.0
        for j in range(terms):
            predictor += coef[j] * columns[k, j]
        risk[k] = exp(predictor) * (scale[k] if scale.size else 1.0)
        log_likelihood += observed[k] * predictor

    total, hazard = _at_risk(layout, risk), np.empty(each.size)
    for t in range(each.size):
        hazard[t] = each[t] / total[t]
    expected = _accrued(layout, hazard)
    for k in range(cells):
        expected[k] *= risk[k]

    score, information = np.zeros(terms), np.zeros((terms, terms))
    mean, weighted = np.empty((terms, each.size)), np.empty(cells)
    for j in range(terms):
        for k in range(cells):
            weighted[k] = risk[k] * columns[k, j]
            score[j] += columns[k, j] * (observed[k] - expected[k])
        sums = _at_risk(layout, weighted)
        for t in range(each.size):
            mean[j, t] = sums[t] / total[t]
        for m in range(j + 1):
            covariance = 0.0
            for k in range(cells):
                covariance += expected[k] * columns[k, j] * columns[k, m]
            for t in range(each.size):
                covariance -= each[t] * mean[j, t] * mean[m, t]
            information[j, m] = information[m, j] = covariance
    log_likelihood -= _sum_of_logs(each, total)
    return log_likelihood, score, information, expected, risk, total, mean


@kernel_part
def _sum_of_logs(weights: Floats, values: Floats) -> float:
    """By products, of the values of weight 1 and of runs of any other: logarithms are slow."""
    logs, ones, others, other = 0.0, 1.0, 1.0, 0.0
    for t in range(values.size):
        weight, value = weights[t], values[t]
        if not 1 / _HUGE < value < _HUGE:
            logs += weight * log(value)
        elif weight == 1:
            ones *= value
            if not 1 / _HUGE < ones < _HUGE:
                logs, ones = logs + log(ones), 1.0
        else:
            if weight != other or not 1 / _HUGE < others < _HUGE:
                logs, others, other = logs + other * log(others), 1.0, weight
            others *= value
    return logs + log(ones) + other * log(others)


@kernel
def _residuals_and_slopes(
    layout: _Layout, columns: Floats, expected: Floats, risk: Floats, total: Floats, mean: Floats
) -> tuple[Floats, Floats]:
    """A residual is Σ (column − mean) over a cell's events, less its expectation: the slope."""
    residuals, slopes = np.empty(columns.shape), np.empty(columns.shape)
    each, weighted = layout.each, np.empty(total.size)
    for j in range(columns.shape[1]):
        for t in range(total.size):
            weighted[t] = each[t] * mean[j, t] / total[t]
        accrued = _accrued(layout, weighted)
        for k in range(risk.size):
            slopes[k, j] = expected[k] * columns[k, j] - risk[k] * accrued[k]
            residuals[k, j] = layout.observed[k] * columns[k, j] - slopes[k, j]
        centre, steps = np.zeros(layout.strata[-1] + 1), 0
        for t in range(total.size):
            if layout.gone.size:  # a running mean over the steps at one place
                own, steps = layout.step_place[t], steps + 1 if layout.gone[t] else 1
                centre[own] += (mean[j, t] - centre[own]) / steps
            else:
                centre[t + 1] = mean[j, t]
        for e in range(layout.weight.size):
            residuals[layout.event_cell[e], j] -= layout.weight[e] * centre[layout.event_place[e]]
    return residuals, slopes
