"""A family of trials that differ only in size, numbered by whole steps."""

from dataclasses import dataclass, replace
from math import ceil
from typing import Literal, NamedTuple

import numpy as np

from ....analytic.cluster_layout import scale_sizes
from ....analytic.trial import Clusters
from ...errors import InputError
from ...inputs import limits
from ...inputs.scenario import Scenario, load_scenario
from ...inputs.scenario.checks import ARMS, cluster_counts

Solve = Literal["participants", "clusters", "duration"]

_STEPS_A_MONTH = 10
_LONGEST = 1200  # months: the most that a scenario allows


class Size(NamedTuple):
    control: int
    intervention: int
    clusters_control: int | None
    clusters_intervention: int | None
    duration: float

    @property
    def people(self) -> int:
        return self.control + self.intervention

    @property
    def clusters(self) -> int | None:
        return (self.clusters_control or 0) + (self.clusters_intervention or 0) or None


@dataclass(frozen=True, slots=True)
class Scale:
    """A step is a control participant, a control cluster, or a tenth of a month.

    The intervention arm keeps its ratio to the control arm, rounded up.
    """

    base: Scenario
    solve: Solve

    @property
    def given(self) -> Size:
        people, clusters = self.base.settings.participants, self.base.settings.clusters
        control, treated = cluster_counts(clusters) if clusters else (None, None)
        duration = self.base.design.duration
        return Size(people.control, people.intervention, control, treated, duration)

    @property
    def given_step(self) -> int:
        given = self.given
        if self.solve == "duration":
            return ceil(given.duration * _STEPS_A_MONTH)
        return (self.solve == "clusters" and given.clusters_control) or given.control

    @property
    def steps(self) -> tuple[int, int]:
        """The first and the last that are allowed."""
        if self.solve == "duration":
            shortest = ceil(round(self.base.design.enrollment.period * _STEPS_A_MONTH, 9))
            return max(shortest, 1), _LONGEST * _STEPS_A_MONTH
        given, clusters = self.given, self.base.design.clusters
        room = limits.PARTICIPANTS.most / clusters.people
        if self.solve == "participants":
            return given.clusters_control or 2, int(given.control * room)
        return 2, int(
            (given.clusters_control or 0) * min(room, limits.CLUSTERS.most / clusters.count)
        )

    def size_at(self, step: int) -> Size:
        given = self.given
        if self.solve == "duration":
            return given._replace(duration=step / _STEPS_A_MONTH)
        if self.solve == "participants":
            treated = ceil(step * given.intervention / given.control)
            return given._replace(control=step, intervention=treated)
        assert given.clusters_control
        assert given.clusters_intervention
        treated = ceil(step * given.clusters_intervention / given.clusters_control)
        return Size(
            ceil(step * given.control / given.clusters_control),
            ceil(treated * given.intervention / given.clusters_intervention),
            step,
            treated,
            given.duration,
        )

    def scenario_at(self, step: int) -> Scenario:
        size = self.size_at(step)
        changes: dict[str, object] = {
            "participants.control": size.control,
            "participants.intervention": size.intervention,
            "trial.duration": size.duration,
        }
        if self.solve == "clusters":
            changes["clusters.control"] = size.clusters_control
            changes["clusters.intervention"] = size.clusters_intervention
            changes["strata"] = self._strata(size.clusters or 0)
        return load_scenario(self.base, changes)

    def formula_scenario_at(self, step: int) -> Scenario:
        """A scenario with this step's large-sample values, which is not fit to simulate.

        Without clusters each arm is lumped together, so that millions of people cost nothing.
        """
        if self.solve != "participants" or self.base.design.clusters.clustered:
            return self.scenario_at(step)
        arms = Clusters(
            sizes=np.array(self.size_at(step)[:2]),
            arm=np.arange(2, dtype=np.int8),
            opens=np.zeros(2),
            hazard=np.ones(2),
            stratum=np.zeros(2, np.int32),
            clustered=False,
        )
        return replace(self.base, design=replace(self.base.design, clusters=arms))

    def _strata(self, clusters: int) -> dict[str, object]:
        """Each stratum keeps its share of the clusters."""
        strata = self.base.settings.strata
        if not strata:
            return {}
        shares = np.bincount(self.base.design.clusters.stratum)
        counts = scale_sizes(shares, max(clusters, len(strata))).tolist()
        return {
            name: stratum.model_dump(exclude_none=True) | {"clusters": count}
            for (name, stratum), count in zip(strata.items(), counts, strict=True)
        }


def scale_of(scenario: Scenario, solve: Solve) -> tuple[Scale, tuple[str, ...]]:
    """Free the scenario of whatever would pin its size, with a notice for each such change."""
    settings, notices = scenario.settings, []
    changes: dict[str, object] = {"looks": None, "trial.close_at_events": None}
    if settings.looks:
        notices.append(
            "These sizes ignore [looks]. Check the one you choose with `ascertain looks`."
        )
    if settings.trial.close_at_events:
        notices.append(
            "trial.close_at_events was ignored, since it would fix the power. To close by events, "
            "use the number expected at the size you choose."
        )
    if solve == "clusters":
        changes |= _as_counts(scenario)
        if "clusters.size_cv" in changes:
            notices.append(
                "The listed cluster sizes were replaced by gamma quantiles with their CV, "
                f"{changes['clusters.size_cv']:.3g}, so that their number can vary."
            )
    return Scale(load_scenario(scenario, changes), solve), tuple(notices)


def _as_counts(scenario: Scenario) -> dict[str, object]:
    clusters = scenario.settings.clusters
    if clusters is None:
        raise InputError(
            "--solve is clusters, but the scenario has none. Add [clusters], or use "
            "--solve participants."
        )
    for name, covariate in scenario.settings.covariates.items():
        if covariate.values is not None:
            raise InputError(
                f"--solve is clusters, but covariates.{name}.values has one value for each of the "
                "present clusters. Give its `share` instead, or use --solve participants."
            )
    if not any(isinstance(getattr(clusters, arm), list) for arm in ARMS):
        return {}
    sizes, arm = scenario.design.clusters.sizes, scenario.design.clusters.arm
    relative = sizes / (np.bincount(arm, sizes) / np.bincount(arm))[arm]
    counts = dict(zip((f"clusters.{arm}" for arm in ARMS), cluster_counts(clusters), strict=True))
    return {**counts, "clusters.size_cv": min(float(relative.std()), 5.0)}
