"""Summaries over replicates, each with its Monte Carlo standard error."""

from collections.abc import Callable
from math import nan, sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

_STEP = 1e-30


class Measured(NamedTuple):
    """`n` replicates went into `value`."""

    value: float = nan
    mcse: float = nan
    n: int = 0


def mean(values: ArrayLike) -> Measured:
    return function_of_means(lambda average: average, values)


def proportion(happened: ArrayLike) -> Measured:
    flags = np.asarray(happened, bool)
    if not flags.size:
        return Measured()
    share = np.count_nonzero(flags) / flags.size
    return Measured(float(share), sqrt(share * (1 - share) / flags.size), flags.size)


def function_of_means(function: Callable[..., Any], *columns: ArrayLike) -> Measured:
    """Apply `function` to the columns' means, with the MCSE by the delta method.

    The derivatives are taken by the complex step, so `function` must accept complex numbers.
    """
    arrays = [np.asarray(column) for column in columns]
    n = arrays[0].size
    if not n:
        return Measured()
    means = np.array([array.mean() for array in arrays])
    with np.errstate(all="ignore"):  # a ratio whose denominator is 0 is undefined
        value = float(function(*means))
        slopes = [
            function(*(means + step)).imag / _STEP for step in np.eye(means.size) * _STEP * 1j
        ]
    if not np.isfinite(value):
        return Measured(n=n)
    influence = sum((slope * array for slope, array in zip(slopes, arrays, strict=True)), start=0.0)
    return Measured(value, float(np.std(influence, ddof=1)) / sqrt(n) if n > 1 else nan, n)


def variance_ratio(estimates: ArrayLike, variances: ArrayLike) -> Measured:
    """The estimates' variance across replicates, over the mean of their own stated variances."""
    values = np.asarray(estimates)
    if values.size < 2:
        return Measured(n=values.size)
    squares = (values - values.mean()) ** 2 * values.size / (values.size - 1)
    return function_of_means(np.divide, squares, variances)
