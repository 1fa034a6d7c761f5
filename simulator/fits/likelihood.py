"""Cox's partial likelihood on cells, for any strata, covariates, intervals and weighted events.

The likelihood is a product of steps, one an event. With Y[t, k] the number of cell k at risk at
step t, all of the work is two sums: `at_risk` is Y v, and `accrued` is h Y. Neither forms Y, and
both are linear in the people.
"""

from math import exp, log
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Floats
from ..compiled import kernel, kernel_part
from .cells import Cells
from .follow_up import Ties
from .risk_sets import NO_FLOATS, Codes, RiskSets

_HUGE = 1e100


class EventSteps(NamedTuple):
    """What no coefficient changes. `strata`, `last`, `entry`, `row` and `weight` are those of the
    risk sets, and `first` that of the cells, each of which has `observed` events.

    Each step is an event of a `cell`, and counts for `each` events: the mean weight of those that
    are tied. By Efron, a share of those is `gone`. That is empty unless there are such ties.
    """

    strata: NDArray[np.int64]
    first: NDArray[np.int64]
    last: Codes
    entry: Codes
    row: Codes
    weight: Floats
    cell: NDArray[np.uint32]
    observed: Floats
    each: Floats
    gone: Floats


class Point(NamedTuple):
    """The likelihood at `coef`. Each cell has `expected` events, and a relative `risk`.

    Each step has a `hazard`, and each column's `mean` among those at risk.
    """

    coef: Floats
    log_likelihood: float
    score: Floats
    information: Floats
    expected: Floats
    risk: Floats
    hazard: Floats
    mean: Floats


def steps_of(cells: Cells, sets: RiskSets, ties: Ties) -> EventSteps:
    """The `cells` have the strata of the `sets`, or finer ones."""
    events = sets.person, sets.row, sets.weight
    found = _steps(cells.of_row, *events, cells.arm.size, sets.time.size, ties == "efron")
    return EventSteps(sets.first, cells.first, sets.last, sets.entry, sets.row, sets.weight, *found)


class Likelihood:
    """Any `weights` are the cells', and their events'. Without them, Efron's ties need events of
    weight 1.
    """

    def __init__(
        self, cells: Cells, sets: RiskSets, ties: Ties, weights: Floats = NO_FLOATS
    ) -> None:
        self.cells, self.sets, self.weights = cells, sets, weights
        self.steps = steps_of(cells, sets, ties)

    def at_log_hazards(self, log_hazards: Floats, columns: Floats) -> Point:
        """With the scores of any `columns`, whose coefficients are 0."""
        return evaluate(self.steps, columns, np.zeros(columns.shape[1]), log_hazards, self.weights)


@kernel
def _steps(
    of_row: Codes, person: Codes, row: Codes, weight: Floats, cells: int, rows: int, efron: bool
) -> tuple[NDArray[np.uint32], Floats, Floats, Floats]:
    """By Efron, step n of d lacks n/d of each tied person. Each has their mean weight, as in R."""
    cell, observed = np.empty(row.size, np.uint32), np.zeros(cells)
    for t in range(row.size):
        cell[t] = of_row[np.uint32(person[t])]
        observed[cell[t]] += weight[t]
    if not efron or row.size == rows:
        return cell, observed, weight, np.empty(0)
    each, gone, start, total = np.empty(row.size), np.empty(row.size), 0, 0.0
    for stop in range(1, row.size + 1):
        total += weight[stop - 1]
        if stop == row.size or row[stop] != row[start]:
            for t in range(start, stop):
                each[t], gone[t] = total / (stop - start), (t - start) / (stop - start)
            start, total = stop, 0.0
    return cell, observed, each, gone


@kernel_part
def at_risk(steps: EventSteps, values: Floats) -> Floats:
    """At each step, the sum of their cells' `values` over those at risk."""
    strata, first, last, entry, row, _, cell, _, _, gone = steps
    by_place = np.zeros(strata[-1] + 1)  # a place is a row of the risk table, plus 1
    for k in range(values.size):
        value, start, stop = values[k], np.uint64(first[k]), np.uint64(first[k + 1])
        for i in range(start, stop):
            by_place[np.uint32(last[i] + 1)] += value
        for i in range(start, stop if entry.size else start):
            by_place[np.uint32(entry[i] + 1)] -= value
    for s in range(strata.size - 1):
        running = 0.0
        for r in range(strata[s + 1], strata[s], -1):
            running = by_place[np.uint64(r)] = running + by_place[np.uint64(r)]
    if row.size == strata[-1]:
        return by_place[1:]
    failing, by_step = np.zeros(by_place.size), np.empty(row.size)
    for t in range(gone.size):
        failing[row[t]] += values[cell[t]]
    for t in range(row.size):
        by_step[t] = by_place[row[t] + 1] - (gone[t] * failing[row[t]] if gone.size else 0.0)
    return by_step


@kernel_part
def running_sums(steps: EventSteps, values: Floats) -> tuple[Floats, Floats]:
    """The steps' `values` up to each row + 1 in its stratum; and, with Efron's ties, the part of
    each row's that is missed by those whose event it is.
    """
    strata, row, gone = steps.strata, steps.row, steps.gone
    by_place, missed = np.zeros(strata[-1] + 1), np.zeros(strata[-1] if gone.size else 0)
    for t in range(row.size):
        by_place[np.uint32(row[t] + 1)] += values[t]
    for t in range(gone.size):
        missed[row[t]] += gone[t] * values[t]
    for s in range(strata.size - 1):
        running = 0.0
        for r in range(np.uint64(strata[s] + 1), np.uint64(strata[s + 1] + 1)):
            running = by_place[r] = running + by_place[r]
    return by_place, missed


@kernel_part
def accrued(steps: EventSteps, values: Floats) -> Floats:
    """For each cell, the sum over its people of the `values` of the steps when they are at risk."""
    _, first, last, entry, row, _, cell, _, _, gone = steps
    (by_place, missed), by_cell = running_sums(steps, values), np.empty(first.size - 1)
    for k in range(by_cell.size):
        running, start, stop = 0.0, np.uint64(first[k]), np.uint64(first[k + 1])
        for i in range(start, stop):
            running += by_place[np.uint32(last[i] + 1)]
        for i in range(start, stop if entry.size else start):
            running -= by_place[np.uint32(entry[i] + 1)]
        by_cell[k] = running
    for t in range(gone.size):
        by_cell[cell[t]] -= missed[row[t]]
    return by_cell


@kernel_part
def dot(left: Floats, right: Floats) -> float:
    """In four running sums, which do not wait for each other, and add alike on every machine."""
    a = b = c = d = 0.0
    one, two, three, whole = np.uint64(1), np.uint64(2), np.uint64(3), left.size // 4 * 4
    for quarter in range(left.size // 4):
        i = np.uint64(4 * quarter)
        a, b = a + left[i] * right[i], b + left[i + one] * right[i + one]
        c, d = c + left[i + two] * right[i + two], d + left[i + three] * right[i + three]
    for rest in range(whole, left.size):
        a += left[rest] * right[rest]
    return (a + b) + (c + d)


@kernel_part
def fitted(
    steps: EventSteps, log_hazards: Floats, scale: Floats
) -> tuple[float, Floats, Floats, Floats]:
    """The log-likelihood, the cells' expected events and risks, and the steps' hazards.

    A cell's risk is exp(its log hazard), times its `scale` unless that is empty.
    """
    risk = np.empty(log_hazards.size)
    for k in range(risk.size):
        risk[k] = exp(log_hazards[k]) * (scale[k] if scale.size else 1.0)
    each, hazard = steps.each, at_risk(steps, risk)
    log_likelihood = dot(steps.observed, log_hazards) - _sum_of_logs(each, hazard)
    for t in range(each.size):
        hazard[t] = each[t] / hazard[t]
    expected = accrued(steps, hazard)
    for k in range(risk.size):
        expected[k] *= risk[k]
    return log_likelihood, expected, risk, hazard


@kernel
def evaluate(
    steps: EventSteps, columns: Floats, coef: Floats, offset: Floats, scale: Floats
) -> Point:
    """A cell's log hazard is its `offset` + `columns` · `coef`. The `offset` may be empty."""
    (cells, terms), each, observed = columns.shape, steps.each, steps.observed
    by_cell, by_step = np.empty(cells), np.empty(each.size)
    for k in range(cells):
        by_cell[k] = offset[k] if offset.size else 0.0
        for j in range(terms):
            by_cell[k] += coef[j] * columns[k, j]
    log_likelihood, expected, risk, hazard = fitted(steps, by_cell, scale)

    score, information = np.zeros(terms), np.zeros((terms, terms))
    mean = np.empty((terms, each.size))
    for j in range(terms):
        for k in range(cells):
            by_cell[k] = risk[k] * columns[k, j]
            score[j] += columns[k, j] * (observed[k] - expected[k])
        sums, own = at_risk(steps, by_cell), mean[j]
        for t in range(each.size):
            by_step[t] = sums[t] * hazard[t]
            own[t] = by_step[t] / each[t]
        for m in range(j + 1):
            covariance = -dot(by_step, mean[m])
            for k in range(cells):
                covariance += expected[k] * columns[k, j] * columns[k, m]
            information[j, m] = information[m, j] = covariance
    return Point(coef, log_likelihood, score, information, expected, risk, hazard, mean)


@kernel_part
def _sum_of_logs(weights: Floats, values: Floats) -> float:
    """Logarithms are slow, so values of weight 1 are multiplied first, eight at a time."""
    logs, product, whole = 0.0, 1.0, values.size // 8 * 8
    for start in range(np.uint64(0), np.uint64(whole), np.uint64(8)):
        eight, plain = 1.0, True
        for t in range(8):
            eight *= values[start + np.uint64(t)]
            plain &= weights[start + np.uint64(t)] == 1
        if plain and 1 / _HUGE < eight < _HUGE:
            product *= eight
            if not 1 / _HUGE < product < _HUGE:
                logs, product = logs + log(product), 1.0
        else:
            for at in range(start, start + np.uint64(8)):
                logs += weights[at] * log(values[at])
    for rest in range(whole, values.size):
        logs += weights[rest] * log(values[rest])
    return logs + log(product)


@kernel
def residuals_along(
    steps: EventSteps, columns: Floats, point: Point, direction: Floats
) -> tuple[Floats, Floats]:
    """Each cell's part of the score in this `direction`, and the slope of its expected events.

    The first is Σ (column − mean) over the cell's events, less its expectation: the second.
    """
    _, _, _, _, row, weight, cell, observed, _, gone = steps
    _, _, _, _, expected, risk, hazard, mean = point
    centre, weighted, column = np.zeros(row.size), np.empty(row.size), np.zeros(risk.size)
    for j in range(direction.size):
        along, own = direction[j], mean[j]
        for t in range(row.size):
            centre[t] += along * own[t]
        for k in range(risk.size):
            column[k] += along * columns[k, j]
    for t in range(row.size):
        weighted[t] = hazard[t] * centre[t]
    slopes, residuals = accrued(steps, weighted), np.empty(risk.size)
    for k in range(risk.size):
        slopes[k] = expected[k] * column[k] - risk[k] * slopes[k]
        residuals[k] = observed[k] * column[k] - slopes[k]
    start, total = 0, 0.0
    for stop in range(1, gone.size + 1):  # tied events share the mean over their steps
        total += centre[stop - 1]
        if stop == gone.size or not gone[stop]:
            for t in range(start, stop):
                centre[t] = total / (stop - start)
            start, total = stop, 0.0
    for t in range(row.size):
        residuals[cell[t]] -= weight[t] * centre[t]
    return residuals, slopes
