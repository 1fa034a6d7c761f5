"""The same fits by lifelines, as a check on our kernels.

lifelines has Efron ties only, and its robust variance does not allow for ties.
"""

import warnings
from collections.abc import Sequence
from math import copysign, log, sqrt

import numpy as np
import pandas as pd
from lifelines import CoxPHFitter, CoxTimeVaryingFitter
from lifelines.exceptions import ConvergenceError, ConvergenceWarning
from lifelines.statistics import logrank_test

from .adjusted import screen_covariates
from .catalogue import LIFELINES_METHODS, METHODS
from .follow_up import EVENT, Fit, FollowUp, Status
from .methods import fit_methods
from .wald import FEWEST_CLUSTERS, against, wald

_CONVERGENCE = {"precision": 1e-17, "r_precision": 0.0, "step_size": 1.0, "max_steps": 100}
_VANISHED_SE = 1e-6


def fit_with_lifelines(
    data: FollowUp, methods: Sequence[str], margin: float | None = None
) -> dict[str, Fit]:
    """Fit each of `methods`, which are among `LIFELINES_METHODS`.

    lifelines has no status for data without an answer, and may return a number for them. So
    whether there is an answer is taken from our own fit, as is the sign of the log-rank z.
    """
    if missing := [name for name in methods if name not in LIFELINES_METHODS]:
        raise ValueError(f"lifelines cannot fit {missing}. Choose from {LIFELINES_METHODS}.")
    if data.start is not None:
        return dict.fromkeys(methods, Fit(Status.NEEDS_ONE_ROW))
    fits = fit_methods(data, methods)
    answerable = [name for name in fits if fits[name].status in (Status.OK, Status.NOT_CONVERGED)]
    models: dict[str, Fit] = {}
    # Robust fits go first, because each yields its model-based fit too.
    for name in sorted(answerable, key=lambda name: not name.endswith("_robust")):
        if name == "logrank":
            models[name] = _log_rank(data, fits[name].z)
        elif name not in models:
            models |= _cox(data, name)
    fits |= {name: models[name] for name in answerable}
    return {name: against(log(margin), fit) for name, fit in fits.items()} if margin else fits


def second_opinion(data: FollowUp, method: str) -> Fit:
    """logrank, cox or cox_robust without strata, with no part taken from our own fits.

    Whether there is an answer, and the sign of the log-rank z, are read off the data.
    """
    event, one = data.status == EVENT, data.arm == 1
    if not event.any():
        return Fit(Status.NO_EVENTS)
    times, in_one = data.time[event], one[event]
    at_risk_0, at_risk_1 = (
        arm.sum() - np.searchsorted(np.sort(data.time[arm]), times) for arm in (~one, one)
    )
    contested, at_risk = (at_risk_0 > 0) & (at_risk_1 > 0), at_risk_0 + at_risk_1
    if method == "logrank":
        _, position, tied = np.unique(times, return_inverse=True, return_counts=True)
        if not (contested & (tied[position] < at_risk)).any():
            return Fit(Status.NO_INFORMATION)
        return _log_rank(data, float(np.sum(in_one - at_risk_1 / at_risk)))
    if (arms := np.unique(in_one[contested]).size) < 2:
        return Fit(Status.INFINITE_ESTIMATE if arms else Status.NO_INFORMATION)
    # From Mantel and Haenszel's ratio it needs half the steps, each a Python loop over everyone.
    share = at_risk_1 / at_risk
    fits = _cox(data, method, log((1 - share[in_one]).sum() / share[~in_one].sum()))
    if method == "cox_robust" and fits[method].status is Status.OK:
        vanished = fits[method].se < _VANISHED_SE * fits["cox"].se
        if vanished or np.unique(data.cluster).size < FEWEST_CLUSTERS:
            return Fit(Status.TOO_FEW_CLUSTERS, fits[method].coef)
        if min(np.unique(data.cluster[arm]).size for arm in (~one, one)) == 1:
            return Fit(Status.ONE_CLUSTER_ARM, fits[method].coef)
    return fits[method]


def second_opinion_by_period(data: FollowUp) -> Fit:
    """cox_stratified on split rows that have an estimate."""
    start = np.full(data.time.size, -1.0) if data.start is None else data.start
    table = _table(data, "cox_stratified").assign(start=start + 1, time=data.time + 1)
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            model = CoxTimeVaryingFitter().fit(
                table, "event", "start", "time", strata="stratum", fit_options=_CONVERGENCE
            )
    except ConvergenceError:
        return Fit(Status.NOT_CONVERGED)
    return wald(float(model.params_["arm"]), float(model.standard_errors_["arm"]))


def _log_rank(data: FollowUp, sign: float) -> Fit:
    one, event = data.arm == 1, data.status == EVENT
    test = logrank_test(data.time[one], data.time[~one], event[one], event[~one])
    return Fit(Status.OK, z=copysign(sqrt(test.test_statistic), sign), p=float(test.p_value))


def _cox(data: FollowUp, name: str, start: float | None = None) -> dict[str, Fit]:
    table, plain = _table(data, name), name.removesuffix("_robust")
    roles = {"strata": "stratum", "cluster_col": "cluster"}
    options: dict[str, object] = {role: own for role, own in roles.items() if own in table}
    if start is not None:  # lifelines reads it on the scale of the standardised column
        options["initial_point"] = np.array([start * table["arm"].std()])
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            # Its solver only warns of a failure. Other modules warn of data that it can fit.
            warnings.filterwarnings("error", "", ConvergenceWarning, CoxPHFitter.__module__)
            model = CoxPHFitter().fit(table, "time", "event", fit_options=_CONVERGENCE, **options)
    except (ConvergenceError, ConvergenceWarning):
        return {name: Fit(Status.NOT_CONVERGED)}
    coef, se = float(model.params_["arm"]), float(model.standard_errors_["arm"])
    return {
        plain: wald(coef, sqrt(model.variance_matrix_.loc["arm", "arm"])),
        name: wald(coef, se) if se > 0 else Fit(Status.TOO_FEW_CLUSTERS, coef),
    }


def _table(data: FollowUp, name: str) -> pd.DataFrame:
    needs = METHODS[name].needs
    table = pd.DataFrame({"time": data.time, "event": data.status == EVENT, "arm": data.arm * 1.0})
    if "cluster" in needs:
        table["cluster"] = data.cluster
    if data.stratum is not None and needs & {"stratum", "covariates"}:
        table["stratum"] = data.stratum
    if data.covariates is not None and "covariates" in needs:
        kept = np.delete(data.covariates, list(screen_covariates(data).aliased), axis=1)
        table = table.join(pd.DataFrame(kept).add_prefix("covariate_"))
    return table
