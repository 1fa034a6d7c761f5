"""Cox's partial likelihood, with an effect for each cluster.

A vector of parameters holds the clusters' log frailties, then the arm's coefficient, then those of
the covariates.
"""

from typing import NamedTuple

import numpy as np

from ....analytic.trial import Floats
from .layout import Layout, sum_by
from .sums import baseline, growth_of_expected, over_pairs


class Point(NamedTuple):
    """The likelihood's parts at some parameters.

    `risk` is a person's relative hazard and `expected` the number of events, both by cell.
    `jump` is the baseline hazard's step at each event.
    """

    parameters: Floats
    risk: Floats
    jump: Floats
    expected: Floats
    log_likelihood: float


def evaluate(layout: Layout, parameters: Floats) -> Point:
    predictor = _to_cells(layout, parameters)
    if layout.offset is not None:
        predictor += layout.offset
    risk = np.exp(predictor)
    jump, expected = np.empty(layout.order.row.size), np.empty(risk.size)
    log_jumps = baseline(layout.order, risk, jump, expected)
    return Point(parameters, risk, jump, expected, float(layout.events @ predictor) + log_jumps)


def score(layout: Layout, point: Point) -> Floats:
    return _from_cells(layout, layout.events - point.expected)


def expected_events(layout: Layout, point: Point) -> Floats:
    """Return each cluster's expected number of events."""
    return sum_by(layout.cluster, point.expected)


def information_times(layout: Layout, point: Point, direction: Floats) -> Floats:
    """Multiply by the information matrix without forming it, in linear time."""
    return _information_along(layout, point, _to_cells(layout, direction))


def coefficient_information(layout: Layout, point: Point) -> Floats:
    """Return the information matrix's rows for the arm and the covariates."""
    return np.array([_information_along(layout, point, column) for column in layout.design])


def cluster_information(layout: Layout, point: Point, *, full: bool) -> Floats:
    """Return the information matrix's block for the clusters, or else its diagonal."""
    clusters, cluster = layout.codes.size, layout.cluster.astype(np.uint32)
    block = -over_pairs(layout.order, point.jump**2, point.risk, cluster, clusters, full=full)
    block.reshape(-1)[:: clusters + 1 if full else 1] += expected_events(layout, point)
    return block


def _information_along(layout: Layout, point: Point, change: Floats) -> Floats:
    parts = point.risk, point.jump, point.expected
    return _from_cells(layout, growth_of_expected(layout.order, *parts, change))


def _to_cells(layout: Layout, parameters: Floats) -> Floats:
    return parameters[layout.cluster] + parameters[layout.codes.size :] @ layout.design


def _from_cells(layout: Layout, by_cell: Floats) -> Floats:
    return np.concatenate((sum_by(layout.cluster, by_cell), layout.design @ by_cell))
