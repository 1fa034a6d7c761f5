"""The search for a size by simulation, and its confirmation on fresh trials.

The formulas say where to look, and how fast the power changes. Only simulated trials say whether a
size is enough. Each size gets few of them at first, and more only while that stays in doubt.
"""

from dataclasses import dataclass, field, replace
from math import ceil, sqrt

import pandas as pd

from ....analytic.calibration import with_null
from ....analytic.estimates import build_trial
from ....analytic.trial import Trial
from ....simulator.fits.follow_up import Status
from ....simulator.looks import LooksTask
from ....simulator.monte_carlo import CLEAR_MCSES, Measured
from ....simulator.performance import RejectionRates, rejection_rates
from ... import defaults
from ...answers.comparison.outlook import RatePair
from ...answers.rules.boundaries import Boundaries
from ...answers.rules.stopping import simulated_stopping
from ...errors import InputError
from ...inputs.scenario.feasibility import check_event_load
from ...output.numbers import rate_in_words
from ...running import Run
from .curves import Answer, SizeCurves, signal_of, with_only
from .search import first_step

_SEARCH_STREAM = 1
_FRESH_STREAMS = 0, *range(2, 20)
_FEWEST_REPS = 100
_DEFAULT_PEOPLE = 20_000 * defaults.REPS  # simulated in all, unless the user asks for more
MOST_NULL_REPS = 5_000  # enough to tell 6% from 5%
_FIRST_SHARE = 16  # a size starts with one in so many of the replicates
_LONGEST_STRIDE = 4
_FURTHEST = 50  # times the formula's step
_MOST_SPARE = 1.02  # times the step: all that is added to allow for the search's own error


class _HopelessError(Exception):
    """Why simulating other sizes would not help."""


@dataclass(frozen=True)
class Trials:
    """With `reps` None, very large trials get fewer replicates than usual.

    `tables` holds the fits' statuses in the confirming trials.
    """

    run: Run
    curves: SizeCurves
    reps: int | None
    tables: list[pd.DataFrame] = field(default_factory=list)

    def solve(self, outcome: str, start: int, effort: float) -> tuple[Answer, Measured]:
        """The size, and its power in fresh trials. If they fall short, a larger one is tried.

        `effort` is the share of the replicates that the search may spend on one size.
        """
        try:
            answer = self._search(outcome, start, effort)
            return self._confirm(outcome, answer.step) if answer.step else (answer, Measured())
        except _HopelessError as error:
            return Answer(reason=str(error)), Measured()

    def rates_at(self, step: int) -> dict[str, RatePair] | None:
        """By comparison, where the size that is confirmed has more of them than its row shows."""
        return None

    def null_rate(self, outcome: str, step: int, *, biased: bool = True) -> Measured:
        design = self._trial(outcome, step).design  # so a margin holds for this very outcome
        estimates = with_null(design, self.curves.scenario(step).estimates)
        trial = build_trial(design, estimates).under_null()
        label = "no_effect" if biased else "no_effect_or_bias"
        reps = min(self._reps(step), MOST_NULL_REPS)
        table = self._simulated(label, trial if biased else trial.without_bias(), step, reps, 0)
        plan = self.curves.plan(outcome, step)
        return self._rates(table, outcome, plan and plan.ignoring_futility()).power

    def _confirm(self, outcome: str, step: int) -> tuple[Answer, Measured]:
        for stream in _FRESH_STREAMS:
            power = self._power(outcome, step, self._reps(step), stream)
            if power.value >= self.curves.target:
                return Answer(step), power
            step = max(self._likely_step(outcome, step, power, spare=True), step + 1)
            if not self.curves.can_run(step):
                break
        return _short_of_the_target(power), Measured()

    def _search(self, outcome: str, start: int, effort: float) -> Answer:
        curves, step, rises = self.curves, start, 0
        least, most = curves.scale.steps[0], min(curves.scale.steps[1], _FURTHEST * start)
        low, high, power = least - 1, most + 1, Measured(0.0)
        while high - low > 1:
            if curves.can_run(step):
                power, clear = self._decide(outcome, step, effort)
                enough = power.value >= curves.target
                guess = self._likely_step(outcome, step, power)
                if not clear and self._is_fine(outcome, step, power):
                    guess = self._likely_step(outcome, step, power, spare=True)
                    return Answer(min(max(guess, low + 1), high, most))
            else:
                enough, guess = False, step + 1
            low, high = (low, step) if enough else (step, high)
            if high > most:  # where the formula keeps promising too much, stride ever further
                guess, rises = step + max(guess - step, 1) * 2**rises, rises + 1
            elif low >= least and not low <= guess <= high:
                guess = (low + high) // 2
            step = min(max(guess, low + 1), high - 1)
        if high <= most:
            return Answer(high)
        if not power.n:
            return Answer(reason="the deciding test cannot reject in this design")
        return _short_of_the_target(power)

    def _decide(self, outcome: str, step: int, effort: float) -> tuple[Measured, bool]:
        """The power, and whether it clearly differs from the target."""
        most = max(ceil(effort * self._reps(step)), _FEWEST_REPS)
        reps = max(self._reps(step) // _FIRST_SHARE, _FEWEST_REPS)
        while True:
            power = self._power(outcome, step, min(reps, most), _SEARCH_STREAM)
            clear = abs(power.value - self.curves.target) > CLEAR_MCSES * self._mcse(power)
            if clear or reps >= most:
                return power, clear
            reps *= 2

    def _likely_step(self, outcome: str, step: int, power: Measured, *, spare: bool = False) -> int:
        """Where the formula's curve meets the target, once it is scaled to this `power`.

        With some to `spare`, it aims one MCSE higher.
        """
        hypothesis, (least, most) = self.curves.hypothesis, self.curves.scale.steps
        most = min(most, _LONGEST_STRIDE * step)
        # The half keeps the signal finite when every trial rejects.
        seen = signal_of(hypothesis, (power.value * power.n + 0.5) / (power.n + 1))
        if not seen > 0:
            return most

        def first_with(target: float) -> int:
            wanted = self.curves.signal(outcome, step) * signal_of(hypothesis, target) / seen
            return first_step(
                lambda s: self.curves.signal(outcome, s), wanted, least, most, step
            ).step

        likely = first_with(self.curves.target)
        if not spare:
            return likely
        return min(first_with(self.curves.target + self._mcse(power)), int(_MOST_SPARE * likely))

    def _is_fine(self, outcome: str, step: int, power: Measured) -> bool:
        """Whether the next step is too near for these replicates to tell the two apart."""
        gain = self.curves.signal(outcome, step + 1) / self.curves.signal(outcome, step)
        here, above = (
            signal_of(self.curves.hypothesis, self.curves.target + shift)
            for shift in (0, self._mcse(power))
        )
        return gain < above / here and step * (_MOST_SPARE - 1) >= 1

    def _mcse(self, power: Measured) -> float:
        """That of a power equal to the target."""
        return sqrt(self.curves.target * (1 - self.curves.target) / power.n)

    def _reps(self, step: int) -> int:
        affordable = _DEFAULT_PEOPLE // self.curves.scale.size_at(step).participants
        return self.reps or min(defaults.REPS, max(affordable, _FEWEST_REPS))

    def _trial(self, outcome: str, step: int) -> Trial:
        trial = self.curves.scale.scenario_at(step).to_trial()
        try:
            check_event_load(trial)
        except InputError:
            raise _HopelessError("such a trial has too many events to simulate") from None
        return with_only(outcome, trial)

    def _power(self, outcome: str, step: int, reps: int, stream: int) -> Measured:
        table = self._simulated("given", self._trial(outcome, step), step, reps, stream)
        rates = self._rates(table, outcome, self.curves.plan(outcome, step))
        return rates.planned(self.curves.hypothesis)

    def _rates(self, table: pd.DataFrame, outcome: str, plan: Boundaries | None) -> RejectionRates:
        if plan is None:
            return rejection_rates(table[f"{outcome}_z_1"], self.curves.hypothesis)
        return simulated_stopping(table, outcome, plan, self.curves.hypothesis).rates

    def _simulated(
        self, label: str, trial: Trial, step: int, reps: int, stream: int
    ) -> pd.DataFrame:
        outcome, task = trial.design.main_outcome, LooksTask(trial, self.curves.test(step))
        looks, plan = self.curves.scenario(step).settings.looks, self.curves.plan(outcome, step)
        if looks and looks.events and outcome == self.curves.trial.design.main_outcome:
            task = replace(task, events=tuple(looks.events))
            if plan and not trial.has_effect:  # alpha is all spent once the sized events are in
                design = replace(trial.design, close_at_events=ceil(plan.timeline.events[-1]))
                task = replace(task, trial=replace(trial, design=design))
        elif plan:  # a trial with one outcome cannot count another's events
            task = replace(task, months=tuple(plan.timeline.month[:-1].tolist()))
        table = self.run.simulate((outcome, step, label), task, reps, stream=stream)
        self._note(table[[f"{outcome}_status_{task.looks}"]], stream)
        return table

    def _note(self, statuses: pd.DataFrame, stream: int) -> None:
        if stream != _SEARCH_STREAM:
            self.tables.append(statuses)
        elif (statuses != Status.OK).all(axis=None):
            raise _HopelessError("every fit of the deciding test fails")


def _short_of_the_target(power: Measured) -> Answer:
    reached = rate_in_words(*power[:2])
    return Answer(None, f"the furthest trials simulated reach only {reached}", power.value)
