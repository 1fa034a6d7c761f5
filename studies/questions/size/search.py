"""The smallest whole step at which a curve reaches its target, in few evaluations."""

from collections.abc import Callable
from itertools import count
from math import ceil, isfinite, log, nan, sqrt
from typing import NamedTuple

import numpy as np

Curve = Callable[[int], float]

_LONGEST_STRIDE = 16  # times the last step, so that a huge trial is tried only if it is needed
_SECANTS = 8  # after so many, the curve is not near a line, and bisection is safer
_GROWTH = 1.5  # from one step of a scan to the next
_FEWEST_POINTS = 8


class Found(NamedTuple):
    """If the target is not `reached`, `step` is where the curve is highest."""

    reached: bool
    step: int


def first_step(curve: Curve, target: float, least: int, most: int, start: int) -> Found:
    """For a rising curve, which is NaN where there is no such trial.

    It is quickest where the curve goes as the root of the step, as a test's mean does.
    """
    low, high, step = least - 1, most + 1, min(max(start, least), most)
    last_root = last_value = 0.0
    for tries in count():
        root, value = sqrt(step), curve(step)
        low, high = (low, step) if value >= target else (step, high)
        if high - low == 1:
            break
        slope = (value - last_value) / (root - last_root)
        guess = root + (target - value) / slope if slope > 0 and tries < _SECANTS else nan
        if isfinite(guess):
            wanted = max(guess, 0) ** 2
        else:
            wanted = sqrt(max(low, 1) * high) if high <= most else most
        step = min(max(ceil(min(wanted, _LONGEST_STRIDE * step)), low + 1), high - 1)
        last_root, last_value = root, value
    return Found(high <= most, min(high, most))


def first_step_of_peak(curve: Curve, target: float, least: int, most: int) -> Found:
    """For a curve that may rise and then fall. A peak that the scan misses is scanned again."""
    points = max(ceil(log(most / least, _GROWTH)), _FEWEST_POINTS)
    steps = np.unique(np.geomspace(least, most, points).round()).astype(int).tolist()
    values = []
    for below, step in zip([least - 1, *steps], steps, strict=False):
        values.append(curve(step))
        if values[-1] >= target:
            return first_step(curve, target, below + 1, step, step)
    best = int(np.argmax(np.nan_to_num(values, nan=-np.inf)))
    if len(steps) > most - least or not values[best] > 0:
        return Found(False, steps[best])
    around = steps[max(best - 1, 0)], steps[min(best + 1, len(steps) - 1)]
    return first_step_of_peak(curve, target, *around)
