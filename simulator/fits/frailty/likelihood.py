"""Cox's partial likelihood, with an effect for each cluster.

A vector of parameters holds the clusters' log frailties, then the arm's coefficient, then those of
the covariates.
"""

from typing import NamedTuple

import numpy as np

from ....analytic.trial import Floats
from ..follow_up import Status
from .layout import Layout, sum_by
from .sums import over_follow_up, over_risk_sets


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


def evaluate(layout: Layout, parameters: Floats) -> FrailtyPoint:
    predictor = _to_cells(layout, parameters) + layout.offset
    risk = np.exp(predictor)
    jump = 1 / over_risk_sets(layout.order, risk)
    expected, score = over_follow_up(layout, jump, risk, layout.events)
    value = float(layout.events.dot(predictor) + np.add.reduce(np.log(jump)))
    return FrailtyPoint(
        parameters, risk, jump, expected, sum_by(layout.cluster, expected), score, value
    )


def information_times(layout: Layout, point: FrailtyPoint, direction: Floats) -> Floats:
    """Multiply by the information matrix without forming it, in linear time."""
    change = _to_cells(layout, direction)
    by_event = over_risk_sets(layout.order, point.risk * change) * point.jump * point.jump
    return over_follow_up(layout, by_event, point.risk, point.expected * change)[1]


def _to_cells(layout: Layout, parameters: Floats) -> Floats:
    shift: Floats = parameters[layout.codes.size :].dot(layout.design)
    return parameters[layout.cluster] + shift
