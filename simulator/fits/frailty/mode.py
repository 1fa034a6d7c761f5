"""The clusters' effects and the coefficients that are most likely at a given frailty variance."""

from math import inf
from typing import NamedTuple, Protocol

import numpy as np

from ....analytic.trial import Floats
from ..follow_up import Status
from .information import Information
from .layout import Layout
from .likelihood import FitFailed, FrailtyPoint, evaluate

_TOLERANCE = 1e-6  # on the squared length of Newton's step, in standard errors
_PROVEN = 1e-4  # a rough step that cuts that length so far shows the rough matrix to be within 1%
_STEPS = 100
_HALVINGS = 30
_LONGEST_STEP = 3.0  # in log hazard
_RUNAWAY_STEP = 0.3  # a likelihood with no maximum asks for steps of 1 or more for ever


class Penalty(Protocol):
    """Minus the log density of the log frailties, times the variance, and two derivatives."""

    def penalty(self, effects: Floats) -> float: ...
    def gradient(self, effects: Floats) -> Floats: ...
    def curvature(self, effects: Floats) -> Floats: ...


class Mode(NamedTuple):
    """The maximum of the penalised partial likelihood.

    `point` and `information` are within a thousandth of a standard error of it. `parameters` and
    `log_likelihood` are one Newton step further on, and `tangent` is the derivative of the
    parameters by the variance.
    """

    variance: float
    parameters: Floats
    log_likelihood: float
    tangent: Floats
    point: FrailtyPoint
    information: Information


def find_mode(layout: Layout, family: Penalty, variance: float, start: Floats) -> Mode:
    """Use Newton's method, with the rough matrix while that serves well.

    It can end the search only while the steps are shrinking fast, as a runaway's never do.
    """
    clusters = layout.codes.size
    point, previous, all_rough = evaluate(layout, start), inf, True
    height = _height(layout, family, variance, point)
    for _ in range(_STEPS):
        effects = point.parameters[:clusters]
        gradient = point.score.copy()
        gradient[:clusters] -= family.gradient(effects) / variance
        information = Information(layout, point, family.curvature(effects) / variance)
        step = information.solve_roughly(gradient)
        distance = rough = float(step.dot(gradient))
        if not 0 <= rough < previous / 20 or (rough <= _TOLERANCE and previous == inf):
            step, all_rough = information.solve(gradient), False
            distance = float(step.dot(gradient))
        if distance <= _TOLERANCE:
            break
        point, height = _climb(layout, family, variance, point, height, step)
        previous = rough
    else:
        raise FitFailed(Status.NOT_CONVERGED)

    if max(map(abs, step[clusters:].tolist())) > _RUNAWAY_STEP:
        raise FitFailed(Status.INFINITE_ESTIMATE)
    parameters = point.parameters + step
    pull = np.zeros(parameters.size)
    pull[:clusters] = family.gradient(parameters[:clusters]) / variance**2
    proven = all_rough and rough < _PROVEN * previous
    tangent = information.solve_roughly(pull) if proven else information.solve(pull)
    return Mode(variance, parameters, height + distance / 2, tangent, point, information)


def covariances(layout: Layout, mode: Mode, column: int) -> Floats:
    """Return those of the arm (column 0) or a covariate, taking the variance as known."""
    unit = np.zeros(mode.parameters.size)
    unit[layout.codes.size + column] = 1.0
    return mode.information.solve(unit)


def move_mode(layout: Layout, family: Penalty, mode: Mode, variance: float) -> Mode:
    """Find the mode at another variance, starting along the tangent."""
    ratio = variance / mode.variance
    if 0.7 < ratio < 1.4:
        start = mode.parameters + mode.tangent * (variance - mode.variance)
        return find_mode(layout, family, variance, start)
    start = mode.parameters.copy()
    start[: layout.codes.size] *= min(ratio, 1.0)
    return find_mode(layout, family, variance, start)


def _height(layout: Layout, family: Penalty, variance: float, point: FrailtyPoint) -> float:
    return point.log_likelihood - family.penalty(point.parameters[: layout.codes.size]) / variance


def _climb(
    layout: Layout,
    family: Penalty,
    variance: float,
    point: FrailtyPoint,
    height: float,
    step: Floats,
) -> tuple[FrailtyPoint, float]:
    """Take the step, halving it until the penalised likelihood is no lower than `height`."""
    if step.dot(step) > _LONGEST_STEP**2:
        step = step * min(1.0, _LONGEST_STEP / np.abs(step).max())
    for _ in range(_HALVINGS):
        trial = evaluate(layout, point.parameters + step)
        if height <= (reached := _height(layout, family, variance, trial)) < np.inf:
            return trial, reached
        step /= 2
    raise FitFailed(Status.NOT_CONVERGED)
