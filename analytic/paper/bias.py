"""B, P and k from counts of self-reported events, with their delta-method intervals."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from ..trial import Floats


@dataclass(frozen=True, slots=True)
class DeltaEstimate:
    value: Floats
    variance: Floats

    def interval(self, level: float = 0.95) -> tuple[Floats, Floats]:
        margin = ndtri((1 + level) / 2) * np.sqrt(self.variance)
        return self.value - margin, self.value + margin


def category_share(category_2: ArrayLike, other: ArrayLike) -> DeltaEstimate:
    """A binomial share: P when `other` counts category 1, ρ when it counts category 3."""
    total = np.add(category_2, other, dtype=float)
    with np.errstate(invalid="ignore", divide="ignore"):
        share = np.asarray(category_2) / total
        return DeltaEstimate(share, share * (1 - share) / total)


def bias_ratio(rho_intervention: DeltaEstimate, rho_control: DeltaEstimate) -> DeltaEstimate:
    """B = ρ_I/ρ_C."""
    with np.errstate(invalid="ignore", divide="ignore"):
        ratio = rho_intervention.value / rho_control.value
        spread = rho_intervention.variance + ratio**2 * rho_control.variance
        return DeltaEstimate(ratio, spread / rho_control.value**2)


def event_inflation(B: DeltaEstimate, P: DeltaEstimate) -> DeltaEstimate:
    """k = 1 + P(B − 1). As in the paper, the variance takes B and P as independent."""
    variance = (B.value - 1) ** 2 * P.variance + P.value**2 * B.variance
    return DeltaEstimate(1 + P.value * (B.value - 1), variance)
