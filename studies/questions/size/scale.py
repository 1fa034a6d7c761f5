"""A family of trials that differ in one thing, numbered by whole steps."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, nan
from typing import Any, Literal, NamedTuple

import numpy as np

from ....analytic.calibration import with_marginal_ratio, with_null
from ....analytic.cluster_layout import scale_sizes
from ....analytic.estimates import Estimates, build_trial
from ....analytic.trial import DOWN, MONTH, Clusters, Design, Time, TimeUnit
from ...errors import InputError
from ...inputs import limits
from ...inputs.scenario import Scenario
from ...inputs.scenario.checks import cluster_counts, problems_in
from ...inputs.scenario.feasibility import bias_problems
from ...inputs.scenario.resolve_design import resolve_design
from ...inputs.scenario.schema import Settings, Stratum
from .monitoring import events_at_close, looks_scaled, with_looks

Solve = Literal["participants", "clusters", "duration", "hazard_ratio", "cost"]

_STEPS_IN = {"hour": 1, "day": 1, "week": 10, "month": 10, "year": 100}
_LONGEST = 1200  # months: the most that a scenario allows
_STEPS_A_UNIT = 1000  # of the hazard ratio
FURTHEST_RATIO = 50


class Size(NamedTuple):
    """A trial in periods has no arms, and all of it is counted as the intervention's."""

    control: int
    intervention: int
    clusters_control: int | None
    clusters_intervention: int | None
    duration: float
    hazard_ratio: float

    @property
    def participants(self) -> int:
        return self.control + self.intervention

    @property
    def clusters(self) -> int | None:
        return (self.clusters_control or 0) + (self.clusters_intervention or 0) or None

    @property
    def clusters_stepped(self) -> int | None:
        """The control arm's, unless it has none."""
        return self.clusters_control or self.clusters_intervention

    @property
    def cluster_size(self) -> float:
        grouped = self.participants if self.clusters_control else self.intervention
        return grouped / self.clusters if self.clusters else nan


@dataclass(frozen=True)
class Scale:
    """A step is a control participant, a control cluster, a little more time, or a thousandth of
    the hazard ratio away from the null. The intervention arm keeps its ratio, rounded up.

    Where the cheapest design was asked for, the scale runs through it, and `frontier` holds the
    least trial with enough power at each cluster size tried.
    """

    base: Scenario
    solve: Solve
    frontier: tuple[Size, ...] | None = None

    @property
    def asked(self) -> Solve:
        return self.solve if self.frontier is None else "cost"

    def cost_of(self, size: Size) -> float:
        cost = self.base.settings.cost
        return (
            cost.cluster * (size.clusters or 0) + cost.person * size.participants if cost else nan
        )

    def amount(self, step: int) -> float:
        """Of what was asked for."""
        size = self.size_at(step)
        return self.cost_of(size) if self.asked == "cost" else getattr(size, self.solve)

    @property
    def counts(self) -> bool:
        """Whether a step is a count. Power then rises with it, and H_eff stays the same."""
        return self.solve in ("participants", "clusters")

    @property
    def unit(self) -> TimeUnit:
        """That in which the duration was typed."""
        duration = self.base.settings.trial.duration
        return duration.unit if isinstance(duration, Time) else MONTH

    def _steps_to(self, months: float) -> int:
        return ceil(round(months / self.unit.months * _STEPS_IN[self.unit.name], 6))

    @property
    def sequences(self) -> int | None:
        """Of a trial in periods, in which a step of clusters is one more for each."""
        schedule = self.base.design.schedule
        return None if schedule.is_parallel else len(schedule.sequences)

    @property
    def several_arms(self) -> bool:
        return self.base.design.schedule.has_several_arms

    @property
    def two_arms(self) -> bool:
        return not (self.sequences or self.several_arms)

    @cached_property
    def given(self) -> Size:
        settings = self.base.settings
        people, trial = settings.participants, settings.trial
        if self.sequences and settings.clusters:
            everyone, count = people.control + people.intervention, settings.clusters.total
            return Size(0, everyone, 0, count, trial.duration, trial.hazard_ratio)
        control, treated = cluster_counts(settings.clusters) if settings.clusters else (None, None)
        return Size(
            people.control,
            people.intervention,
            control,
            treated,
            trial.duration,
            trial.hazard_ratio,
        )

    @property
    def given_step(self) -> int:
        given = self.given
        if self.solve == "duration":
            return self._steps_to(given.duration)
        if self.solve == "hazard_ratio":
            return _STEPS_A_UNIT // 5
        if self.sequences:
            return ceil((given.clusters or 0) / self.sequences)
        return (self.solve == "clusters" and given.clusters_stepped) or given.control

    @cached_property
    def steps(self) -> tuple[int, int]:
        """The first and the last that are allowed."""
        given, design = self.given, self.base.design
        if self.solve == "duration":
            shortest = self._steps_to(design.enrollment.period)
            return max(shortest, 1), self._steps_to(_LONGEST)
        if self.solve == "hazard_ratio":
            furthest = FURTHEST_RATIO ** (-1 if design.hypothesis.direction == DOWN else 1)
            return 1, max(int(abs(furthest - design.hypothesis.null_ratio) * _STEPS_A_UNIT), 1)
        room = limits.PARTICIPANTS.most / given.participants
        if self.solve == "participants":
            treated = given.clusters_intervention or 0
            least = given.clusters_control or ceil(treated * given.control / given.intervention)
            return least or 2, int(given.control * room)
        room = min(room, limits.CLUSTERS.most / (given.clusters or 1))
        if self.sequences:
            return ceil(4 / self.sequences), max(
                int((given.clusters or 0) * room / self.sequences), 2
            )
        return 2, max(int((given.clusters_stepped or 0) * room), 2)

    def size_at(self, step: int) -> Size:
        given, hypothesis = self.given, self.base.design.hypothesis
        if self.solve == "duration":
            time = Time(step / _STEPS_IN[self.unit.name], self.unit)
            return given._replace(duration=time if isinstance(given.duration, Time) else time.count)
        if self.solve == "hazard_ratio":
            ratio = hypothesis.null_ratio + hypothesis.direction * step / _STEPS_A_UNIT
            return given._replace(hazard_ratio=round(ratio, 9))
        if self.solve == "participants":
            treated = ceil(step * given.intervention / given.control)
            return given._replace(control=step, intervention=treated)
        assert given.clusters_stepped
        assert given.clusters_intervention
        step *= self.sequences or 1
        treated = ceil(step * given.clusters_intervention / given.clusters_stepped)
        return given._replace(
            control=ceil(step * given.control / given.clusters_stepped),
            intervention=ceil(treated * given.intervention / given.clusters_intervention),
            clusters_control=given.clusters_control and step,
            clusters_intervention=treated,
        )

    def scenario_at(self, step: int, *, lumped: bool = False) -> Scenario:
        """The ratio given the frailties changes only if it is solved for. V stays as it was.

        A `lumped` trial has the right large-sample values, but is not fit to simulate: without
        clusters, each arm is one group, so that millions of people cost nothing.
        """
        base, size = self.base, self.size_at(step)
        settings, design = self._settings(size), replace(base.design, duration=size.duration)
        problems, estimates = [*problems_in(settings)], base.estimates
        if not (self.counts or problems):
            estimates = self._estimates(design, size.hazard_ratio)
            problems += bias_problems(settings, design, estimates)
        if problems:
            raise InputError(*problems)
        if lumped and not design.clusters.clustered:
            design = replace(design, clusters=_two_groups(size))
        elif self.counts:
            design = replace(design, clusters=resolve_design(settings).clusters)
        sized = replace(base, settings=settings, design=design, estimates=estimates)
        if not (settings.looks and settings.looks.events):
            return sized
        more = events_at_close(sized) / self._given_events
        return with_looks(sized, looks_scaled(settings.looks, events=more))

    @cached_property
    def _given_events(self) -> float:
        return events_at_close(self.base)

    def _estimates(self, design: Design, ratio: float) -> Estimates:
        estimates = replace(self.base.estimates, hazard_ratio=ratio)
        if self.solve == "hazard_ratio" and self.base.settings.is_marginal:
            estimates = with_marginal_ratio(design, estimates, estimates.calibration.estimand)
        estimates = with_null(design, estimates)
        if np.isnan(build_trial(design, estimates).rates.hazard_ratio).any():
            raise InputError(f"No hazard ratio given the frailties makes the marginal one {ratio}.")
        return estimates

    def _settings(self, size: Size) -> Settings:
        settings = self.base.settings
        trial = {"duration": size.duration, "hazard_ratio": size.hazard_ratio}
        changes: dict[str, Any] = {"trial": settings.trial.model_copy(update=trial)}
        if settings.looks:
            longer = size.duration / self.given.duration
            changes["looks"] = looks_scaled(settings.looks, months=longer)
        if self.solve == "clusters" and settings.clusters:
            control = size.clusters_control or "none"
            counts = {"control": control, "intervention": size.clusters_intervention}
            counts = {"count": size.clusters} if self.sequences else counts
            changes["clusters"] = settings.clusters.model_copy(update=counts)
            changes["strata"] = self._strata(size.clusters or 0)
        return settings.model_copy(update=changes).with_people(size.control, size.intervention)

    def _strata(self, clusters: int) -> dict[str, Stratum]:
        """Each stratum keeps its share of the clusters."""
        strata = self.base.settings.strata
        if not strata:
            return {}
        shares = np.bincount(self.base.design.clusters.stratum)
        counts = scale_sizes(shares, max(clusters, len(strata))).tolist()
        return {
            name: stratum.model_copy(update={"clusters": count})
            for (name, stratum), count in zip(strata.items(), counts, strict=True)
        }


def _two_groups(size: Size) -> Clusters:
    return Clusters(
        sizes=np.array([size.control, size.intervention]),
        arm=np.arange(2, dtype=np.int8),
        opens=np.zeros(2),
        hazard=np.ones(2),
        stratum=np.zeros(2, np.int32),
        clustered=False,
    )
