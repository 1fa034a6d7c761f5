"""Cox's partial likelihood, with an effect for each cluster.

A vector of parameters holds the clusters' log frailties, then the arm's coefficient, then those of
the covariates.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....analytic.trial import Floats
from ..follow_up import Status
from .layout import Layout, sum_by
from .sums import baseline, growth_of_expected, over_pairs

Solver = Callable[[Floats], Floats]


class FitFailed(Exception):
    """Ends a fit early. Callers outside this package see only its status."""

    def __init__(self, status: Status) -> None:
        self.status = status


class Point(NamedTuple):
    """The likelihood's parts at some parameters.

    `risk` is a person's relative hazard and `expected` the number of events, both by cell.
    `cluster_expected` sums those. `jump` is the baseline hazard's step at each event.
    """

    parameters: Floats
    risk: Floats
    jump: Floats
    expected: Floats
    cluster_expected: Floats
    log_likelihood: float


def evaluate(layout: Layout, parameters: Floats) -> Point:
    predictor = _to_cells(layout, parameters)
    if layout.offset is not None:
        predictor += layout.offset
    risk = np.exp(predictor)
    jump, expected = np.empty(layout.order.row.size), np.empty(risk.size)
    parts = risk, jump, expected, np.zeros(layout.codes.size)
    log_jumps = baseline(layout.order, layout.cluster, *parts)
    return Point(parameters, *parts, float(layout.events.dot(predictor)) + log_jumps)


def score(layout: Layout, point: Point) -> Floats:
    return _from_cells(layout, layout.events - point.expected)


def information_times(layout: Layout, point: Point, direction: Floats) -> Floats:
    """Multiply by the information matrix without forming it, in linear time."""
    return _information_along(layout, point, _to_cells(layout, direction))


def coefficient_information(layout: Layout, point: Point) -> Floats:
    """Return the information matrix's rows for the arm and the covariates."""
    return np.array([_information_along(layout, point, column) for column in layout.design])


def cluster_overlap(layout: Layout, point: Point, *, full: bool) -> Floats:
    """Return H, where the clusters' block of the information is diag(expected) − (H + H')."""
    people = point.risk, layout.cluster, layout.codes.size
    return over_pairs(layout.order, point.jump, *people, full=full)


def _information_along(layout: Layout, point: Point, change: Floats) -> Floats:
    parts = point.risk, point.jump, point.expected
    return _from_cells(layout, growth_of_expected(layout.order, *parts, change))


def _to_cells(layout: Layout, parameters: Floats) -> Floats:
    shift: Floats = parameters[layout.codes.size :].dot(layout.design)
    return parameters[layout.cluster] + shift


def _from_cells(layout: Layout, by_cell: Floats) -> Floats:
    return np.concatenate((sum_by(layout.cluster, by_cell), layout.design.dot(by_cell)))
