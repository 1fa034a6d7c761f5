"""Sandwich variances corrected for few clusters, for the marginal Cox model.

The forms are those of Wang, Turner and Li (Biometrical Journal 2023), checked against their R
package CoxBcv. Their leverage holds the baseline hazard fixed, and so depends on which arm is
coded 1. Ours lets the baseline follow the coefficient, and does not.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .follow_up import Fit, Status
from .wald import Estimate, sandwich, wald

Correction = Callable[[NDArray[np.float64]], NDArray[np.float64]]
_FAY_GRAUBARD_BOUND = 0.75
_WHOLE = 1 - 1e-8


def mancl_derouen(leverage: NDArray[np.float64]) -> NDArray[np.float64]:
    return 1 - leverage


def kauermann_carroll(leverage: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.sqrt(1 - leverage)


def fay_graubard(leverage: NDArray[np.float64]) -> NDArray[np.float64]:
    return kauermann_carroll(np.minimum(leverage, _FAY_GRAUBARD_BOUND))


CORRECTIONS = {form.__name__: form for form in (mancl_derouen, kauermann_carroll, fay_graubard)}


def corrected(
    estimate: Estimate,
    scores: NDArray[np.float64],
    information: NDArray[np.float64],
    correction: Correction,
) -> Fit:
    """Divide each cluster's score by `correction(leverage)`, and refer to t on clusters − 2 df.

    A cluster's leverage is its share of the information.
    """
    leverage = information / estimate.information
    if correction is not fay_graubard and leverage.max() >= _WHOLE:
        return Fit(Status.TOO_FEW_CLUSTERS, estimate.coef)
    fit = sandwich(estimate, scores / correction(leverage))
    if fit.status is not Status.OK:
        return fit
    return wald(fit.coef, fit.se, scores.size - 2)
