"""Trials of several arms that differ in one thing, numbered by whole steps."""

from functools import cached_property
from math import ceil, log

import numpy as np

from ....analytic.trial import Time
from ...inputs import limits
from ...inputs.scenario import Scenario, load_scenario
from ...inputs.scenario.arms import Arm, arms_of
from .scale import FURTHEST_RATIO, Scale, Size

_EFFECT_STEPS = 1000  # to the planned effect


class ArmScale(Scale):
    """Each arm keeps its ratio to the control, rounded up. A `Size` pools all but the control.

    A step of the hazard ratio is a thousandth of every arm's planned log ratio, and a `Size` has
    the most hopeful arm's.
    """

    @property
    def given_step(self) -> int:
        return _EFFECT_STEPS if self.solve == "hazard_ratio" else super().given_step

    @cached_property
    def steps(self) -> tuple[int, int]:
        design = self.base.design
        if self.solve == "hazard_ratio":
            furthest = np.abs(design.hypothesis.distance(design.planned_ratios[1:])).max()
            return 1, ceil(_EFFECT_STEPS * log(FURTHEST_RATIO) / furthest)
        least, most = Scale(self.base, self.solve).steps
        return least, max(min(most, limits.PARTICIPANTS.most) - len(design.schedule.arms), least)

    def size_at(self, step: int) -> Size:
        if self.solve == "duration":
            return super().size_at(step)._replace(hazard_ratio=self.base.design.hazard_ratio)
        control, *others = self._arms_at(step)
        people, clusters = sum(arm.people for arm in others), sum(a.cluster_count for a in others)
        counts = control.people, people, control.cluster_count or None, clusters or None
        return Size(*counts, self.given.duration, self._ratio(self.base.design.hazard_ratio, step))

    def scenario_at(self, step: int, *, lumped: bool = False) -> Scenario:
        """It is loaded anew, since each arm's ratio is calibrated alone."""
        settings, size = self.base.settings, self.size_at(step)
        if self.solve == "duration":
            months = size.duration.text if isinstance(size.duration, Time) else size.duration
            return load_scenario(self.base, {"trial.duration": months})
        others = dict(zip(settings.arms, self._arms_at(step)[1:], strict=True)).items()
        changes: dict[str, object] = {}
        if self.solve == "hazard_ratio":
            changes |= {f"arms.{name}.hazard_ratio": arm.ratio for name, arm in others}
            return load_scenario(self.base, changes | {"trial.hazard_ratio": None})
        if self.solve == "clusters":
            strata = self._strata(size.clusters or 0).items()
            changes |= {f"arms.{name}.clusters": arm.clusters for name, arm in others}
            changes |= {f"strata.{name}.clusters": stratum.clusters for name, stratum in strata}
            changes["clusters.control"] = step
        if not (changes and settings.clusters and settings.clusters.size):
            changes |= {"clusters.size": None, "participants.control": size.control}
            changes |= {f"arms.{name}.participants": arm.people for name, arm in others}
        return load_scenario(self.base, changes)

    def _arms_at(self, step: int) -> list[Arm]:
        def changed(arm: Arm) -> Arm:
            if self.solve == "hazard_ratio":
                return arm._replace(ratio=self._ratio(arm.ratio, step))
            if self.solve == "participants":
                return arm._replace(people=ceil(arm.people * step / self.given_step))
            count = ceil(arm.cluster_count * step / self.given_step)
            return arm._replace(clusters=count, people=ceil(arm.people * count / arm.cluster_count))

        return [*map(changed, arms_of(self.base.settings).values())]

    def _ratio(self, planned: float, step: int) -> float:
        null, share = self.base.design.hypothesis.null_ratio, step / _EFFECT_STEPS
        scaled = self.solve == "hazard_ratio"
        return float(f"{null * (planned / null) ** share:.4g}") if scaled else planned
