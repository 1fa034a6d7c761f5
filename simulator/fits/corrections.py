"""Sandwich variances corrected for few clusters, for the marginal Cox model.

The forms are those of Wang, Turner and Li (Biometrical Journal 2023), checked against their R
package CoxBcv. Their leverage holds the baseline hazard fixed, and so depends on which arm is
coded 1. Ours lets the baseline follow the coefficient, and does not.
"""

from math import sqrt

import numpy as np
from numpy.typing import NDArray

from ..compiled import kernel
from .follow_up import Fit
from .wald import Estimate, from_spread

# What each divides a cluster's score by, at leverage h:
MANCL_DEROUEN = 0  # 1 − h
KAUERMANN_CARROLL = 1  # √(1 − h)
FAY_GRAUBARD = 2  # √(1 − h), with h bounded
CORRECTIONS = {
    "mancl_derouen": MANCL_DEROUEN,
    "kauermann_carroll": KAUERMANN_CARROLL,
    "fay_graubard": FAY_GRAUBARD,
}
_FAY_GRAUBARD_BOUND = 0.75
_WHOLE = 1 - 1e-8


def corrected(
    estimate: Estimate, scores: NDArray[np.float64], information: NDArray[np.float64], form: int
) -> Fit:
    """Enlarge each cluster's score by its leverage, and refer to t on clusters − 2 df.

    A cluster's leverage is its share of the information.
    """
    spread = _corrected_spread(scores, information, estimate.information, form)
    return from_spread(estimate, spread, scores.size, scores.size - 2)


@kernel
def _corrected_spread(
    scores: NDArray[np.float64], information: NDArray[np.float64], whole: float, form: int
) -> float:
    """The sum of squares, or 0 if it is undefined because one cluster has all the information."""
    spread = 0.0
    for c in range(scores.size):
        leverage = information[c] / whole
        if form == FAY_GRAUBARD and leverage > _FAY_GRAUBARD_BOUND:
            leverage = _FAY_GRAUBARD_BOUND
        if leverage >= _WHOLE:
            return 0.0
        score = scores[c] / (1 - leverage if form == MANCL_DEROUEN else sqrt(1 - leverage))
        spread += score * score
    return spread
