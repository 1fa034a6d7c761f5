"""What a method's coefficient stands for: a ratio or a difference."""

from enum import Enum
from math import log
from typing import Any, NamedTuple

import numpy as np

from ...analytic.trial import Hypothesis
from .follow_up import Fit


class Interval(NamedTuple):
    estimate: float
    low: float
    high: float


class Measure(Enum):
    """A ratio's coefficient is its logarithm, and a difference's is itself."""

    RATIO = "ratio"
    DIFFERENCE = "difference"

    def of(self, coef: Any) -> Any:
        """The estimate that a coefficient, or an array of them, stands for."""
        with np.errstate(over="ignore"):
            return np.exp(coef) if self is Measure.RATIO else np.asarray(coef)

    def null_coef(self, margin: float | None = None) -> float:
        """That of no effect, or of a `margin`."""
        if margin and self is not Measure.RATIO:
            raise ValueError(f"The margin {margin:g} is a ratio, so no difference can test it.")
        return log(margin or 1)

    def interval(self, fit: Fit, hypothesis: Hypothesis) -> Interval:
        """It leaves out the null just when the fit's own test rejects it."""
        reach = hypothesis.critical(fit.freedom) * fit.se
        return Interval(*self.of([fit.coef, fit.coef - reach, fit.coef + reach]).tolist())
