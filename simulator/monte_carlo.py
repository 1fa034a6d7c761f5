"""Summaries over replicates, each with its Monte Carlo standard error."""

from collections.abc import Callable, Mapping
from math import nan, sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

_STEP = 1e-30
CLEAR_MCSES = 3
Z_95 = 1.96  # MCSEs each way in a 95% Monte Carlo interval


class Measured(NamedTuple):
    """`n` replicates went into `value`. Where they hold counts, one more moves it by `grain`."""

    value: float = nan
    mcse: float = nan
    n: int = 0
    grain: float = 0.0


def with_errors(measures: Mapping[str, Measured]) -> dict[str, object]:
    """Each measure as two columns: NAME and NAME_mcse."""
    return {
        name + suffix: number
        for name, measured in measures.items()
        for suffix, number in (("", measured.value), ("_mcse", measured.mcse))
    }


def clearly_above(rate: Measured, level: float) -> bool:
    """Whether Monte Carlo error cannot excuse a simulated rate's excess over `level`."""
    return rate.value > level + CLEAR_MCSES * sqrt(level * (1 - level) / max(rate.n, 1))


def mean(values: ArrayLike) -> Measured:
    return function_of_means(lambda average: average, values)


def proportion(happened: ArrayLike) -> Measured:
    flags = np.asarray(happened, bool)
    if not flags.size:
        return Measured()
    share = np.count_nonzero(flags) / flags.size
    return Measured(
        float(share), sqrt(share * (1 - share) / flags.size), flags.size, 1 / flags.size
    )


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
    mcse = float(np.std(influence, ddof=1)) / sqrt(n) if n > 1 else nan
    return Measured(value, mcse, n, float(np.max(np.abs(slopes))) / n)


def variance_ratio(estimates: ArrayLike, variances: ArrayLike) -> Measured:
    """The estimates' variance across replicates, over the mean of their own stated variances."""
    values = np.asarray(estimates)
    if values.size < 2:
        return Measured(n=values.size)
    squares = (values - values.mean()) ** 2 * values.size / (values.size - 1)
    return function_of_means(np.divide, squares, variances)
