"""Simulated trials of a chosen size: to confirm it, or to find it where no formula can."""

from dataclasses import dataclass, field, replace
from math import isnan, nan

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ....analytic.trial import Trial
from ....simulator.looks import LooksTask
from ....simulator.monte_carlo import Measured
from ....simulator.performance import RejectionRates, rejection_rates
from ... import defaults
from ...running import Run
from .curves import Answer, SizeCurves
from .search import smallest_step

_PILOT_DIVISORS = {1: 4, 2: 1}  # by stream: a quarter of the replicates, and then all
_FEWEST_REPS = 100
_DEFAULT_PEOPLE = 20_000 * defaults.REPS  # simulated in all, unless the user asks for more


@dataclass(frozen=True)
class Trials:
    """With `reps` None, very large trials get fewer replicates than usual."""

    run: Run
    curves: SizeCurves
    reps: int | None
    tables: list[pd.DataFrame] = field(default_factory=list)

    def confirm(self, outcome: str, step: int) -> tuple[Measured, Measured, Measured]:
        """The power, the rejection rate under the null, and that with no bias either."""
        trial = self.curves.scale.scenario_at(step).to_trial()
        given = self._rates("given", outcome, step, trial)
        null = clean = self._rates("null", outcome, step, trial.under_null())
        if trial.has_bias:
            clean = self._rates("no bias", outcome, step, trial.under_null().without_bias())
        return given.towards(trial.design.hypothesis.direction), null.power, clean.power

    def solve(self, outcome: str, target: float) -> Answer:
        """Size the trial from the large-sample information and a design effect found by pilots.

        Each pilot runs at the latest size, on a stream that `confirm` does not use.
        """
        answer = self.curves.solve(outcome, "ranking", target)
        for pilot in _PILOT_DIVISORS:
            if answer.step is not None:
                answer = self._after_pilot(outcome, target, answer.step, pilot)
        return answer

    def _after_pilot(self, outcome: str, target: float, step: int, pilot: int) -> Answer:
        curves, trial = self.curves, self.curves.scale.scenario_at(step).to_trial()
        hypothesis, at_pilot = trial.design.hypothesis, curves.forecast(outcome, "ranking", step)
        found = self._rates("pilot", outcome, step, trial, pilot).towards(hypothesis.direction)
        # The half keeps it finite when every trial rejects.
        signal = hypothesis.critical() + ndtri((found.value * found.n + 0.5) / (found.n + 1))
        if not (found.value and signal > 0):
            return Answer(reason="pilot trials show no power, or their fits fail")
        excess = (at_pilot.ranking_z / signal) ** 2 - 1
        grows = curves.scale.solve != "clusters" and excess > 0  # with each cluster's events

        def power(step: int) -> float:
            if isnan(curves.power(outcome, "ranking", step)):
                return nan
            plain = curves.forecast(outcome, "ranking", step)
            effect = 1 + excess * np.where(grows, plain.information / at_pilot.information, 1)
            inflated = replace(plain, design_effect=effect)
            return float(inflated.rejections().towards(hypothesis.direction))

        reached, step = smallest_step(power, target, *curves.scale.steps)
        return Answer(step) if reached else Answer(reason="the clusters vary too much")

    def _rates(
        self, label: str, outcome: str, step: int, trial: Trial, stream: int = 0
    ) -> RejectionRates:
        affordable = max(_DEFAULT_PEOPLE // trial.design.clusters.people, _FEWEST_REPS)
        reps = self.reps or min(defaults.REPS, affordable)
        if stream:
            reps = max(reps // _PILOT_DIVISORS[stream], _FEWEST_REPS)
        task = LooksTask(trial, self.curves.test(step))
        table = self.run.simulate(f"{outcome}, step {step}, {label}", task, reps, stream=stream)
        self.tables.append(table.filter(regex=f"^{outcome}_status"))
        return rejection_rates(table[f"{outcome}_z_1"], trial.design.hypothesis)
