"""The power to find the true effect as a trial grows, by the paper and in large samples."""

from dataclasses import dataclass, field, replace
from math import isnan, nan
from typing import NamedTuple

from scipy.special import ndtr

from ....analytic.estimates import paper_inputs
from ....analytic.forecast import Forecast
from ....analytic.large_sample.values import large_sample
from ....analytic.paper.projection import PaperProjection, project_protocol, project_revised
from ....analytic.trial import DEFINITIONS, Definition
from ...answers.by_name.single_test import critical_z
from ...errors import InputError
from ...output.numbers import number, percent
from .scale import Scale
from .search import Found, smallest_step

_BOUNDLESS = 10**9  # people: enough that only the variation between clusters is left
_NO_SIGNAL = 1e-9


class Answer(NamedTuple):
    """A step, or else the reason that there is none, with any cap on the power."""

    step: int | None = None
    reason: str | None = None
    cap: float = nan


class CurvePoint(NamedTuple):
    """`signal` is the test statistic's mean, counted towards the true effect."""

    signal: float = nan
    events: float = nan


@dataclass(frozen=True)
class SizeCurves:
    """`effect` is the sign of the true log hazard ratio."""

    scale: Scale
    effect: int
    _limits: dict[int, dict[Definition, Forecast]] = field(default_factory=dict)

    def limit(self, definition: Definition, step: int) -> Forecast | None:
        """None where no such trial can be run, as with fewer clusters than strata."""
        if step not in self._limits:
            try:
                trial = self.scale.formula_trial_at(step)
            except InputError:
                return None
            self._limits[step] = {d: large_sample(trial, d) for d in DEFINITIONS}
        return self._limits[step][definition]

    def point(self, definition: Definition, model: str, step: int) -> CurvePoint:
        values = (self._paper if model == "paper" else self.limit)(definition, step)
        if values is None:
            return CurvePoint()
        events = values.events_control + values.events_intervention
        return CurvePoint(float(self.effect * values.expected_z), float(events))

    def power(self, definition: Definition, model: str, step: int) -> float:
        return self.power_of(self.point(definition, model, step).signal)

    def power_of(self, signal: float) -> float:
        return float(ndtr(signal - critical_z(self.scale.base.design.alpha)))

    def rejection_at_H1(self, definition: Definition, model: str, step: int) -> float:
        if model == "paper":
            return float(self._paper(definition, step, hazard_ratio=1.0).power)
        trial = self.scale.formula_trial_at(step).without_effect()
        return float(large_sample(trial, definition).power_robust)

    def solve(self, definition: Definition, model: str, target: float) -> Answer:
        if hopeless := self.why_hopeless(definition, model):
            return Answer(reason=hopeless)
        if model == "large_sample" and (cap := self._cluster_cap(definition)) <= target:
            clusters = self.scale.base.design.clusters.count
            return Answer(None, f"{clusters} clusters cap the power at {percent(cap)}", cap)
        found = smallest_step(lambda s: self.power(definition, model, s), target, *self.scale.steps)
        return Answer(found.step) if found.reached else self._short(definition, model, found)

    def why_hopeless(self, definition: Definition, model: str) -> str | None:
        """Whether the estimate points the wrong way. Only the duration can change that."""
        if not self.effect:
            return "there is no true effect to find"
        if self.scale.solve == "duration":
            return None
        return self._why_no_signal(definition, model, self.scale.given_step)

    def _why_no_signal(self, definition: Definition, model: str, step: int) -> str | None:
        values = (self._paper if model == "paper" else self.limit)(definition, step)
        if values is None or not values.events_control > 0:
            return "the definition counts no events"
        H_eff = float(values.H_eff)
        if self.effect * (H_eff - 1) > _NO_SIGNAL:
            return None
        if isnan(H_eff):
            return "no H_eff exists, since more people would need an event than there are"
        bias = definition == "protocol" and self.scale.base.to_trial().has_bias
        cause = "the bias cancels or reverses the effect" if bias else "its events miss the effect"
        return f"{cause} (H_eff is {number(H_eff, 3)})"

    def _short(self, definition: Definition, model: str, best: Found) -> Answer:
        cap, size = self.power(definition, model, best.step), self.scale.size_at(best.step)
        if self.scale.solve != "duration":
            people = size.control + size.intervention
            return Answer(None, f"even {people:,} participants give only {percent(cap)}", cap)
        if not cap > self.power_of(_NO_SIGNAL):
            return Answer(reason=self._why_no_signal(definition, model, self.scale.given_step))
        if self.power(definition, model, self.scale.steps[1]) > cap - 0.0005:
            cause = "deaths, withdrawal and first events cap the power"
            return Answer(None, f"{cause} at {percent(cap)}, however long the trial", cap)
        peak = f"the power peaks at {percent(cap)}, at month {size.duration:g}, and then falls"
        return Answer(None, peak, cap)

    def _cluster_cap(self, definition: Definition) -> float:
        """The power that the present clusters would give if each were endlessly large."""
        trial = self.scale.base.to_trial()
        clusters = trial.design.clusters
        if self.scale.solve != "participants" or not clusters.clustered:
            return 1.0
        grown = replace(clusters, sizes=clusters.sizes * (_BOUNDLESS // clusters.people))
        limit = large_sample(
            replace(trial, design=replace(trial.design, clusters=grown)), definition
        )
        return self.power_of(float(self.effect * limit.expected_z))

    def _paper(self, definition: Definition, step: int, **changes: float) -> PaperProjection:
        base, size = self.scale.base, self.scale.size_at(step)
        changes |= {
            "control": size.control,
            "intervention": size.intervention,
            "duration": size.duration,
        }
        inputs = replace(paper_inputs(base.design, base.estimates), **changes)
        return project_protocol(inputs) if definition == "protocol" else project_revised(inputs)
