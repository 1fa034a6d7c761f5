"""Fit a shared-frailty Cox model, and say how the fit ended."""

from dataclasses import dataclass
from math import nan

import numpy as np

from ....analytic.trial import Family, Floats
from ..adjusted import AdjustedModel
from ..cells import Cells, cells_of
from ..cox import cox as plain_cox
from ..follow_up import Fit, FollowUp, Status, Ties
from ..likelihood import Likelihood, evaluate
from ..risk_sets import NO_FLOATS, RiskSets
from ..wald import FEWEST_CLUSTERS, both_arms_span_clusters, wald
from .determinant import is_sparse
from .layout import Layout, lay_out
from .likelihood import FitFailed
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
            return _summarise(_estimate(cells_of(data, adjusted=adjusted), sets, family, ties)[1])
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
            cells = cells_of(data, adjusted=adjusted)
            layout, best, cox = _estimate(cells, sets, family, ties)
            mode = mode_at(layout, family, best.nearby, best.variance)
            interval = profile_interval(layout, family, mode, level)
            coefs, errors = _covariate_estimates(layout, mode, cox) / cells.units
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
        integrated_log_likelihood(layout, family, mode),
        coefs,
        errors,
        is_sparse(layout),
    )


def _estimate(
    cells: Cells, sets: RiskSets, family: Family, ties: Ties
) -> tuple[Layout, ProfileMaximum, AdjustedModel | None]:
    """Where some covariate has no estimate, start from the Cox model, which is returned too.

    Its covariates' effects become an offset, and only those that it left free move from there.
    """
    status, coefficient, _ = plain_cox(sets.events, sets.at_risk, ties)
    if status is not Status.OK:
        raise FitFailed(status)
    layout = lay_out(cells, sets, ties)
    _require_clusters_to_compare(layout)
    if not both_arms_span_clusters(cells.arm, cells.cluster):
        raise FitFailed(Status.ONE_CLUSTER_ARM)
    if not cells.units.size:
        return layout, maximise(layout, family, coefficient), None
    try:
        _require_distinct_covariates(layout)
        return layout, maximise(layout, family, coefficient), None
    except FitFailed:
        cox = AdjustedModel(Likelihood(cells, sets, ties))
        if not any(cox.screening):
            raise
    if cox.status is not Status.OK:
        raise FitFailed(cox.status)
    offset = cells.columns[:, 1:] @ cox.coef[1:]
    offset -= np.average(offset, weights=layout.steps.observed)
    layout = lay_out(cells._replace(columns=cells.columns.take(cox.free, 1)), sets, ties, offset)
    return layout, maximise(layout, family, cox.coef[0]), cox


def _covariate_estimates(layout: Layout, mode: Mode, cox: AdjustedModel | None) -> Floats:
    """Return a row of coefficients, and one of standard errors, in the cells' units."""
    clusters = layout.codes.size
    variances = [covariances(layout, mode, k)[clusters + k] for k in range(1, layout.units.size)]
    coefs = mode.parameters[clusters + 1 :] / layout.units[1:]
    errors = np.sqrt(variances) / layout.units[1:]
    if cox is None:
        return np.array([coefs, errors])
    estimates, free = np.full((2, cox.coef.size - 1), nan), [term - 1 for term in cox.free[1:]]
    estimates[:, free] = cox.coef[1:][free] + coefs, errors
    estimates[:, list(cox.screening.infinite)] = nan
    return estimates


def _require_clusters_to_compare(layout: Layout) -> None:
    """Two clusters cannot tell frailty from the arm, nor one in each stratum from the baseline."""
    alone = layout.group[-1] > 0 and np.array_equal(layout.group, np.arange(layout.codes.size))
    if alone or layout.codes.size < FEWEST_CLUSTERS:
        raise FitFailed(Status.TOO_FEW_CLUSTERS)


def _require_distinct_covariates(layout: Layout) -> None:
    steps, zeros = layout.steps, np.zeros(layout.units.size)
    block = evaluate(steps, layout.columns, zeros, NO_FLOATS, NO_FLOATS).information
    if not np.isfinite(block).all() or np.linalg.eigvalsh(block)[0] < 1e-11 * steps.row.size:
        raise FitFailed(Status.NO_INFORMATION)


def _summarise(best: ProfileMaximum) -> Fit:
    return wald(best.coef, best.se)._replace(variance=best.variance)
