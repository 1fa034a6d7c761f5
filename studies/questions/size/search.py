"""The smallest whole step at which a power curve reaches its target."""

from bisect import bisect_left
from collections.abc import Callable
from math import ceil, log
from typing import NamedTuple

import numpy as np

_GROWTH = 1.5  # from one step of the first scan to the next
_FEWEST_POINTS = 8


class Found(NamedTuple):
    """If the target is not `reached`, `step` is where the power is highest."""

    reached: bool
    step: int


def smallest_step(power: Callable[[int], float], target: float, least: int, most: int) -> Found:
    """The curve may rise and then fall, and is NaN where there is no such trial.

    It is scanned upwards, so large trials are worked out only if small ones will not do. A peak
    that the scan passes over is searched again more finely.
    """
    points = max(ceil(log(most / least, _GROWTH)), _FEWEST_POINTS)
    steps = np.unique(np.geomspace(least, most, points).round()).astype(int).tolist()
    powers = []
    for below, step in zip([least - 1, *steps], steps, strict=False):
        powers.append(power(step))
        if powers[-1] >= target:
            between = range(below + 1, step)
            return Found(
                True, below + 1 + bisect_left(between, True, key=lambda s: power(s) >= target)
            )
    best = int(np.argmax(np.nan_to_num(powers)))
    if len(steps) > most - least or not powers[best] > 0:
        return Found(False, steps[best])
    around = steps[max(best - 1, 0)], steps[min(best + 1, len(steps) - 1)]
    return smallest_step(power, target, *around)
