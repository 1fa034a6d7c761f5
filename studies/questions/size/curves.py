"""Each outcome's power as a trial grows, by each formula, and the size that is enough."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import isnan, nan
from typing import NamedTuple, TypeVar, cast

import numpy as np
from scipy.special import ndtri

from ....analytic.forecast import APPROXIMATE, Forecast, PowerFormula
from ....analytic.large_sample.values import why_no_design_effect
from ....analytic.models import forecasts, large_sample_forecasts, null_forecasts
from ....analytic.trial import Design, Hypothesis, Rejections, Trial
from ....simulator.fits.catalogue import COX_ROBUST, RATE_ROBUST, Method
from ...answers.arms.outlook import Aim
from ...answers.rules.boundaries import Boundaries, Timeline, plan_boundaries, timeline_of
from ...answers.rules.deciding_test import Analyses, by_period, deciding_test, method_notices
from ...answers.rules.preference import is_sound
from ...answers.rules.stopping import chances_over_looks
from ...answers.words.wording import better_than_margin
from ...errors import InputError
from ...inputs.scenario import Scenario
from ...inputs.scenario.resolve_estimates import with_variance_inflation
from ...output.numbers import number, percent
from ...output.spans import span
from .scale import Scale
from .search import first_step, first_step_of_peak

_BOUNDLESS = 10**9  # people: enough that only the variation between clusters is left
_NO_SIGNAL = 1e-9
_NEARLY_CERTAIN = 1e-15
_Asked = TypeVar("_Asked", bound=Callable[..., object])


class Answer(NamedTuple):
    """A step, or else the reason that there is none, with any cap on the power."""

    step: int | None = None
    reason: str | None = None
    cap: float = nan
    declined: bool = False  # no formula applies, though a size may exist


def _declined(why: str) -> Answer:
    return Answer(reason=f"no formula applies: {why}", declined=True)


def signal_of(hypothesis: Hypothesis, power: float) -> float:
    """The mean that a standard normal statistic would need to have this power."""
    within = np.clip(power, _NEARLY_CERTAIN, 1 - _NEARLY_CERTAIN)
    return hypothesis.critical() + float(ndtri(within))


def with_only(outcome: str, trial: Trial) -> Trial:
    """To save working out the others."""
    design = replace(trial.design, outcomes={outcome: trial.design.outcomes[outcome]})
    return replace(trial, design=design)


def remembered(method: _Asked) -> _Asked:
    """For a method of `SizeCurves`, since a search asks about each step many times."""

    def once(curves: "SizeCurves", *args: object) -> object:
        if (key := (method, *args)) not in curves.memory:
            curves.memory[key] = method(curves, *args)
        return curves.memory[key]

    return cast(_Asked, once)


@dataclass(frozen=True)
class SizeCurves:
    """Beside the models of `Outlook`, "ranking" takes an unknown design effect as 1."""

    scale: Scale
    analyses: Analyses | None
    target: float
    aim: Aim | None = None  # with several arms
    memory: dict[object, object] = field(default_factory=dict)

    @property
    def hypothesis(self) -> Hypothesis:
        return self.scale.base.design.hypothesis

    @cached_property
    def trial(self) -> Trial:
        return self.scale.base.to_trial()

    @property
    def has_effect(self) -> bool:
        return self.trial.has_effect or self.scale.solve == "hazard_ratio"

    @cached_property
    def models(self) -> tuple[str, ...]:
        """The last is the one to go by, short of a simulation."""
        if not self.scale.two_arms:
            return ("approximate",)
        known = self.test().formula == "corrected" or not why_no_design_effect(self.trial)
        return (
            "paper",
            "large_sample",
            *["approximate"] * (known and self.test().formula in APPROXIMATE),
        )

    @property
    def goal(self) -> str:
        return f"{100 * self.target:g}% power{' to find harm' if self.seeks_harm else ''}"

    @property
    def seeks_harm(self) -> bool:
        """Of two arms. It must be said first, since it may be a ratio typed the wrong way round."""
        return not (self.hypothesis.seeks_benefit or self.hypothesis.is_neutral or self.aim)

    @remembered
    def scenario(self, step: int) -> Scenario:
        return self.scale.scenario_at(step, lumped=True)

    @remembered
    def paper_scenario(self, step: int) -> Scenario:
        """With a V of "model" worked out for this size."""
        at = self.scenario(step)
        return replace(at, estimates=with_variance_inflation(at.settings, at.design, at.estimates))

    @remembered
    def test(self, step: int | None = None) -> Method:
        scenario = self.scale.base if step is None else self.scenario(step)
        return deciding_test(scenario.design, self.analyses)

    @remembered
    def plan(self, outcome: str, step: int) -> Boundaries | None:
        """None without interim looks."""
        scenario, test = self.scenario(step), self.test(step)
        if not (looks := scenario.settings.looks):
            return None
        trial, by_events = scenario.to_trial(), bool(looks.events)
        return plan_boundaries(trial, looks, outcome, test.view, test.formula, as_given=by_events)

    def test_described(self, model: str, step: int | None = None) -> Method:
        """A large-sample power stands only beside a test that it describes."""
        test = self.test(step)
        if self.scale.sequences:
            return test if test.formula or model == "simulated" else by_period(test)
        plain = test.formula == "plain" and not self.trial.design.clusters.clustered
        if model in ("approximate", "simulated") or test.formula == "robust" or plain:
            return test
        return RATE_ROBUST if test.of_rates else COX_ROBUST

    def can_run(self, step: int) -> bool:
        """Not with fewer clusters than strata, say, or too few for the test ever to reject."""
        if not self.scale.steps[0] <= step <= self.scale.steps[1]:
            return False
        try:
            self.plan(self.trial.design.main_outcome, step)
            return not any(method_notices(self.scenario(step).design, [self.test(step)]))
        except InputError:
            return False

    def forecast(self, outcome: str, model: str, step: int, *, null: bool = False) -> Forecast:
        if model == "paper":
            scenario = self.paper_scenario(step)
            return forecasts(scenario.design, scenario.estimates, "paper")[outcome][null]
        found = self._limit_at(outcome, step, null)
        return replace(found, design_effect=np.ones(())) if model == "ranking" else found

    @remembered
    def _limit_at(self, outcome: str, step: int, null: bool) -> Forecast:
        return self.limit(self.scenario(step).to_trial(), outcome, null=null)

    def limit(self, trial: Trial, outcome: str, *, null: bool = False) -> Forecast:
        limits = null_forecasts if null else large_sample_forecasts
        return limits(with_only(outcome, trial), view=self.test().view)[outcome]

    def power(self, outcome: str, model: str, step: int) -> float:
        """NaN where there is no such trial."""
        if model == "approximate" and not self.can_run(step):
            return nan
        try:
            return float(self._rejections(outcome, model, step).planned(self.hypothesis))
        except InputError:
            return nan

    def signal(self, outcome: str, step: int) -> float:
        """The mean of the test's statistic, taking an unknown design effect as 1."""
        try:
            forecast = self.forecast(outcome, "large_sample", step)
        except InputError:
            return nan
        return float(self.hypothesis.direction * forecast.for_test(self.test().formula).ranking_z)

    def null_rate(self, outcome: str, model: str, step: int) -> float:
        return float(self._rejections(outcome, model, step, null=True).either)

    def is_sound(self, outcome: str, step: int) -> bool:
        null = self.forecast(outcome, "large_sample", step, null=True)
        return bool(is_sound(self.hypothesis, null.ranking_z))

    def solve(self, outcome: str, model: str, start: int | None = None) -> Answer:
        scale = self.scale
        if model == "large_sample" and (unknown := why_no_design_effect(self.trial)):
            return _declined(unknown)
        if not self.has_effect:
            return Answer(reason="there is no true effect to find")
        if scale.counts and (no_signal := self._why_no_signal(outcome, model, start)):
            return no_signal

        def signal(step: int) -> float:
            return signal_of(self.hypothesis, self.power(outcome, model, step))

        wanted = signal_of(self.hypothesis, self.target)
        found = first_step(signal, wanted, *scale.steps, start or scale.given_step)
        if not (found.reached or scale.counts):
            found = first_step_of_peak(signal, wanted, *scale.steps)
        return Answer(found.step) if found.reached else self._short(outcome, model, found.step)

    def _short(self, outcome: str, model: str, best: int) -> Answer:
        cap, size = self.power(outcome, model, best), self.scale.size_at(best)
        chance = 0 if self.aim else self.hypothesis.tail  # an adjustment lowers it
        if not cap > chance + _NO_SIGNAL:
            no_signal = self._why_no_signal(outcome, model)
            return no_signal or Answer(reason="the deciding test cannot reject in this design")
        if (ceiling := self._cluster_cap(outcome, model)) <= self.target:
            cap, reason = ceiling, f"{size.clusters} clusters cap the power at {percent(ceiling)}"
        elif self.scale.counts:
            reason = f"even {size.participants:,} participants give only {percent(cap)}"
        elif self.scale.solve == "hazard_ratio":
            reason = f"the power is at most {percent(cap)}, at a ratio of {size.hazard_ratio:g}"
        elif self.power(outcome, model, self.scale.steps[1]) > cap - 0.0005:
            reason = f"the events that can be seen cap the power at {percent(cap)}"
            reason += ", however long the trial"
            if months := self.trial.design.follow_up:
                reason += f", since nobody is followed for over {span(months)}"
        else:
            reason = f"the power peaks at {percent(cap)}, at {span(size.duration)}, then falls"
        return Answer(None, reason, cap)

    def _why_no_signal(self, outcome: str, model: str, step: int | None = None) -> Answer | None:
        hypothesis = self.hypothesis
        forecast = self.forecast(outcome, model, step or self.scale.given_step)
        if model == "paper" and isnan(forecast.design_effect):
            unknown = why_no_design_effect(self.trial) or "the paper has none for this outcome"
            return _declined(unknown)
        if not forecast.events_control > 0:
            return Answer(reason="it counts no events")
        if not forecast.events_intervention > 0:
            return Answer(reason="it counts no events in the intervention arm, so no ratio exists")
        if self.test().within_clusters:
            forecast = forecast.for_test(self.test().formula)
        if isnan(H_eff := float(forecast.H_eff)):
            return Answer(
                reason="no H_eff exists, since more people would need an event than there are"
            )
        if hypothesis.direction * hypothesis.distance(H_eff) > _NO_SIGNAL:
            return None
        unbiased = self.limit(self.trial.without_bias(), outcome)
        cause = "its events miss the effect"
        if hypothesis.direction * unbiased.ranking_z > _NO_SIGNAL:
            cause = "the bias cancels or reverses the effect"
        elif hypothesis.margin:
            cause = f"the ratio is not {better_than_margin(hypothesis)}"
        if min(self.trial.design.schedule.exposure) < 1:
            cause = "the effect comes too late for this schedule and test"
        return Answer(reason=f"{cause} (the trial would show a ratio of {number(H_eff, 3)})")

    def _cluster_cap(self, outcome: str, model: str) -> float:
        """The power that the present clusters would give if each were endlessly large."""
        design, clusters = self.trial.design, self.trial.design.clusters
        capped = self.scale.solve == "participants" and clusters.clustered
        if not capped or model in ("paper", "ranking"):
            return 1.0
        grown = replace(clusters, sizes=clusters.sizes * (_BOUNDLESS // clusters.people))
        return self._power_with(replace(design, clusters=grown), outcome, model)

    def _power_with(self, design: Design, outcome: str, model: str) -> float:
        trial = replace(self.trial, design=design)
        found = self.limit(trial, outcome).rejections(self._formula(model))
        return float(found.planned(self.hypothesis))

    def _formula(self, model: str, step: int | None = None) -> PowerFormula | None:
        return self.test_described(model, step).formula if model == "approximate" else "robust"

    def _rejections(self, outcome: str, model: str, step: int, *, null: bool = False) -> Rejections:
        """A stop for futility costs power. A board may overrule it, so under the null it is."""
        forecast = self.forecast(outcome, model, step, null=null)
        plan = None if model == "ranking" else self.plan(outcome, step)
        if plan is None:
            return forecast.rejections(self._formula(model, step))
        timeline, formula = plan.timeline, self._formula(model, step)
        if null or model == "paper":  # the information then grows as the boundaries assume
            seen, ones = forecast.for_test(formula), np.ones_like(plan.fractions)
            z, spread = seen.expected_z * np.sqrt(plan.fractions), seen.sandwich_spread * ones
            timeline = Timeline(*timeline[:2], plan.fractions, ones, z, spread, seen.freedom)
        elif formula != plan.formula and (looks := self.scenario(step).settings.looks):
            timeline = timeline_of(
                self.scenario(step).to_trial(), looks, outcome, plan.view, formula
            )
        return chances_over_looks(timeline, plan.ignoring_futility() if null else plan)
