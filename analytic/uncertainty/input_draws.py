"""The distributions that turn counts and intervals into draws of the inputs behind them."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from ..trial import Floats

JEFFREYS = 0.5
_Z = float(ndtri(0.975))


def nested_counts(counts: Sequence[float], draws: int, rng: np.random.Generator) -> list[Floats]:
    """Jeffreys draws, Gamma(n + ½), of the means behind counts that contain one another.

    Each larger count adds a gamma for its further events to the draw for the smaller one, so
    shared events move both. Shares of such draws are Jeffreys betas and Dirichlets.
    """
    drawn: dict[float, Floats] = {}
    total, shape = np.zeros(draws), 0.0
    for count in sorted(set(counts)):
        drawn[count] = total = total + rng.standard_gamma(count + JEFFREYS - shape, draws)
        shape = count + JEFFREYS
    return [drawn[count] for count in counts]


def fraction(estimate: float, trials: int, draws: int, rng: np.random.Generator) -> Floats:
    """The Jeffreys beta for a fraction seen in so many trials."""
    return rng.beta(estimate * trials + JEFFREYS, (1 - estimate) * trials + JEFFREYS, draws)


def fitted_normal(
    estimate: float, bounds: Sequence[float], deviates: Floats, floor: float = -np.inf
) -> Floats:
    """Turn standard normal deviates into draws with this median and this 95% interval.

    Each side has its own spread. A lower bound at `floor` was cut off there, so that side takes
    the upper side's spread if it is wider. The draws themselves are not floored.
    """
    below, above = estimate - bounds[0], bounds[1] - estimate
    if bounds[0] <= floor:
        below = max(below, above)
    return estimate + deviates * np.where(deviates < 0, below, above) / _Z
