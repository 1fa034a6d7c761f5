"""What an estimate of B assumes, and what else would explain it."""

import numpy as np

from ....analytic.paper.projection import Values
from ....analytic.trial import Floats
from ....analytic.uncertainty.bounds import percentile_bounds
from ...output.numbers import with_interval
from .wording import paragraph

SAME_EFFECT = (
    "The estimate of B assumes that the intervention has the same effect on borderline and minor "
    "events (categories 2 and 3), in total."
)
INDISTINGUISHABLE = "Bias and unequal effects cannot be told apart in these data."


def equivalent_effect_ratio(B: Values, rho: Values) -> Floats:
    """The δ = H₃/H₂ that gives this B with no bias, from B = 1/(ρ + (1 − ρ)δ)."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.maximum((1 / np.asarray(B) - rho) / (1 - np.asarray(rho)), 0))


def bias_assumption(B: float, rho: float, drawn: tuple[Values, Values] | None = None) -> str:
    return paragraph(SAME_EFFECT, other_explanation(B, rho, drawn))


def other_explanation(B: float, rho: float, drawn: tuple[Values, Values] | None = None) -> str:
    """`rho` is the control arm's. Draws of B and ρ give the figure an interval."""
    ratio = float(equivalent_effect_ratio(B, rho))
    if not np.isfinite(ratio):
        return INDISTINGUISHABLE
    ends = percentile_bounds(np.atleast_1d(equivalent_effect_ratio(*drawn or (B, rho))))
    figure = with_interval(ratio, ends.low, ends.high, 2, "95% interval ")
    return paragraph(
        INDISTINGUISHABLE,
        "With no bias at all, the same B would arise if the hazard ratio for category 3 were "
        f"{figure} times that for category 2.",
    )
