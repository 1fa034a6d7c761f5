"""The clusters' effects and the coefficients that are most likely at a given frailty variance."""

from math import expm1, inf, isnan
from typing import NamedTuple

import numpy as np

from ....analytic.trial import Family, Floats
from ...compiled import kernel, kernel_part
from ..follow_up import Status
from ..likelihood import dot
from .information import Information, information_at, solve, solve_roughly
from .layout import Layout
from .likelihood import FitFailed, FrailtyPoint, evaluate, plus

_TOLERANCE = 1e-6  # on the squared length of Newton's step, in standard errors
_PROVEN = 1e-4  # a rough step that cuts that length so far shows the rough matrix to be within 1%
_STEPS = 100
_HALVINGS = 30
_LONGEST_STEP = 3.0  # in log hazard
_RUNAWAY_STEP = 0.3  # a likelihood with no maximum asks for steps of 1 or more for ever


class Mode(NamedTuple):
    """The maximum of the penalised partial likelihood.

    `point` and `information` are within a thousandth of a standard error of it. `parameters` and
    `log_likelihood` are one Newton step further on, as is the `penalty`. `tangent` is the
    derivative of the parameters by the variance, and `penalty_slope` that of the penalty.
    """

    variance: float
    parameters: Floats
    log_likelihood: float
    penalty: float
    tangent: Floats
    penalty_slope: float
    point: FrailtyPoint
    information: Information


def find_mode(layout: Layout, family: Family, variance: float, start: Floats) -> Mode:
    last_step, mode = _search(layout, family == "gamma", float(variance), start, _STEPS)
    if last_step > _RUNAWAY_STEP:
        raise FitFailed(Status.INFINITE_ESTIMATE)
    if isnan(last_step) or isnan(mode.penalty_slope):
        raise FitFailed(Status.NOT_CONVERGED)
    return mode


def covariances(layout: Layout, mode: Mode, column: int) -> Floats:
    """Return those of the arm (column 0) or a covariate, taking the variance as known."""
    unit = np.zeros(mode.parameters.size)
    unit[layout.codes.size + column] = 1.0
    found = solve(layout, mode.point, mode.information, unit)
    if isnan(found[0]):
        raise FitFailed(Status.NOT_CONVERGED)
    return found


def move_mode(layout: Layout, family: Family, mode: Mode, variance: float) -> Mode:
    """Find the mode at another variance, starting along the tangent."""
    ratio = variance / mode.variance
    if 0.7 < ratio < 1.4:
        start = mode.parameters + mode.tangent * (variance - mode.variance)
        return find_mode(layout, family, variance, start)
    start = mode.parameters.copy()
    start[: layout.codes.size] *= min(ratio, 1.0)
    return find_mode(layout, family, variance, start)


@kernel_part
def _penalty(parameters: Floats, clusters: int, gamma: bool) -> tuple[float, Floats, Floats]:
    """Minus the log density of the log frailties, times the variance, and two derivatives."""
    penalty, gradient, curvature = 0.0, np.empty(clusters), np.empty(clusters)
    for j in range(clusters):
        effect = parameters[j]
        gradient[j] = expm1(effect) if gamma else effect
        curvature[j] = gradient[j] + 1 if gamma else 1.0
        penalty += gradient[j] - effect if gamma else effect * effect / 2
    return penalty, gradient, curvature


@kernel_part
def _longest(values: Floats) -> float:
    longest = 0.0
    for value in values:
        longest = max(longest, abs(value))
    return longest


@kernel
def _search(
    layout: Layout, gamma: bool, variance: float, start: Floats, most_steps: int
) -> tuple[float, Mode]:
    """The last step in the coefficients, or NaN if there was no last, and where it led.

    Use Newton's method, with the rough matrix while that serves well. That can end the search only
    while the steps are shrinking fast, as a runaway's never do.
    """
    clusters, point, previous, all_rough = layout.codes.size, evaluate(layout, start), inf, True
    penalty, pull, curvature = _penalty(start, clusters, gamma)
    while True:
        height = point.log_likelihood - penalty / variance
        gradient = plus(point.score, -1 / variance, pull)
        information = information_at(
            layout, point, plus(np.zeros(clusters), 1 / variance, curvature)
        )
        step = solve_roughly(information, gradient)
        distance = rough = dot(step, gradient)
        if not 0 <= rough < previous / 20 or (rough <= _TOLERANCE and previous == inf):
            step, all_rough = solve(layout, point, information, gradient), False
            distance = dot(step, gradient)
        most_steps -= 1
        if not (distance > _TOLERANCE and most_steps):
            break
        damping = min(1.0, _LONGEST_STEP / _longest(step))
        for _ in range(_HALVINGS):
            tried = evaluate(layout, plus(point.parameters, damping, step))
            penalty, pull, curvature = _penalty(tried.parameters, clusters, gamma)
            if height <= tried.log_likelihood - penalty / variance < inf:
                point, previous, damping = tried, rough, 0.0
                break
            damping /= 2
        if damping:
            break

    parameters = plus(point.parameters, 1.0, step)
    penalty, pull, _ = _penalty(parameters, clusters, gamma)
    right = plus(np.zeros(step.size), 1 / (variance * variance), pull)
    if all_rough and rough < _PROVEN * previous:
        tangent = solve_roughly(information, right)
    else:
        tangent = solve(layout, point, information, right)
    height, slope = height + distance / 2, dot(pull, tangent)
    mode = Mode(variance, parameters, height, penalty, tangent, slope, point, information)
    return _longest(step[clusters:]) if distance <= _TOLERANCE else np.nan, mode
