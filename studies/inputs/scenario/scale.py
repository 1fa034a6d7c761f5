"""A scenario's ICC, marginal scale and margin, as the model's own numbers."""

from math import isnan

import numpy as np

from ....analytic.calibration import (
    Quoted,
    implied_risk,
    with_marginal_ratio,
    with_null,
    with_risks_and_icc,
)
from ....analytic.design_effect import MOST_VARIANCE
from ....analytic.estimates import Estimand, Estimates
from ....analytic.trial import Design
from ....simulator.fits.catalogue import COX_CORRECTED, METHODS, Method
from ...errors import InputError
from .schema import Settings


def estimand_of(method: Method | None, design: Design) -> Estimand:
    """Every test that a design picks for itself is of Cox's ratio, given strata and covariates."""
    method, clusters = method or COX_CORRECTED, design.clusters
    return Estimand(
        rate=method.view != "first_events",
        given_cluster=method.frailty is not None,
        given_stratum=method.stratified and bool(clusters.stratum_names),
        given_covariates=method.adjusted and bool(clusters.covariate_names),
    )


def marginal_inputs(settings: Settings, design: Design, estimates: Estimates) -> dict[str, Quoted]:
    """Those of "event", "death" and "icc" that are quoted as a study would see them.

    A risk holds at its stated time, and a rate stands for the risk that it implies over the
    trial's own follow-up. A rate of every event is its own mean already, and so is one of death
    that no frailty touches.
    """
    quoted, hazard, death = {}, float(estimates.hazard), float(estimates.death)
    first_events = not estimand_of(METHODS.get(design.analysis or ""), design).rate
    months = design.planned_follow_up
    if design.death_frailty or settings.risk("death")[0] == "risk_12_months":
        # The two risks together say how many are left, which must not be next to nobody.
        months = implied_risk(hazard + death, 0, months).months
    for key, hazards, depleted in (
        ("event", (hazard, death), first_events),
        ("death", (death, hazard), first_events and design.death_frailty),
    ):
        section, value = settings.risk(key)
        if not (value and settings.is_marginal):
            continue
        if section == "risk_12_months":
            quoted[key] = Quoted(value, 12)
        elif depleted:
            quoted[key] = implied_risk(*hazards, months)
    if (clusters := settings.clusters) and clusters.icc and clusters.icc_months:
        quoted["icc"] = Quoted(clusters.icc, clusters.icc_months)
    return quoted


def calibrated(label: str, settings: Settings, design: Design, estimates: Estimates) -> Estimates:
    estimand = estimand_of(METHODS.get(design.analysis or ""), design)
    wanted = marginal_inputs(settings, design, estimates)
    estimates = with_risks_and_icc(design, estimates, wanted)
    if isnan(estimates.frailty_variance):
        cause = _why_no_risks(design, estimates, wanted.get("icc"))
        key = "clusters.icc" if "icc" in wanted else "trial.scale"
        raise InputError(cause).at(source=label, key=key)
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


def _why_no_risks(design: Design, estimates: Estimates, icc: Quoted | None) -> str:
    if icc is None:
        return (
            'trial.scale is "marginal", but with frailties that vary so much, no hazard gives the '
            'risks. Lower the risks or the variances, or use "conditional".'
        )
    given = f"clusters.icc is {icc.value:g} at {icc.months:g} months, but"
    risk, months = implied_risk(float(estimates.hazard), float(estimates.death), icc.months)
    if months < icc.months:
        return (
            f"{given} at this event rate nearly everyone has had the event by {months:.2g} months, "
            "so clusters cannot differ in it. Give an ICC from an earlier clusters.icc_months."
        )
    alone = ", and the strata and covariates may give more by themselves"
    return (
        f"{given} no frailty variance from 0 to {MOST_VARIANCE:g} gives it with a risk of "
        f"{risk:.3g} by then. An ICC cannot be large where the risk is near 0 or 1"
        f"{alone if np.ptp(design.clusters.hazard) else ''}. Check it, and clusters.icc_months."
    )


def _check_ratio(label: str, key: str, ratio: float, power: float) -> None:
    if isnan(power):
        raise InputError(
            f"trial.{key} is {ratio:g}, but with frailties that vary so much, no effect "
            "on a person makes the trial show that ratio. Bring it nearer 1, or lower the ICC or "
            "the variances."
        ).at(source=label, key=f"trial.{key}")
