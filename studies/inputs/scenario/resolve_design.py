"""From checked settings to the trial's design."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from ....analytic.cluster_layout import (
    gamma_sizes,
    midpoints,
    scale_sizes,
    scattered,
)
from ....analytic.trial import (
    Baseline,
    Bias,
    Clusters,
    Departures,
    Design,
    Enrollment,
    Floats,
    Schedule,
    Steps,
)
from ....analytic.trial.allocation import allowed_set
from .checks import cluster_counts
from .outcomes import resolve_outcomes
from .schema import ClustersSection, Covariate, Settings


def resolve_design(settings: Settings) -> Design:
    trial, baseline, bias = settings.trial, settings.baseline, settings.bias
    clusters, strength = settings.clusters, _steps(bias.months, bias.strength)
    drift = clusters.autocorrelation if clusters else None
    design = Design(
        duration=trial.duration,
        enrollment=Enrollment(
            trial.enrollment, _steps(settings.enrollment.months, settings.enrollment.rates)
        ),
        clusters=_clusters(settings, clusters) if clusters else _individuals(settings),
        schedule=settings.schedule.schedule() if settings.schedule else Schedule(),
        type_names=tuple(settings.types),
        category=np.array([kind.category for kind in settings.types.values()], np.int8),
        outcomes=resolve_outcomes(settings.outcomes, ordinary=not settings.has_bias),
        hypothesis=trial.hypothesis(trial.hazard_ratio),
        hazard_ratio=trial.hazard_ratio,
        marginal=settings.is_marginal,
        analysis=settings.analysis.method,
        close_at_events=trial.close_at_events,
        follow_up=trial.follow_up,
        recurrent=trial.recurrent,
        baseline=Baseline(baseline.weibull_shape, _steps(baseline.months, baseline.rates)),
        effect=_steps(settings.effect.months, settings.effect.strength),
        bias=Bias(strength, bias.cluster_icc) if settings.has_bias else None,
        departures=Departures(**settings.departures.model_dump()),
        frailty_family=clusters.frailty if clusters else "lognormal",
        autocorrelation=1.0 if drift is None else drift,
        decay=bool(clusters and clusters.decay),
        person_family=settings.participants.frailty,
        person_variance=settings.participants.frailty_variance,
        type_variance=settings.participants.type_variance,
        death_frailty=settings.death.frailty_power,
        withdrawal_frailty=settings.withdrawal.frailty_power,
    )
    if design.baseline.is_constant:
        return design
    event = settings.incidence("event")
    # A rate is the mean over the trial's own follow-up, whatever the baseline's shape.
    anchor = design.planned_follow_up if event.kind == "rate" else event.months
    return replace(design, baseline=replace(design.baseline, anchor=float(anchor)))


def _steps(months: list[float], values: list[float]) -> Steps:
    return Steps(tuple(months), tuple(values))


def _individuals(settings: Settings) -> Clusters:
    people = settings.participants
    arm = np.repeat(np.array([0, 1], np.int8), [people.control, people.intervention])
    return Clusters.alike(np.ones(arm.size), arm, clustered=False)


def _clusters(settings: Settings, given: ClustersSection) -> Clusters:
    people, (control, intervention) = settings.participants, cluster_counts(given)
    counts = control or people.control, intervention  # a single person is a cluster of one
    arm = np.repeat(np.array([0, 1], np.int8), counts)
    arms = (given.control, people.control), (given.intervention, people.intervention)
    sizes = np.concatenate([cluster_sizes(entry, given.size_cv, total) for entry, total in arms])
    if given.count and settings.schedule and settings.schedule.periods > 1:
        sizes = cluster_sizes(given.count, given.size_cv, people.control + people.intervention)
    stratum = _strata(settings, counts)
    log_hazard = np.log([s.hazard_ratio for s in settings.strata.values()] or [1.0])[stratum]
    covariates = None
    if settings.covariates:
        columns = [_covariate(name, c, arm.size) for name, c in settings.covariates.items()]
        covariates = np.column_stack(columns)
        log_hazard += covariates @ np.log([c.hazard_ratio for c in settings.covariates.values()])
    hazard = np.exp(log_hazard - log_hazard.max())

    method = settings.randomisation.method or (
        "stratified" if settings.strata else "simple" if settings.covariates else "fixed"
    )
    shares: Sequence[int] = counts
    if settings.schedule:
        groups = len(settings.schedule.sequences)
        arm = np.sort(np.arange(arm.size) % groups).astype(np.int8)
        shares = np.bincount(arm).tolist()
        if settings.schedule.periods > 1:
            method = "simple" if method == "fixed" else method
    opens, names = given.opening * _spread_within_arms(counts, "opening"), tuple(settings.strata)
    if method == "paired":  # a pair opens together
        stratum = np.tile(np.arange(counts[0], dtype=np.int32), 2)
        opens, names = opens[stratum], tuple(f"pair {n}" for n in range(1, counts[0] + 1))
    return Clusters(
        sizes=sizes,
        arm=arm,
        opens=opens,
        hazard=hazard / np.average(hazard, weights=sizes),
        stratum=stratum,
        stratum_names=names,
        covariate_names=tuple(settings.covariates),
        covariates=covariates,
        randomisation=method,
        allocations=allowed_allocations(settings, covariates, stratum, shares),
    )


def cluster_sizes(entry: int | list[int] | str, cv: float, people: int) -> NDArray[np.int64]:
    if isinstance(entry, str):
        return np.ones(people, np.int64)
    return scale_sizes(entry, people) if isinstance(entry, list) else gamma_sizes(entry, cv, people)


def allowed_allocations(
    settings: Settings, covariates: Floats | None, stratum: NDArray[np.int32], shares: Sequence[int]
) -> NDArray[np.int8] | None:
    """None unless the randomisation is constrained."""
    if (plan := settings.randomisation).method != "constrained" or covariates is None:
        return None
    rng = np.random.default_rng(0)  # the set is the scenario's, whatever a run's seed
    return allowed_set(covariates, stratum, shares, plan.candidates, plan.best_share, rng).kept


def _spread_within_arms(counts: tuple[int, int], name: str) -> Floats:
    return np.concatenate([scattered(midpoints(n), f"{name} {a}") for a, n in enumerate(counts)])


def _strata(settings: Settings, counts: tuple[int, int]) -> NDArray[np.int32]:
    stratum = np.zeros(sum(counts), np.int32)
    undealt = np.argsort(_spread_within_arms(counts, "strata"), kind="stable")
    for code, entry in enumerate(s.clusters for s in settings.strata.values()):
        if isinstance(entry, list):
            stratum[np.array(entry) - 1] = code
        else:
            stratum[undealt[:entry]], undealt = code, undealt[entry:]
    return stratum


def _covariate(name: str, covariate: Covariate, clusters: int) -> Floats:
    if covariate.values is not None:
        return np.array(covariate.values, float)
    if covariate.share is not None:
        return scattered(np.arange(clusters) < round(covariate.share * clusters), name)
    return scattered(ndtri(midpoints(clusters)), name)
