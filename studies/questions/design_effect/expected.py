"""What needs no simulation: the growth of the design effect, the ICCs, and the way back."""

from math import isnan, nan

import numpy as np
import pandas as pd

from ....analytic.clustering import iccs, kendall_tau
from ....analytic.design_effect import (
    MOST_VARIANCE,
    frailty_variance_for,
    frailty_variance_for_icc,
    seen_at,
    with_frailty_variance,
)
from ....analytic.large_sample.values import expected_close, large_sample, why_no_design_effect
from ....analytic.trial import Trial
from ...errors import InputError
from .request import Request

ICC_NAMES = {"event": "event-indicator ICC", "martingale": "martingale-residual ICC"}
_CURVE_POINTS = 20


def implied(trial: Trial, definition: str, month: float | None) -> dict[str, float]:
    """The model's measures of clustering at `month`, or at the close."""
    then = seen_at(trial, month)
    limit, icc = large_sample(then, definition), iccs(then, definition)
    variance = float(trial.rates.frailty_variance)
    return {
        "month": expected_close(then),
        "events": float(limit.events),
        "design_effect": float(limit.design_effect),
        "icc_event": icc.event,
        "icc_martingale": icc.martingale,
        "frailty_variance": variance,
        "kendall_tau": kendall_tau(variance, trial.design.frailty_family),
    }


def implied_table(trial: Trial, months: list[float | None]) -> pd.DataFrame:
    return pd.DataFrame(
        {"definition": definition} | implied(trial, definition, month)
        for definition in trial.design.outcomes
        for month in months
    )


def growth_table(trial: Trial) -> pd.DataFrame:
    months = expected_close(trial) * np.arange(1, _CURVE_POINTS + 1) / _CURVE_POINTS
    return implied_table(trial, months.tolist()).drop(columns=["frailty_variance", "kendall_tau"])


def backwards_table(trial: Trial, request: Request) -> pd.DataFrame:
    """For each definition, the variance that gives the figure seen, and the close that follows."""
    rows = []
    for definition in trial.design.outcomes:
        variance = _variance_behind(trial, definition, request)
        row: dict[str, object] = {"definition": definition, "frailty_variance": variance}
        if not isnan(variance):
            row |= implied(with_frailty_variance(trial, variance), definition, None)
        rows.append(row)
    table = pd.DataFrame(rows)
    if table["frailty_variance"].isna().all():
        raise InputError(_why_no_variance(trial, request))
    return table


def figure_seen(request: Request) -> str:
    """Such as: V of 1.05 at month 24."""
    when = "the close" if request.month is None else f"month {request.month:g}"
    if request.icc_kind is None:
        return f"V of {request.seen_v:g} at {when}"
    return f"{ICC_NAMES[request.icc_kind]} of {request.icc:g} at {when}"


def _variance_behind(trial: Trial, definition: str, request: Request) -> float:
    if request.seen_v is not None:
        return frailty_variance_for(trial, definition, request.seen_v, request.month)
    if request.icc is None or request.icc_kind is None:
        return nan
    return frailty_variance_for_icc(trial, definition, request.icc, request.icc_kind, request.month)


def _why_no_variance(trial: Trial, request: Request) -> str:
    if request.seen_v is not None and (reason := why_no_design_effect(trial)):
        return (
            f"--seen-v needs a large-sample design effect, and here there is none: {reason}. Use "
            "the scenario without its strata and covariates, or work back from --icc."
        )
    column = "design_effect" if request.icc_kind is None else f"icc_{request.icc_kind}"
    least, most = (
        implied_table(with_frailty_variance(trial, variance), [request.month])[column]
        for variance in (0.0, MOST_VARIANCE)
    )
    return (
        f"No frailty variance gives the {figure_seen(request)}. In this trial it is "
        f"{round(least.min(), 9):.3g} with no frailty and {most.max():.3g} with a variance of "
        f"{MOST_VARIANCE:g}. Check the figure, the month and the cluster sizes."
    )
