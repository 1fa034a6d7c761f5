"""Fixed choices about clusters that a scenario leaves open. None depends on a run's seed."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammaincinv

from .trial import Floats


def midpoints(count: int) -> Floats:
    return (np.arange(count, dtype=float) + 0.5) / count


def gamma_sizes(count: int, cv: float, people: int) -> NDArray[np.int64]:
    """Sizes at the quantiles (i − ½)/count of a gamma distribution, adding up to `people`."""
    weights = gammaincinv(cv**-2, midpoints(count)) if cv > 1e-6 else np.ones(count)
    return scale_sizes(weights, people)


def scale_sizes(weights: ArrayLike, people: int) -> NDArray[np.int64]:
    """Share out `people` by largest remainder, with at least one in each cluster."""
    weight = np.asarray(weights, float)
    single = np.zeros(weight.size, bool)
    while True:
        exact = np.where(single, 1, weight * (people - single.sum()) / weight[~single].sum())
        if np.all(exact > 1 - 1e-9):
            break
        single |= exact < 1
    sizes = np.floor(exact + 1e-9).astype(np.int64)
    sizes[np.argsort(sizes - exact, kind="stable")[: people - sizes.sum()]] += 1
    return sizes


def scattered(values: ArrayLike, name: str) -> Floats:
    """Put values in an order unrelated to the clusters' sizes, the same each time for a name."""
    values = np.asarray(values, float)
    # The bit generator's raw stream is the one that NumPy promises never to change.
    keys = np.random.PCG64([0, *name.encode()]).random_raw(values.size)
    return values[np.argsort(keys)]
