"""How far an assumed ratio must move from 1 before a conclusion changes."""

from collections.abc import Callable
from itertools import pairwise
from math import nan

import numpy as np

# Beyond 10,000 times, the weights of the debiased ratio have all but reached their limits.
_STEPS = np.geomspace(1, 1e4, 94)
_HALVINGS = 30


def tipping_points(conclusion: Callable[[float], object]) -> tuple[float, float]:
    """The nearest values below and above 1 whose conclusion is not that at 1, or NaN for none."""
    at_one = conclusion(1.0)

    def first_change(values: list[float]) -> float:
        for same, other in pairwise(values):
            if conclusion(other) != at_one:
                ends = [same, other]
                for _ in range(_HALVINGS):
                    middle = sum(ends) / 2
                    ends[conclusion(middle) != at_one] = middle
                return ends[1]
        return nan

    return first_change((1 / _STEPS).tolist()), first_change(_STEPS.tolist())
