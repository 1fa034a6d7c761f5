"""From draws to the bounds of an interval, each with its Monte Carlo standard error."""

from math import ceil, floor, inf, nan, sqrt
from typing import NamedTuple

import numpy as np

from ..trial import Floats
from .propagation import Key, Propagated

LEVEL = 0.95


class Bounds(NamedTuple):
    """`n` draws had a value."""

    low: float = nan
    high: float = nan
    low_mcse: float = nan
    high_mcse: float = nan
    n: int = 0


def bounds_of(propagated: Propagated, key: Key) -> Bounds:
    """A quantity's percentile interval.

    Two-sided power is lowest where H_eff = 1, which percentiles never reach. So where the interval
    for H_eff includes 1, the lower bound of power is its value there.
    """
    bounds = percentile_bounds(propagated[key])
    if key[1] == "power" and bounds.n:
        forecast = propagated.forecasts[key[0]]
        H_eff, hypothesis = percentile_bounds(forecast.H_eff), forecast.hypothesis
        if H_eff.low <= 1 <= H_eff.high and len(hypothesis.directions) == 2:
            least = hypothesis.tail if forecast.one_tail else hypothesis.level
            return bounds._replace(low=least, high=max(bounds.high, least), low_mcse=0.0)
    return bounds


def percentile_bounds(draws: Floats) -> Bounds:
    """Order statistics, so infinite draws keep their place. NaN draws are left out."""
    ordered = np.sort(draws[~np.isnan(draws)])
    if not ordered.size:
        return Bounds()
    low, low_mcse = _quantile(ordered, (1 - LEVEL) / 2)
    high, high_mcse = _quantile(ordered[::-1], (1 - LEVEL) / 2)
    return Bounds(low, high, low_mcse, high_mcse, ordered.size)


def _quantile(ordered: Floats, tail: float) -> tuple[float, float]:
    """The rank of the true quantile is binomial: its SD, times the draws' spacing, is the MCSE."""
    n = ordered.size
    rank, spread = max(floor(tail * (n + 1) + 1e-9) - 1, 0), sqrt(n * tail * (1 - tail))
    below, above = max(rank - ceil(2 * spread), 0), min(rank + ceil(2 * spread), n - 1)
    width = abs(float(ordered[above]) - float(ordered[below]))
    mcse = spread * width / max(above - below, 1)
    return float(ordered[rank]), mcse if mcse < inf else nan
