"""Cox's partial likelihood, with an effect for each cluster.

A vector of parameters holds the clusters' log frailties, then the arm's coefficient, then those of
the covariates.
"""

from typing import NamedTuple

import numpy as np

from ....analytic.trial import Floats
from ...compiled import kernel, kernel_part
from ..follow_up import Status
from ..likelihood import accrued, at_risk, fitted
from .layout import Layout


class FitFailed(Exception):
    """Ends a fit early. Callers outside this package see only its status."""

    def __init__(self, status: Status) -> None:
        self.status = status


class FrailtyPoint(NamedTuple):
    """The likelihood's parts at some parameters.

    `risk` is a person's relative hazard and `expected` the number of events, both by cell.
    `cluster_expected` sums those. `jump` is the baseline hazard's step at each event.
    """

    parameters: Floats
    risk: Floats
    jump: Floats
    expected: Floats
    cluster_expected: Floats
    score: Floats
    log_likelihood: float


@kernel
def evaluate(layout: Layout, parameters: Floats) -> FrailtyPoint:
    log_hazards = plus(layout.offset, 1.0, _to_cells(layout, parameters))
    value, expected, risk, jump = fitted(layout.steps, log_hazards, np.empty(0))
    score = _to_parameters(layout, plus(layout.steps.observed, -1.0, expected))
    cluster, cluster_expected = layout.cluster, np.zeros(layout.codes.size)
    for k in range(cluster.size):
        cluster_expected[cluster[k]] += expected[k]
    return FrailtyPoint(parameters, risk, jump, expected, cluster_expected, score, value)


@kernel_part
def information_times(layout: Layout, point: FrailtyPoint, direction: Floats) -> Floats:
    """Multiply by the information matrix without forming it, in linear time."""
    _, risk, jump, expected, _, _, _ = point
    change, by_cell = _to_cells(layout, direction), np.empty(risk.size)
    for k in range(risk.size):
        by_cell[k] = risk[k] * change[k]
    by_event = at_risk(layout.steps, by_cell)
    for t in range(jump.size):
        by_event[t] *= jump[t] * jump[t]
    by_cell = accrued(layout.steps, by_event)
    for k in range(risk.size):
        by_cell[k] = expected[k] * change[k] - risk[k] * by_cell[k]
    return _to_parameters(layout, by_cell)


@kernel_part
def plus(start: Floats, factor: float, step: Floats) -> Floats:
    """`start` + `factor` × `step`, where a short `step` goes on with zeros."""
    result = np.empty(start.size)
    for i in range(start.size):
        result[i] = start[i] + factor * step[i] if i < step.size else start[i]
    return result


@kernel_part
def _to_cells(layout: Layout, parameters: Floats) -> Floats:
    cluster, columns, clusters = layout.cluster, layout.columns, layout.codes.size
    by_cell = np.empty(cluster.size)
    for k in range(cluster.size):
        by_cell[k] = parameters[cluster[k]]
        for j in range(columns.shape[1]):
            by_cell[k] += parameters[clusters + j] * columns[k, j]
    return by_cell


@kernel_part
def _to_parameters(layout: Layout, by_cell: Floats) -> Floats:
    cluster, columns, clusters = layout.cluster, layout.columns, layout.codes.size
    sums = np.zeros(clusters + columns.shape[1])
    for k in range(cluster.size):
        sums[cluster[k]] += by_cell[k]
        for j in range(columns.shape[1]):
            sums[clusters + j] += by_cell[k] * columns[k, j]
    return sums
