"""A real trial's analysis, which `fit`, `analyse` and the closed report share."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from math import nan

import numpy as np
from numpy.typing import NDArray

from ....analytic.snapshot.sequential import CourseOfLooks
from ....analytic.snapshot.tables import Ending, SnapshotTables
from ....analytic.trial import Clusters, Design, Hypothesis, Outcome, normal_deviate
from ....simulator.analysis import analyse_rows
from ....simulator.contrast_rows import Followed, contrast_rows
from ....simulator.fits.allocations import DRAWS
from ....simulator.fits.catalogue import METHODS, Method
from ....simulator.fits.follow_up import EVENT, EveryEvent, Fit, FollowUp, Ties
from ....simulator.fits.sequence_permutation import swapping_groups
from ....simulator.fits.wald import has_one_cluster_arm
from ... import defaults
from ...errors import InputError, suggest
from .conclusion import AfterLooks, Conclusion, Ratio, conclusion_of, name_of_ratio, ratio_of
from .deciding_test import estimator_for, faults_of, usual_test
from .looks_taken import after_looks

ByArm = tuple[int, int]

# One real trial of up to 100 clusters can afford a p near 0.05 with an MCSE of 0.0005.
_MOST_ROUNDS, _CLUSTER_ROUNDS = 100, 10_000
_ONE_CLUSTER = (
    "An arm has only one cluster, so no test is valid: the arm's effect cannot be told from its "
    "cluster's. Check the cluster column. If that arm's people were not in clusters, give each a "
    "cluster of their own."
)
_ONE_IN_PERIODS = (
    "Up to the lock, fewer than two clusters have been followed under one of the conditions, so no "
    "test is valid. Check lock_date, design.start_date and [schedule] in the map file."
)


@dataclass(frozen=True, slots=True)
class TrialAnalysis:
    """The `design` has the clusters that the rows show, and the `test` decides."""

    design: Design
    test: Method
    seed: int
    ties: Ties = "efron"

    @property
    def estimator(self) -> Method:
        return estimator_for(self.test, self.design)

    @property
    def ratio_name(self) -> str:
        return name_of_ratio(self.estimator)

    def fits(self, data: FollowUp, methods: Iterable[Method] | None = None) -> dict[Method, Fit]:
        """By default, of the test and the estimator. Each call meets the same allocations."""
        chosen = list(dict.fromkeys((self.test, self.estimator) if methods is None else methods))
        rounds = min(max(_CLUSTER_ROUNDS // self.design.clusters.count, 1), _MOST_ROUNDS)
        rng, draws = np.random.default_rng(self.seed), rounds * (DRAWS + 1) - 1
        fits = analyse_rows(self.design, data, chosen, rng, ties=self.ties, draws=draws)
        return {method: fits[method.name] for method in chosen}

    def effect(self, data: FollowUp, fits: Mapping[Method, Fit] | None = None) -> "Effect":
        """The `fits` may be known already."""
        fits = fits or self.fits(data)
        return Effect(self, data, fits, conclusion_of(fits[self.test], self.design.hypothesis))


@dataclass(frozen=True)
class Effect:
    """What the deciding test makes of some rows, against the boundary of any `course` of looks.

    An interim look has conditional `powers`, under the hypothesised effect and under the trend.
    """

    analysis: TrialAnalysis
    data: FollowUp
    fits: Mapping[Method, Fit]
    conclusion: Conclusion
    course: CourseOfLooks | None = None
    powers: tuple[float, ...] = (nan, nan)
    final_information: float = nan

    @property
    def hypothesis(self) -> Hypothesis:
        return self.analysis.design.hypothesis

    @property
    def tested(self) -> Fit:
        return self.fits[self.analysis.test]

    @property
    def estimate(self) -> Fit:
        return self.fits[self.analysis.estimator]

    @property
    def ratio(self) -> Ratio:
        return ratio_of(self.estimate, self.hypothesis)

    @property
    def reported_ratio(self) -> Ratio:
        """It allows for any earlier looks."""
        return (self.after_looks or self).ratio

    @property
    def z(self) -> float:
        """The normal deviate of the deciding test's p."""
        return float(normal_deviate(self.tested.p, self.tested.z))

    @property
    def is_final(self) -> bool:
        return bool(self.course and self.course.is_final)

    @property
    def events(self) -> ByArm:
        return first_by_arm(self.data)

    @property
    def critical(self) -> float | None:
        return float(self.course.critical[self.course.now]) if self.course else None

    @cached_property
    def after_looks(self) -> AfterLooks | None:
        return after_looks(self.hypothesis, self.course, self.tested, self.estimate)

    def at(self, course: CourseOfLooks | None) -> "Effect":
        look = replace(self, course=course)
        return replace(look, conclusion=conclusion_of(self.tested, self.hypothesis, look.critical))


def person_of(data: FollowUp) -> NDArray[np.int32]:
    return np.arange(data.arm.size, dtype=np.int32) if data.person is None else data.person


def first_by_arm(data: FollowUp) -> ByArm:
    control, intervention = np.bincount(data.arm[data.status == EVENT], minlength=2).tolist()
    return control, intervention


def events_by_arm(tables: SnapshotTables, chosen: NDArray[np.bool_]) -> NDArray[np.intp]:
    """How many of the `chosen` events fell under each condition of the first contrast."""
    schedule, people, person = tables.design.schedule, tables.people, tables.events.person[chosen]
    month = people.entry[person] + tables.events.time[chosen] * (schedule.at_switch == "change")
    arm = tables.design.contrasts[0].arms(schedule)[people.arm[person], schedule.period_at(month)]
    return np.bincount(arm[arm >= 0], minlength=2)


def first_events(
    tables: SnapshotTables, outcome: Outcome, *, with_pending: bool = False
) -> FollowUp:
    """The rows of the design's first contrast. The owner of a pending event stays at risk."""
    design, people, events = tables.design, tables.people, tables.events
    died, cluster = people.ending == Ending.DEATH, people.unit
    terms = people.stratum, people.covariates
    followed = Followed(people.arm, died, cluster, int(cluster.max()) + 1, *terms, people.entry)
    every = EveryEvent(
        outcome.name,
        people.follow_up,
        events.person,
        events.time,
        events.final_type if outcome.adjudicated else events.type,
        confirmed=tables.counted_events(outcome, with_pending=with_pending),
        category=design.category,
        counted=np.isin(design.category, outcome.categories),
    )
    return contrast_rows(design.schedule, design.contrasts[0], followed, every)


def clusters_seen(data: FollowUp, clustered: bool) -> Clusters:
    """Strata and covariates go by number. Clusters have a stratum only if they nest in them."""
    strata = 0 if data.stratum is None else np.unique(data.stratum).size
    return replace(
        _allocation_seen(data)
        if clustered
        else Clusters.alike(np.ones(data.arm.size), data.arm, clustered=False),
        stratum_names=_numbered(strata if strata > 1 else 0),
        covariate_names=_numbered(0 if data.covariates is None else data.covariates.shape[1]),
    )


def _allocation_seen(data: FollowUp) -> Clusters:
    _, first, cluster = np.unique(data.cluster, return_index=True, return_inverse=True)
    people = cluster
    if data.person is not None:
        people = np.unique(data.person.astype(np.int64) * first.size + cluster) % first.size
    seen = Clusters.alike(np.bincount(people), data.arm[first])
    if data.periods:
        code = data.cluster[first]
        stratum = np.unique(swapping_groups(data)[code], return_inverse=True)[1]
        return replace(seen, arm=data.periods.sequence[code], stratum=stratum.astype(np.int32))
    if np.any(seen.arm[cluster] != data.arm):
        return replace(seen, randomisation="within_clusters")
    if data.stratum is None or np.any(data.stratum[first][cluster] != data.stratum):
        return seen
    stratum = np.unique(data.stratum[first], return_inverse=True)[1]
    return replace(seen, stratum=stratum.astype(np.int32))


def _numbered(count: int) -> tuple[str, ...]:
    return tuple(map(str, range(count)))


def analysis_of(tables: SnapshotTables, seed: int = defaults.SEED) -> TrialAnalysis:
    """By the map file's test, or else the usual one. An arm of one cluster is refused.

    Such an arm cannot be told from its cluster. It is often everyone who had no cluster, under one
    label, and then even the permutation test rejects far too often.
    """
    clustered, named = tables.people.cluster is not None, tables.design.analysis
    data = first_events(tables, tables.outcomes[tables.design.main_outcome])
    if clustered and has_one_cluster_arm(data):
        raise InputError(_ONE_CLUSTER if tables.design.schedule.is_parallel else _ONE_IN_PERIODS)
    clusters = replace(clusters_seen(data, clustered), allocations=tables.allocations)
    design = replace(tables.design, clusters=clusters)
    usual = usual_test(design)
    if named is None:
        return TrialAnalysis(design, usual, seed)
    place = f"The map file's analysis.method is {named!r}"
    if named not in METHODS:
        raise InputError(f"{place}, which is not known. {suggest(named, METHODS)}")
    method = METHODS[named]
    faults = [fault for fault, _ in faults_of(method, design, deciding=True)]
    for need, given in (("stratum", data.stratum), ("covariates", data.covariates)):
        if need in method.needs and given is None:
            faults.append(f"needs analysis.{need}")
    if faults:
        raise InputError(f"{place}, which {faults[0]}. Leave it out to use {usual.name}.")
    return TrialAnalysis(design, method, seed)
