"""Simulated trials of a chosen size: to confirm it, or to find it where no formula can."""

from dataclasses import dataclass, field
from math import log, nan, sqrt

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ....analytic.forecast import Forecast
from ....analytic.trial import Definition, Floats, Trial
from ....simulator.looks import LooksTask
from ....simulator.monte_carlo import Measured, proportion
from ... import defaults
from ...answers.by_name.single_test import critical_z, finds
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
    test: str
    reps: int | None
    tables: list[pd.DataFrame] = field(default_factory=list)

    def confirm(self, definition: Definition, step: int) -> tuple[Measured, Measured]:
        """The power, and the rejection rate with no effect."""
        trial = self.curves.scale.scenario_at(step).to_trial()
        alpha, reps = trial.design.alpha, self._reps_for(trial)
        given = self._z(f"step {step}", definition, trial, reps)
        no_effect = self._z(f"step {step}, no effect", definition, trial.without_effect(), reps)
        found = finds(given, alpha, self.curves.effect)
        return proportion(found), proportion(finds(no_effect, alpha, 0))

    def solve(self, definition: Definition, target: float) -> Answer:
        """Size the trial from the large-sample information and a design effect found by pilots.

        Each pilot runs at the latest size, on a stream that `confirm` does not use.
        """
        if hopeless := self.curves.why_hopeless(definition, "large_sample"):
            return Answer(reason=hopeless)
        step = self._step_for(definition, target, 1.0, nan)
        for pilot in _PILOT_DIVISORS:
            if step is None or (limit := self.curves.limit(definition, step)) is None:
                break
            signal = self._pilot_signal(definition, step, pilot)
            if not signal > 0:
                return Answer(reason="pilot trials show no power, or their fits fail")
            design_effect = (self._plain_signal(limit) / signal) ** 2
            step = self._step_for(definition, target, design_effect, float(limit.information))
        if step is None:
            return Answer(reason="too little information, or too much variation between clusters")
        return Answer(step)

    def _step_for(
        self, definition: Definition, target: float, design_effect: float, information: float
    ) -> int | None:
        """`design_effect` holds at `information`. Its excess grows with each cluster's events."""
        grows = self.curves.scale.solve != "clusters" and design_effect > 1

        def power(step: int) -> float:
            if (limit := self.curves.limit(definition, step)) is None:
                return nan
            growth = float(limit.information) / information if grows else 1
            inflation = 1 + (design_effect - 1) * growth
            return self.curves.power_of(self._plain_signal(limit) / sqrt(inflation))

        found = smallest_step(power, target, *self.curves.scale.steps)
        return found.step if found.reached else None

    def _plain_signal(self, limit: Forecast) -> float:
        return self.curves.effect * log(limit.H_eff) * sqrt(limit.information)

    def _pilot_signal(self, definition: Definition, step: int, pilot: int) -> float:
        """The mean that a statistic of variance 1 would need to reject as often as this one."""
        trial = self.curves.scale.scenario_at(step).to_trial()
        reps = max(self._reps_for(trial) // _PILOT_DIVISORS[pilot], _FEWEST_REPS)
        z = self._z(f"step {step}, pilot {pilot}", definition, trial, reps, stream=pilot)
        found = np.count_nonzero(finds(z, trial.design.alpha, self.curves.effect))
        if not found:
            return nan
        # The half keeps it finite when every trial rejects.
        return critical_z(trial.design.alpha) + float(ndtri((found + 0.5) / (reps + 1)))

    def _reps_for(self, trial: Trial) -> int:
        affordable = max(_DEFAULT_PEOPLE // trial.design.clusters.people, _FEWEST_REPS)
        return self.reps or min(defaults.REPS, affordable)

    def _z(
        self, label: str, definition: Definition, trial: Trial, reps: int, stream: int = 0
    ) -> Floats:
        """The label must name the step, since a resumed run's pilots may choose another size."""
        task = LooksTask(trial, self.test)
        table = self.run.simulate(f"{definition}, {label}", task, reps, stream=stream)
        self.tables.append(table.filter(like=f"{definition}_status"))
        return table[f"{definition}_z_1"].to_numpy()
