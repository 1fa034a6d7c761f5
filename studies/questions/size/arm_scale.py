"""Trials of several arms that differ in one thing, numbered by whole steps."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil, log

import numpy as np

from ....analytic.cluster_layout import scale_sizes
from ....analytic.trial import Time
from ...errors import InputError
from ...inputs import limits
from ...inputs.scenario import Scenario, load_scenario
from ...inputs.scenario.arms import Arm, arms_of
from ...phrases import Name, Phrase
from .scale import Scale, Solve

_EFFECT_STEPS = 1000  # to the planned effect
_FURTHEST_RATIO = 50


@dataclass(frozen=True)
class ArmScale:
    """A step is as in `Scale`, and each arm keeps its ratio to the control, rounded up.

    For the hazard ratio, it is a thousandth of every arm's planned log ratio.
    """

    base: Scenario
    solve: Solve

    def __post_init__(self) -> None:
        settings = self.base.settings
        by_cluster = any(c.values is not None for c in settings.covariates.values())
        by_cluster |= any(isinstance(arm.clusters, list) for arm in self.arms.values())
        for unmet, cause in (
            (self.solve == "cost", "only two arms can be sized by their cost. Use clusters"),
            (self.solve == "clusters" and not settings.clusters, "there are none. Add [clusters]"),
            (
                self.solve == "clusters" and by_cluster,
                "sizes or covariates are listed for the present ones. Give numbers and shares",
            ),
        ):
            if unmet:
                raise InputError(
                    Phrase("You chose ", Name(f"--solve {self.solve}"), f", but {cause}.")
                ).at(argument="solve")

    @cached_property
    def arms(self) -> dict[str, Arm]:
        return arms_of(self.base.settings)

    @cached_property
    def _pooled(self) -> Scale:
        return Scale(self.base, self.solve)

    @property
    def given_step(self) -> int:
        return _EFFECT_STEPS if self.solve == "hazard_ratio" else self._pooled.given_step

    @property
    def steps(self) -> tuple[int, int]:
        if self.solve != "hazard_ratio":
            least, most = self._pooled.steps
            return least, max(min(most, limits.PARTICIPANTS.most) - len(self.arms), least)
        distances = self.base.design.hypothesis.distance(self.base.design.planned_ratios[1:])
        return 1, ceil(_EFFECT_STEPS * log(_FURTHEST_RATIO) / np.abs(distances).max())

    def scenario_at(self, step: int) -> Scenario:
        return load_scenario(self.base, self._changes(step))

    def _changes(self, step: int) -> dict[str, object]:
        settings, (control, *arms) = self.base.settings, self.arms.values()
        others, factor = dict(zip(settings.arms, arms, strict=True)), step / self.given_step
        if self.solve == "duration":
            months = self._pooled.size_at(step).duration
            return {"trial.duration": months.text if isinstance(months, Time) else months}
        if self.solve == "hazard_ratio":
            null = self.base.design.hypothesis.null_ratio
            return {"trial.hazard_ratio": None} | {
                f"arms.{name}.hazard_ratio": float(f"{null * (arm.ratio / null) ** factor:.4g}")
                for name, arm in others.items()
            }
        changes: dict[str, object] = {}
        grown = dict.fromkeys(self.arms, factor)
        if self.solve == "clusters":
            counts = {name: _up(arm.cluster_count * factor) for name, arm in self.arms.items()}
            grown = {name: counts[name] / arm.cluster_count for name, arm in self.arms.items()}
            changes = {f"arms.{name}.clusters": counts[name] for name in others}
            shares = np.bincount(self.base.design.clusters.stratum)
            dealt = scale_sizes(shares, max(sum(counts.values()), shares.size)).tolist()
            changes |= {
                f"strata.{k}.clusters": n for k, n in zip(settings.strata, dealt, strict=False)
            }
            changes["clusters.control"] = step
            if settings.clusters and settings.clusters.size:
                return changes
        return (
            changes
            | {
                "clusters.size": None,
                "participants.control": _up(control.people * grown["control"]),
            }
            | {f"arms.{k}.participants": _up(arm.people * grown[k]) for k, arm in others.items()}
        )


def _up(count: float) -> int:
    return ceil(round(count, 6))
