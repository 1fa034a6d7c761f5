"""Small symmetric systems, for which a call to LAPACK costs more than the arithmetic."""

from math import nan, sqrt

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Floats
from ..compiled import kernel


@kernel
def inverse_root(matrix: Floats, chosen: NDArray[np.int64], less: float) -> Floats:
    """The inverse of the Cholesky factor of the `chosen` rows and columns, with `less` taken from
    the diagonal. Its last entry is NaN unless every eigenvalue is above `less`.
    """
    size = chosen.size
    root, inverse = np.zeros((size, size)), np.zeros((size, size))
    for j in range(size):
        for m in range(j + 1):
            left = matrix[chosen[j], chosen[m]]
            for k in range(m):
                left -= root[j, k] * root[m, k]
            if m < j:
                root[j, m] = left / root[m, m]
            else:
                root[j, j] = sqrt(left - less) if left > less else nan
        inverse[j, j] = 1 / root[j, j]
        for m in range(j):
            for k in range(m, j):
                inverse[j, m] -= root[j, k] * inverse[k, m] / root[j, j]
    return inverse


@kernel
def solve(matrix: Floats, chosen: NDArray[np.int64], right: Floats) -> Floats:
    """Solve the `chosen` equations for the `chosen` unknowns. The others are 0."""
    inverse, answer = inverse_root(matrix, chosen, 0.0), np.zeros(right.size)
    for j in range(chosen.size):
        along = 0.0
        for m in range(j + 1):
            along += inverse[j, m] * right[chosen[m]]
        for m in range(j + 1):
            answer[chosen[m]] += inverse[j, m] * along
    return answer
