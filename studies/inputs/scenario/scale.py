"""A scenario's ICC, marginal scale and margin, as the model's own numbers."""

from dataclasses import replace
from math import isnan, log1p, sqrt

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
from ...errors import InputError, Problem, about
from ...output.spans import span
from ...phrases import Name
from .schema import Settings


def estimand_of(design: Design, method: Method | None = None) -> Estimand:
    """Every test that a design picks for itself is of Cox's ratio, given strata and covariates."""
    method, clusters = method or METHODS.get(design.analysis or "", COX_CORRECTED), design.clusters
    return Estimand(
        rate=method.view != "first_events",
        given_cluster=method.frailty is not None or method.within_clusters,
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
    first_events = not estimand_of(design).rate
    months = design.planned_follow_up
    if design.death_frailty or settings.incidence("death").kind == "risk":
        # The two risks together say how many are left, which must not be next to nobody.
        months = implied_risk(hazard + death, 0, months).months
    for key, hazards, depleted in (
        ("event", (hazard, death), first_events),
        ("death", (death, hazard), first_events and design.death_frailty),
    ):
        given = settings.incidence(key)
        if not (given.value and settings.is_marginal):
            continue
        if given.kind == "risk":
            quoted[key] = Quoted(given.value, given.months)
        elif given.kind == "median":
            quoted[key] = Quoted(0.5, given.months, competing=False)
        elif depleted:
            quoted[key] = implied_risk(*hazards, months)
    if (clusters := settings.clusters) and clusters.icc and settings.icc_months:
        quoted["icc"] = Quoted(clusters.icc, settings.icc_months)
    return quoted


def with_cluster_cv(settings: Settings, design: Design, estimates: Estimates) -> Estimates:
    """Like an ICC, Hayes and Bennett's k includes what lies between strata and covariates."""
    if settings.clusters is None or (k := settings.clusters.k) is None:
        return estimates
    clusters = design.clusters
    fixed = float(np.average((clusters.hazard - 1) ** 2, weights=clusters.sizes))
    if (squared := (k**2 - fixed) / (1 + fixed)) < -1e-12:
        cause = f"the strata and covariates give {sqrt(fixed):.3g} by themselves"
        raise InputError(
            about("clusters.k", f"is {k:g}, but {cause}. Raise it, or bring their ratios nearer 1.")
        )
    variance = squared if design.frailty_family == "gamma" else log1p(squared)
    return replace(estimates, frailty_variance=max(variance, 0.0))


def calibrated(settings: Settings, design: Design, estimates: Estimates) -> Estimates:
    estimand = estimand_of(design)
    wanted = marginal_inputs(settings, design, estimates)
    estimates = with_risks_and_icc(design, estimates, wanted)
    if isnan(estimates.frailty_variance):
        raise InputError(_why_no_risks(design, estimates, wanted.get("icc")))
    if settings.is_marginal:
        estimates = with_marginal_ratio(design, estimates, estimand)
        check_ratio("trial.hazard_ratio", design.hazard_ratio, float(estimates.calibration.effect))
    estimates = with_null(design, estimates, estimand)
    if isnan(estimates.calibration.null) and design.departures.people_cross:
        cause = "no effect would set the arms so far apart, so the test would rule out nothing"
        text = f"is {design.hypothesis.null_ratio:g}, but with these departures {cause}."
        raise InputError(about("trial.margin", text, " Bring it nearer 1, or lower them."))
    check_ratio("trial.margin", design.hypothesis.null_ratio, estimates.calibration.null)
    return estimates


def scale_notices(settings: Settings) -> list[str]:
    varies = set(settings.effect.strength) != {1} or any(
        kind.hazard_ratio for kind in settings.types.values()
    )
    varies = varies or bool(settings.schedule and min(settings.schedule.exposure) < 1)
    notice = (
        "The hazard ratio is marginal: what Cox's model would show if that effect held at all "
        "times and on every type of event. Here it does not, so the trial will show another ratio."
    )
    return [notice] if settings.is_marginal and varies else []


def _why_no_risks(design: Design, estimates: Estimates, icc: Quoted | None) -> Problem:
    if icc is None:
        return about(
            "trial.scale",
            'is "marginal", but with frailties that vary so much, no hazard gives the risks. Lower '
            'the risks or the variances, or use "conditional".',
        )
    risk, months, _ = implied_risk(float(estimates.hazard), float(estimates.death), icc.months)
    if months < icc.months:
        cause = (
            f"at this event rate nearly everyone has had the event by {span(months)}, so clusters "
            "cannot differ in it. Give an ICC from an earlier "
        )
    else:
        alone = ", and the strata and covariates may give more by themselves"
        cause = (
            f"no frailty variance from 0 to {MOST_VARIANCE:g} gives it with a risk of {risk:.3g} "
            "by then. An ICC cannot be large where the risk is near 0 or 1"
            f"{alone if np.ptp(design.clusters.hazard) else ''}. Check it, and "
        )
    given = f"is {icc.value:g} at {span(icc.months)}, but {cause}"
    return about("clusters.icc", given, Name("clusters.icc_months"), ".")


def check_ratio(key: str, ratio: float, power: float) -> None:
    if isnan(power):
        cause = "with frailties that vary so much, no effect on a person makes the trial show it"
        way_out = "Bring it nearer 1, or lower the ICC or the variances."
        raise InputError(about(key, f"is {ratio:g}, but {cause}. {way_out}"))
