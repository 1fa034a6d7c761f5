"""Cox's partial likelihood on cells, for any strata, covariates, intervals and weighted events."""

from math import exp, log
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Floats
from ..compiled import kernel
from .cells import Cells
from .follow_up import Ties
from .risk_sets import NO_CODES, Codes, RiskSets

_HUGE = 1e100
_UNWEIGHTED = np.empty(0)


class Point(NamedTuple):
    """The likelihood at `coef`. Each cell has `observed` and `expected` events, and a row of
    `residuals`, which sum to the `score`.
    """

    coef: Floats
    log_likelihood: float
    score: Floats
    information: Floats
    observed: Floats
    expected: Floats
    residuals: Floats


class Likelihood(NamedTuple):
    """The `cells` and `sets` have the same strata. Any `weights` are the cells', and their events'.

    Without them, Efron's ties need events of weight 1.
    """

    cells: Cells
    sets: RiskSets
    ties: Ties
    weights: Floats | None = None

    def at(self, coef: Floats) -> Point:
        cells, sets, efron = self.cells, self.sets, self.ties == "efron"
        rows = cells.first, cells.of_row, sets.last, NO_CODES if sets.entry is None else sets.entry
        events = sets.first, sets.events, sets.person, sets.row, sets.weight
        given = *rows, *events, efron, _UNWEIGHTED if self.weights is None else self.weights
        return Point(coef, *_evaluate(coef, cells.columns, *given))


@kernel
def _evaluate(
    coef: Floats,
    columns: Floats,
    first: NDArray[np.int64],
    cell: Codes,
    last: Codes,
    entry: Codes,
    strata: NDArray[np.int64],
    events: Floats,
    person: Codes,
    row: Codes,
    weight: Floats,
    efron: bool,
    scale: Floats,
) -> tuple[float, Floats, Floats, Floats, Floats, Floats]:
    """Tables have a line for the risk and for its product with each column, by row + 1.

    By Efron, d tied events make d terms, and term n lacks n/d of each tied person. Each has their
    mean weight, as in R. `scale` may be empty.
    """
    (cells, terms), rows = columns.shape, events.shape[1]
    risk, observed, predictor = np.empty((terms + 1, cells)), np.zeros(cells), np.zeros(cells)
    for k in range(cells):
        for j in range(terms):
            predictor[k] += coef[j] * columns[k, j]
        risk[0, k] = exp(predictor[k]) * (scale[k] if scale.size else 1.0)
        for j in range(terms):
            risk[j + 1, k] = risk[0, k] * columns[k, j]

    at_risk, failing = np.zeros((terms + 1, rows + 1)), np.zeros((terms + 1, rows + 1))
    for j in range(terms + 1):
        line = at_risk[j]
        for k in range(cells):
            own = risk[j, k]
            for i in range(np.uint64(first[k]), np.uint64(first[k + 1])):
                line[np.uint32(last[i] + 1)] += own
        for i in range(entry.size):
            line[np.uint32(entry[i] + 1)] -= risk[j, np.uint32(cell[i])]
        for s in range(strata.size - 1):
            running = 0.0
            for r in range(strata[s + 1], strata[s], -1):
                running += line[np.uint64(r)]
                line[np.uint64(r)] = running
    has_ties = efron and row.size > rows
    count = np.zeros(rows + 1 if has_ties else 0, np.int32)
    for e in range(row.size):
        own_cell = np.uint32(cell[np.uint32(person[e])])
        observed[own_cell] += weight[e]
        if has_ties:
            count[row[e] + 1] += 1
            for j in range(terms + 1):
                failing[j, row[e] + 1] += risk[j, own_cell]

    # The hazard and its product with each mean; the part of it that a tied event misses; and each
    # column's mean at an event.
    accrued, missed = np.zeros((terms + 1, rows + 1)), np.zeros((terms + 1, rows + 1))
    centre, mean = np.zeros((terms, rows + 1)), np.empty(terms)
    information, logs, product = np.zeros((terms, terms)), 0.0, 1.0
    for r in range(np.uint64(1), np.uint64(rows + 1)):
        tied = events[0, r - np.uint64(1)] + events[1, r - np.uint64(1)]
        parts = count[r] if has_ties else 1
        each = tied / parts if has_ties else tied
        for n in range(parts):
            gone = n / parts if n else 0.0
            total = at_risk[0, r] - gone * failing[0, r]
            if each == 1 and 1 / _HUGE < total < _HUGE and 1 / _HUGE < product < _HUGE:
                product *= total  # a logarithm for each event would be much of the time
            else:
                logs, product = logs + log(product) + each * log(total), 1.0
            inverse = 1 / total
            accrued[0, r] += each * inverse
            missed[0, r] += each * gone * inverse
            for j in range(terms):
                own = mean[j] = (at_risk[j + 1, r] - gone * failing[j + 1, r]) * inverse
                accrued[j + 1, r] += each * inverse * own
                missed[j + 1, r] += each * gone * inverse * own
                centre[j, r] += own / parts if parts > 1 else own
                for m in range(j + 1):
                    information[j, m] -= each * own * mean[m]

    sums = np.empty((terms + 1, cells))
    for j in range(terms + 1):
        line = accrued[j]
        for s in range(strata.size - 1):
            running = 0.0
            for r in range(np.uint64(strata[s] + 1), np.uint64(strata[s + 1] + 1)):
                running += line[r]
                line[r] = running
        for k in range(cells):
            running = 0.0
            for i in range(np.uint64(first[k]), np.uint64(first[k + 1])):
                running += line[np.uint32(last[i] + 1)]
            sums[j, k] = running
        for i in range(entry.size):
            sums[j, np.uint32(cell[i])] -= line[np.uint32(entry[i] + 1)]
    residuals = np.zeros((cells, terms))
    for e in range(row.size):
        own_cell, own_row = np.uint32(cell[np.uint32(person[e])]), np.uint32(row[e] + 1)
        for j in range(terms):
            residuals[own_cell, j] -= weight[e] * centre[j, own_row]
        if has_ties:
            for j in range(terms + 1):
                sums[j, own_cell] -= missed[j, own_row]

    log_likelihood, score, expected = -logs - log(product), np.zeros(terms), np.empty(cells)
    for k in range(cells):
        log_likelihood += observed[k] * predictor[k]
        expected[k] = risk[0, k] * sums[0, k]
        for j in range(terms):
            residuals[k, j] += columns[k, j] * (observed[k] - expected[k])
            residuals[k, j] += risk[0, k] * sums[j + 1, k]
            score[j] += residuals[k, j]
            for m in range(j + 1):
                information[j, m] += expected[k] * columns[k, j] * columns[k, m]
    for j in range(terms):
        for m in range(j):
            information[m, j] = information[j, m]
    return log_likelihood, score, information, observed, expected, residuals
