"""The design effect at any month, and the frailty variance behind one or behind an ICC."""

from collections.abc import Callable
from dataclasses import replace
from math import nan

import numpy as np
from scipy.optimize import brentq

from .clustering import IccKind, iccs
from .large_sample.values import expected_close, large_sample
from .trial import Floats, Trial

MOST_VARIANCE = 5.0  # of a log frailty, as in a scenario file
_ROUNDING = 1e-9


def seen_at(trial: Trial, month: float | None) -> Trial:
    """The trial as it stands at `month`, or at its close if that comes first."""
    if month is None or month >= expected_close(trial):
        return trial
    return trial.closed_at(month)


def with_frailty_variance(trial: Trial, variance: float) -> Trial:
    return replace(trial, rates=replace(trial.rates, frailty_variance=np.asarray(variance, float)))


def frailty_variance_for(
    trial: Trial, outcome: str, design_effect: float, month: float | None = None
) -> float:
    """The frailty variance at which the large-sample design effect at `month` is the one given.

    The month is by default the close. NaN where no variance up to `MOST_VARIANCE` gives it.
    """
    return _least_variance(
        trial, lambda t: large_sample(seen_at(t, month), outcome).design_effect - design_effect
    )


def frailty_variance_for_icc(
    trial: Trial, outcome: str, icc: float, kind: IccKind, month: float | None = None
) -> float:
    """The same, for the ICC of the event indicator or of the martingale residual."""
    return _least_variance(trial, lambda t: getattr(iccs(seen_at(t, month), outcome), kind) - icc)


def _least_variance(trial: Trial, gap: Callable[[Trial], Floats]) -> float:
    def excess(variance: float) -> float:
        return float(gap(with_frailty_variance(trial, variance)))

    without = excess(0.0)
    if not without < -_ROUNDING:
        return 0.0 if without <= _ROUNDING else nan
    # Upwards in steps, since a measure can fall again once most clusters have no events.
    low = 0.0
    for high in MOST_VARIANCE / 2.0 ** np.arange(8, -1, -1):
        if excess(high) >= 0:
            return float(brentq(excess, low, high, xtol=1e-12, rtol=1e-10))
        low = high
    return nan
