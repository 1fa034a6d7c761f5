"""How many allocations a permutation test compares, and so the least p that it can give."""

from collections import Counter
from collections.abc import Sequence
from math import comb, inf

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import MOST_LISTED

DRAWS = 1999  # p is then a multiple of 1/2000, so that 0.05 and 0.01 are met exactly


def smallest_p(
    control: int | Sequence[int],
    intervention: int | Sequence[int],
    *,
    allocations: NDArray[np.int8] | None = None,
    draws: int = DRAWS,
) -> float:
    """The least p that any data could give, from the clusters in each arm (of each stratum).

    An allocation and its mirror image are equally extreme, so three clusters an arm give 2/20.
    Where `allocations` are given, they alone decide.
    """
    if allocations is not None:
        copies = Counter(row.tobytes() for row in allocations)
        mirrored = all(row.tobytes() in copies for row in 1 - allocations)
        return (1 + mirrored) * min(copies.values()) / len(allocations)
    treated = np.atleast_1d(intervention)
    sizes = np.atleast_1d(control) + treated
    count = count_listed(sizes, treated)
    if count == inf:
        return 1 / (draws + 1)
    free = (treated > 0) & (treated < sizes)
    mirrored = bool(np.all(2 * treated[free] == sizes[free]))
    return min(1.0, (1 + mirrored) / count)


def count_listed(sizes: NDArray[np.int64], treated: NDArray[np.int64]) -> float:
    """The number of allocations, or infinity if they are too many to list."""
    count = 1
    for n, k in zip(sizes.tolist(), treated.tolist(), strict=True):
        # Capping k keeps the integer small, and changes only counts that are too large anyway.
        count *= comb(n, min(k, n - k, 20))
        if count > MOST_LISTED:
            return inf
    return count
