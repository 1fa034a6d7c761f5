"""Fit a shared-frailty Cox model, and say how the fit ended."""

from dataclasses import dataclass
from math import log, nan

import numpy as np

from ....analytic.trial import Family, Floats
from ..adjusted import AdjustedModel, adjusted_cox
from ..cox import existence
from ..follow_up import EVENT, Fit, FollowUp, Status, Ties
from ..risk_sets import RiskSets
from ..wald import FEWEST_CLUSTERS, has_one_cluster_arm, wald
from .determinant import is_sparse
from .families import FAMILIES
from .layout import Layout, lay_out
from .likelihood import FitFailed, evaluate, information_times
from .mode import Mode, covariances
from .profile import mode_at, profile_interval
from .variance import ProfileMaximum, integrated_log_likelihood, maximise


@dataclass(frozen=True, slots=True)
class FrailtyModel:
    """A shared-frailty fit in full. If `fit.status` is not OK, every number is NaN.

    `cluster_effects` holds the log frailty of each cluster code, which is 0 where nobody was at
    risk. The upper end of `variance_interval` is infinite if the data allow a variance of 100.
    `log_likelihood` has the frailties integrated out, and is Cox's at a variance of 0. `sparse`
    says that there were too many clusters to form the information matrix. A covariate that is
    aliased or infinite has NaN.
    """

    fit: Fit
    variance_interval: tuple[float, float]
    cluster_effects: Floats
    log_likelihood: float
    covariate_coefs: Floats
    covariate_ses: Floats
    sparse: bool


def fit_frailty(
    data: FollowUp, sets: RiskSets, *, family: Family, ties: Ties, adjusted: bool = False
) -> Fit:
    """Estimate the log hazard ratio given the cluster, with Wald's test.

    The variance is that of ln Z for lognormal frailty Z, and that of Z for gamma. The fit is
    stratified if `sets` is, and `adjusted` adds `data.covariates`.
    """
    try:
        with np.errstate(all="ignore"):  # a step that overflows is rejected by its likelihood
            return _summarise(_estimate(data, sets, family, ties, adjusted)[1])
    except FitFailed as failure:
        return Fit(failure.status)


def describe_frailty(
    data: FollowUp,
    sets: RiskSets,
    *,
    family: Family,
    ties: Ties,
    adjusted: bool = False,
    level: float = 0.95,
) -> FrailtyModel:
    """Make the same fit as `fit_frailty`, and add what a single analysis reports."""
    if not 0 < level < 1:
        raise ValueError(f"level is {level!r}, but must be above 0 and below 1, such as 0.95.")
    try:
        with np.errstate(all="ignore"):
            layout, best, cox = _estimate(data, sets, family, ties, adjusted)
            mode = mode_at(layout, FAMILIES[family], best.nearby, best.variance)
            interval = profile_interval(layout, FAMILIES[family], mode, level)
            coefs, errors = _covariate_estimates(layout, mode, cox)
    except FitFailed as failure:
        covariates = data.covariates.shape[1] if adjusted and data.covariates is not None else 0
        effects, unknown = np.full(data.clusters, nan), np.full(covariates, nan)
        return FrailtyModel(Fit(failure.status), (nan, nan), effects, nan, unknown, unknown, False)
    effects = np.zeros(data.clusters)
    if best.variance > 0:
        effects[layout.codes] = mode.parameters[: layout.codes.size]
    return FrailtyModel(
        _summarise(best),
        interval,
        effects,
        integrated_log_likelihood(layout, FAMILIES[family], mode),
        coefs,
        errors,
        is_sparse(layout),
    )


def _estimate(
    data: FollowUp, sets: RiskSets, family: Family, ties: Ties, adjusted: bool
) -> tuple[Layout, ProfileMaximum, AdjustedModel | None]:
    """Where some covariate has no estimate, start from the Cox model, which is returned too.

    Its covariates' effects become an offset, and only those that it left free move from there.
    """
    coefficient = _mantel_haenszel(sets)
    covariates = data.covariates if adjusted else None
    layout = lay_out(data, sets, ties, covariates)
    _require_clusters_to_compare(layout)
    if has_one_cluster_arm(data):
        raise FitFailed(Status.ONE_CLUSTER_ARM)
    if covariates is None:
        return layout, maximise(layout, FAMILIES[family], coefficient), None
    try:
        _require_distinct_covariates(layout)
        return layout, maximise(layout, FAMILIES[family], coefficient), None
    except FitFailed:
        cox = adjusted_cox(data, sets, ties)
        if not any(cox.screening):
            raise
    if cox.fit.status is not Status.OK:
        raise FitFailed(cox.fit.status)
    offset = (covariates - covariates[data.status == EVENT].mean(axis=0)) @ cox.coefs
    layout = lay_out(data, sets, ties, covariates[:, list(cox.free)], offset)
    return layout, maximise(layout, FAMILIES[family], cox.fit.coef), cox


def _covariate_estimates(layout: Layout, mode: Mode, cox: AdjustedModel | None) -> Floats:
    """Return a row of coefficients, and one of standard errors."""
    clusters = layout.codes.size
    variances = [covariances(layout, mode, k)[clusters + k] for k in range(1, layout.units.size)]
    coefs = mode.parameters[clusters + 1 :] / layout.units[1:]
    errors = np.sqrt(variances) / layout.units[1:]
    if cox is None:
        return np.array([coefs, errors])
    estimates, free = np.full((2, cox.coefs.size), nan), list(cox.free)
    estimates[:, free] = cox.coefs[free] + coefs, errors
    estimates[:, list(cox.screening.infinite)] = nan
    return estimates


def _mantel_haenszel(sets: RiskSets) -> float:
    """Return a rough log hazard ratio, which is finite exactly when Cox's is."""
    status = existence(sets.events, sets.at_risk)
    if status is not Status.OK:
        raise FitFailed(status)
    events, at_risk = sets.events, sets.at_risk
    weighted = events / (at_risk[0] + at_risk[1])
    return log(weighted[1].dot(at_risk[0]) / weighted[0].dot(at_risk[1]))


def _require_clusters_to_compare(layout: Layout) -> None:
    """Two clusters cannot tell frailty from the arm, nor one in each stratum from the baseline."""
    alone = layout.group[-1] > 0 and np.array_equal(layout.group, np.arange(layout.codes.size))
    if alone or layout.codes.size < FEWEST_CLUSTERS:
        raise FitFailed(Status.TOO_FEW_CLUSTERS)


def _require_distinct_covariates(layout: Layout) -> None:
    clusters = layout.codes.size
    point = evaluate(layout, np.zeros(clusters + layout.units.size))
    units = np.eye(layout.units.size, point.parameters.size, clusters)
    block = np.array([information_times(layout, point, unit)[clusters:] for unit in units])
    if not np.isfinite(block).all() or np.linalg.eigvalsh(block)[0] < 1e-11 * point.jump.size:
        raise FitFailed(Status.NO_INFORMATION)


def _summarise(best: ProfileMaximum) -> Fit:
    return wald(best.coef, best.se)._replace(variance=best.variance)
