"""Exponential draws from uniform ones, in arithmetic that runs on vector instructions."""

from math import log, sqrt

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from ...analytic.trial import Floats
from ..compiled import kernel_part

_LN_2 = log(2)
_ROOT_HALF = int(np.float64(sqrt(0.5)).view(np.int64))
_FRACTION_BITS = 52
_ROUNDING = 1 + 1e-12


@kernel_part
def exponential(uniform: float) -> float:
    """−ln(1 − u) for 0 ≤ u < 1, to within two units of the last place.

    A loop that calls the C library's logarithm takes one number at a time, and three times as long.
    Write 1 − u = 2ᵏm with m within a factor √2 of 1. Then ln m = 2 artanh s, where
    s = (m − 1)/(m + 1) is so small that ten terms of the series suffice.
    """
    bits = np.float64(1.0 - uniform).view(np.int64)
    k = (bits - _ROOT_HALF) >> _FRACTION_BITS
    m = np.int64(bits - (k << _FRACTION_BITS)).view(np.float64)
    s = (m - 1) / (m + 1)
    square = s * s
    fourth = square * square
    odd = 1 / 3 + fourth * (1 / 7 + fourth * (1 / 11 + fourth * (1 / 15 + fourth * (1 / 19))))
    even = 1 / 5 + fourth * (1 / 9 + fourth * (1 / 13 + fourth * (1 / 17)))
    return np.int32(-k) * _LN_2 - 2 * (s + s * (square * odd + fourth * even))


@kernel_part
def list_candidates(
    draws: Floats, exposure: Floats, rate: float, start: int, stop: int, who: NDArray[np.integer]
) -> np.uint64:
    """List `who`, from `start` to `stop`, may have an exponential time within their `exposure`.

    As u ≤ −ln(1 − u), most people need no logarithm. Vector instructions sift 64 at once.
    """
    count, one, rate = np.uint64(0), np.uint64(1), rate * _ROUNDING
    for first in range(start, stop, 64):
        bits = np.uint64(0)
        for k in range(64 if first + 64 < stop else stop - first):
            i = np.uint64(first + k)
            bits |= np.uint64(draws[i] < rate * exposure[i]) << np.uint64(k)
        while bits:
            who[count] = first + np.int64(trailing_zeros(bits))
            count, bits = count + one, bits & bits - one
    return count
