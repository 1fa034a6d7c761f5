"""Each outcome's power as a trial grows, by each formula, and the size that is enough."""

from dataclasses import dataclass, field, replace
from math import isnan, nan
from typing import NamedTuple

import numpy as np

from ....analytic.estimates import paper_inputs
from ....analytic.forecast import Forecast
from ....analytic.large_sample.values import large_sample, why_no_design_effect
from ....analytic.prospects import by_paper
from ....analytic.trial import Rejections
from ....simulator.fits.catalogue import Method
from ...answers.deciding_test import Analyses, deciding_test
from ...answers.preference import is_sound
from ...errors import InputError
from ...inputs.scenario import Scenario
from ...output.numbers import number, percent
from .scale import Scale
from .search import smallest_step

NO_FORMULA = "no formula applies"
_BOUNDLESS = 10**9  # people: enough that only the variation between clusters is left
_NO_SIGNAL = 1e-9


class Answer(NamedTuple):
    """A step, or else the reason that there is none, with any cap on the power."""

    step: int | None = None
    reason: str | None = None
    cap: float = nan


@dataclass(frozen=True)
class SizeCurves:
    """Beside the models of `Outlook`, "ranking" takes an unknown design effect as 1."""

    scale: Scale
    analyses: Analyses | None
    _scenarios: dict[int, Scenario] = field(default_factory=dict)

    def scenario(self, step: int) -> Scenario:
        if step not in self._scenarios:
            self._scenarios[step] = self.scale.formula_scenario_at(step)
        return self._scenarios[step]

    def test(self, step: int | None = None) -> Method:
        scenario = self.scale.base if step is None else self.scenario(step)
        return deciding_test(scenario.design, self.analyses)

    @property
    def models(self) -> tuple[str, ...]:
        """The last is the one to go by, short of a simulation."""
        known = not why_no_design_effect(self.scale.base.to_trial())
        return "paper", "large_sample", *["approximate"] * (known and self.test().formula == "t")

    def forecast(self, outcome: str, model: str, step: int, *, null: bool = False) -> Forecast:
        scenario = self.scenario(step)
        design, trial = scenario.design, scenario.to_trial()
        if model != "paper":
            found = large_sample(trial.under_null() if null else trial, outcome)
            return replace(found, design_effect=np.ones(())) if model == "ranking" else found
        inputs = paper_inputs(design, scenario.estimates)
        ratio = design.hypothesis.null_ratio if null else inputs.hazard_ratio
        return by_paper(design, replace(inputs, hazard_ratio=ratio), outcome)

    def power(self, outcome: str, model: str, step: int) -> float:
        """NaN where no such trial can be run, as with fewer clusters than strata."""
        try:
            return _power(self.forecast(outcome, model, step), model)
        except InputError:
            return nan

    def null_rate(self, outcome: str, model: str, step: int) -> float:
        return float(_rejections(self.forecast(outcome, model, step, null=True), model).either)

    def is_sound(self, outcome: str, step: int) -> bool:
        null = self.forecast(outcome, "large_sample", step, null=True)
        return bool(is_sound(null.hypothesis, null.ranking_z))

    def solve(self, outcome: str, model: str, target: float) -> Answer:
        scale, trial = self.scale, self.scale.base.to_trial()
        if model == "large_sample" and (unknown := why_no_design_effect(trial)):
            return Answer(reason=f"{NO_FORMULA}: {unknown}")
        if not trial.has_effect:
            return Answer(reason="there is no true effect to find")
        no_signal = self._why_no_signal(outcome, model)
        if no_signal and scale.solve != "duration":  # only the duration changes H_eff
            return Answer(reason=no_signal)
        if (cap := self._cluster_cap(outcome, model)) <= target:
            clusters = trial.design.clusters.count
            return Answer(None, f"{clusters} clusters cap the power at {percent(cap)}", cap)
        found = smallest_step(lambda s: self.power(outcome, model, s), target, *scale.steps)
        if found.reached:
            return Answer(found.step)
        cap, size = self.power(outcome, model, found.step), scale.size_at(found.step)
        if no_signal and not cap > trial.design.hypothesis.tail + _NO_SIGNAL:
            return Answer(reason=no_signal)
        if scale.solve != "duration":
            return Answer(None, f"even {size.people:,} participants give only {percent(cap)}", cap)
        if self.power(outcome, model, scale.steps[1]) > cap - 0.0005:
            cause = "deaths, withdrawal and first events cap the power"
            return Answer(None, f"{cause} at {percent(cap)}, however long the trial", cap)
        peak = f"the power peaks at {percent(cap)}, at month {size.duration:g}, and then falls"
        return Answer(None, peak, cap)

    def _why_no_signal(self, outcome: str, model: str) -> str | None:
        forecast = self.forecast(outcome, model, self.scale.given_step)
        hypothesis, H_eff = forecast.hypothesis, float(forecast.H_eff)
        if not forecast.events_control > 0:
            return "it counts no events"
        if not forecast.events_intervention > 0:
            return "it counts no events in the intervention arm, so no ratio exists"
        if isnan(H_eff):
            return "no H_eff exists, since more people would need an event than there are"
        if hypothesis.direction * hypothesis.distance(H_eff) > _NO_SIGNAL:
            return None
        unbiased = large_sample(self.scale.base.to_trial().without_bias(), outcome)
        bias = hypothesis.direction * unbiased.ranking_z > _NO_SIGNAL
        cause = "the bias cancels or reverses the effect" if bias else "its events miss the effect"
        return f"{cause} (H_eff is {number(H_eff, 3)})"

    def _cluster_cap(self, outcome: str, model: str) -> float:
        """The power that the present clusters would give if each were endlessly large."""
        trial = self.scale.base.to_trial()
        clusters = trial.design.clusters
        capped = self.scale.solve == "participants" and clusters.clustered
        if not capped or model in ("paper", "ranking"):
            return 1.0
        grown = replace(clusters, sizes=clusters.sizes * (_BOUNDLESS // clusters.people))
        boundless = replace(trial, design=replace(trial.design, clusters=grown))
        return _power(large_sample(boundless, outcome), model)


def _rejections(forecast: Forecast, model: str) -> Rejections:
    return forecast.rejections("t" if model == "approximate" else "robust")


def _power(forecast: Forecast, model: str) -> float:
    return float(_rejections(forecast, model).towards(forecast.hypothesis.direction))
