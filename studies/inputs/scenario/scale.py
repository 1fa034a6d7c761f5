"""A scenario's ICC, marginal scale and margin, as the model's own numbers."""

from math import isnan

import numpy as np

from ....analytic.calibration import with_marginal_ratio, with_null, with_risks_and_icc
from ....analytic.design_effect import MOST_VARIANCE
from ....analytic.estimates import Estimand, Estimates
from ....analytic.trial import Design
from ....simulator.fits.catalogue import METHODS, Method
from ...errors import InputError
from .schema import Settings


def estimand_of(method: Method | None) -> Estimand:
    """Every test that a design picks for itself is of Cox's marginal ratio."""
    if method is None:
        return Estimand()
    return Estimand(
        rate=method.view != "first_events",
        given_cluster=method.frailty is not None,
        given_stratum=method.stratified,
        given_covariates=method.adjusted,
    )


def calibrated(label: str, settings: Settings, design: Design, estimates: Estimates) -> Estimates:
    estimand, clusters = estimand_of(METHODS.get(design.analysis or "")), settings.clusters
    icc = (clusters.icc or 0.0, clusters.icc_months) if clusters and clusters.icc_months else None
    marginal = []
    if settings.is_marginal:  # a rate of death, or of every event, is its own mean already
        is_risk = {key: settings.risk(key)[0] == "risk_12_months" for key in ("event", "death")}
        marginal = ["hazard"] * (is_risk["event"] or not estimand.rate)
        marginal += ["death"] * is_risk["death"]
    estimates = with_risks_and_icc(design, estimates, marginal, icc)
    if isnan(estimates.frailty_variance):
        raise InputError(f"{label}: {_why_no_risks(design, icc)}")
    if settings.is_marginal:
        estimates = with_marginal_ratio(design, estimates, estimand)
        _check_ratio(
            label, "hazard_ratio", settings.trial.hazard_ratio, estimates.calibration.effect
        )
    estimates = with_null(design, estimates, estimand)
    _check_ratio(label, "margin", design.hypothesis.null_ratio, estimates.calibration.null)
    return estimates


def scale_notices(settings: Settings) -> list[str]:
    varies = set(settings.effect.strength) != {1} or any(
        kind.hazard_ratio for kind in settings.types.values()
    )
    notice = (
        "trial.hazard_ratio is marginal: what Cox's model would show if that effect held at all "
        "times and on every type of event. Here it does not, so the trial will show another ratio."
    )
    return [notice] if settings.is_marginal and varies else []


def _why_no_risks(design: Design, icc: tuple[float, float] | None) -> str:
    if not (icc and icc[0]):
        return (
            'trial.scale is "marginal", but with frailties that vary so much, no hazard gives the '
            '12-month risks. Lower the risks or the variances, or use "conditional".'
        )
    alone = ", and the strata and covariates may give more by themselves"
    return (
        f"clusters.icc is {icc[0]:g} at {icc[1]:g} months, but no frailty variance from 0 to "
        f"{MOST_VARIANCE:g} gives it with these risks. An ICC cannot be large for a rare outcome"
        f"{alone * bool(np.ptp(design.clusters.hazard))}. Check it, and clusters.icc_months."
    )


def _check_ratio(label: str, key: str, ratio: float, power: float) -> None:
    if isnan(power):
        raise InputError(
            f"{label}: trial.{key} is {ratio:g}, but with frailties that vary so much, no effect "
            "on a person makes the trial show that ratio. Bring it nearer 1, or lower the ICC or "
            "the variances."
        )
