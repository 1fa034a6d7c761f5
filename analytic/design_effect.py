"""The design effect at any month, and the frailty variance behind one or behind an ICC."""

from dataclasses import replace
from math import nan

import numpy as np
from scipy.optimize import brentq

from .clustering import IccKind, iccs
from .large_sample.values import expected_close, large_sample
from .trial import Trial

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
    trial: Trial, outcome: str, seen: float, month: float | None = None, kind: IccKind | None = None
) -> float:
    """The variance at which the large-sample design effect, or an ICC of this `kind`, is as `seen`.

    The month is by default the close. NaN where no variance up to `MOST_VARIANCE` gives it.
    """

    def excess(variance: float) -> float:
        then = seen_at(with_frailty_variance(trial, variance), month)
        if kind is None:
            return float(large_sample(then, outcome).design_effect) - seen
        return float(getattr(iccs(then, outcome), kind)) - seen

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
