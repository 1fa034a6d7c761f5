"""Refit a few replicates with lifelines, as a check on our own kernels in every validation."""

from dataclasses import dataclass, replace
from math import ceil, inf, isnan, nan

import numpy as np

from ..analytic.trial import Trial
from .batches import replicate_rng
from .fits.follow_up import EVENT, Fit, FollowUp, Status
from .fits.methods import fit_methods
from .generator import generate_trial

TOLERANCE = 1e-5
_REPLICATES = 3
_MOST_PEOPLE = 6000
_MOST_PEOPLE_ROBUST = 2000  # lifelines' robust variance takes time in the square of their number


@dataclass(frozen=True, slots=True)
class Audit:
    """`fits` were compared, and `largest_difference` is over their coefficients, standard errors
    and z. `failed` could not be, and in `differing_statuses` of those our fit ended otherwise than
    it should have. `people` were refitted.
    """

    replicates: int
    people: int
    fits: int
    failed: int
    largest_difference: float
    differing_statuses: int = 0

    @property
    def passed(self) -> bool:
        return not (self.differing_statuses or self.largest_difference > TOLERANCE)


def audit(trial: Trial, seed: int, reps: int) -> Audit:
    """Compare log-rank and Cox fits, and for the very first data set the robust variance too.

    For a trial in periods, compare Cox fits that are stratified by them.
    """
    replicates = min(reps, _REPLICATES)
    histories = (generate_trial(trial, replicate_rng(seed, index)) for index in range(replicates))
    samples = [
        _thinned(history.follow_up(outcome), _MOST_PEOPLE)
        for history in histories
        for outcome in trial.design.outcomes
    ]
    if trial.design.schedule.is_parallel:
        pairs = [_both_fits(data, method) for data in samples for method in ("logrank", "cox")]
        for data in samples[:1]:
            pairs.append(_both_fits(_untied(_thinned(data, _MOST_PEOPLE_ROBUST)), "cox_robust"))
    else:
        pairs = [*map(_both_fits_by_period, samples)]
    differences = [
        _difference(own, other) for own, other in pairs if own.status is other.status is Status.OK
    ]
    return Audit(
        replicates=replicates,
        people=max((data.time.size for data in samples), default=0),
        fits=len(differences),
        failed=len(pairs) - len(differences),
        largest_difference=max(differences, default=nan),
        differing_statuses=sum(statuses_differ(*pair) for pair in pairs),
    )


def statuses_differ(own: Fit, other: Fit) -> bool:
    """lifelines is asked only where an estimate exists, so missing it is no fault of ours."""
    if other.status is Status.NOT_CONVERGED:
        return own.status not in (Status.OK, Status.TOO_FEW_CLUSTERS, Status.ONE_CLUSTER_ARM)
    return own.status is not other.status


def _both_fits(data: FollowUp, method: str) -> tuple[Fit, Fit]:
    from .fits.lifelines_engine import second_opinion  # slow to import

    return fit_methods(data, (method,))[method], second_opinion(data, method)


def _both_fits_by_period(data: FollowUp) -> tuple[Fit, Fit]:
    from .fits.lifelines_engine import second_opinion_by_period  # slow to import

    (own,) = fit_methods(data, ("cox_stratified",)).values()
    return own, second_opinion_by_period(data) if own.status is Status.OK else own


def _difference(own: Fit, other: Fit) -> float:
    pairs = (own.coef, other.coef), (own.se, other.se), (own.z, other.z)
    return max(inf if isnan(a) else abs(a - b) for a, b in pairs if not isnan(b))


def _untied(data: FollowUp) -> FollowUp:
    """Ranks for times, with events first, since lifelines' robust variance ignores ties."""
    order = np.lexsort((data.status != EVENT, data.time))
    return replace(data, time=np.argsort(order).astype(np.float64) + 1)


def _thinned(data: FollowUp, most: int) -> FollowUp:
    step = max(ceil(data.time.size / most), 1)
    return replace(
        data,
        time=data.time[::step].copy(),
        status=data.status[::step].copy(),
        arm=data.arm[::step].copy(),
        cluster=data.cluster[::step].copy(),
        stratum=None if data.periods is None else data.periods.of_row[::step].copy(),
        start=None if data.start is None else data.start[::step].copy(),
        person=None,
        periods=None,
        covariates=None,
    )
