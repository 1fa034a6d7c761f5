"""The sizes found, and the smallest sound trial among them."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import nan
from typing import Any, Self

import pandas as pd

from ....simulator.monte_carlo import Measured
from ...answers.arms.outlook import outlook_of
from ...answers.comparison.outlook import Outlook, RatePair
from ...answers.rules.deciding_test import liberal_test_warning
from ...answers.words.assumptions import misleading_V
from ...inputs.scenario import Scenario
from .curves import Answer, SizeCurves
from .trials import Trials

_CONTENDS = 1.25  # times the smallest sound trial by formula
_LESSER_EFFORT = 0.25
_BY_ARM = "control", "intervention", "clusters_control", "clusters_intervention"
_COUNTS = (
    "control intervention participants clusters clusters_control clusters_intervention n n_null"
)


@dataclass(frozen=True)
class Row:
    """One outcome's size by one model. Without a `step` there is none, and `reason` says why."""

    definition: str
    model: str
    control: int | None = None
    intervention: int | None = None
    participants: int | None = None
    power: float = nan
    mcse: float = nan
    clusters: int | None = None
    clusters_control: int | None = None
    clusters_intervention: int | None = None
    cluster_size: float = nan
    cost: float = nan
    duration: float = nan
    hazard_ratio: float = nan
    events: float = nan
    rejection_at_H1: float = nan
    rejection_at_H1_mcse: float = nan
    n: int | None = None
    n_null: int | None = None
    cap: float = nan
    reason: str | None = None
    test: str | None = None
    sound: bool | None = None
    least_possible: bool | None = None
    step: int | None = None
    declined: bool = False

    @property
    def null(self) -> Measured:
        return Measured(self.rejection_at_H1, self.rejection_at_H1_mcse, self.n_null or 0)

    @classmethod
    def by_formula(cls, curves: SizeCurves, outcome: str, model: str, answer: Answer) -> Self:
        if (step := answer.step) is None:
            return cls(outcome, model, **answer._asdict())
        size = curves.scale.size_at(step)
        counts: dict[str, Any] = size._asdict()
        counts |= dict.fromkeys(_BY_ARM if curves.scale.sequences else ())
        return cls(
            outcome,
            model,
            **counts,
            participants=size.participants,
            clusters=size.clusters,
            cluster_size=size.cluster_size,
            cost=curves.scale.cost_of(size),
            power=curves.power(outcome, model, step),
            events=float(curves.forecast(outcome, model, step).events),
            rejection_at_H1=curves.null_rate(outcome, model, step),
            test=None if model == "paper" else curves.test_described(model, step).name,
            sound=None if model == "paper" else curves.is_sound(outcome, step),
            least_possible=not curves.can_run(step - 1),
            step=step,
        )

    @classmethod
    def by_simulation(cls, trials: Trials, start: Self, effort: float) -> Self:
        outcome = start.definition
        if start.step is None:
            return cls(outcome, "simulated", reason=start.reason, declined=start.declined)
        answer, power = trials.solve(outcome, start.step, effort)
        row = replace(
            cls.by_formula(trials.curves, outcome, "large_sample", answer), model="simulated"
        )
        if answer.step is None:
            return row
        null = trials.null_rate(outcome, answer.step)
        return replace(
            row,
            power=power.value,
            mcse=power.mcse,
            n=power.n,
            rejection_at_H1=null.value,
            rejection_at_H1_mcse=null.mcse,
            n_null=null.n,
            test=trials.curves.test(answer.step).name,
        )


@dataclass(frozen=True)
class Solution:
    """`rows` are by outcome and model, with each outcome's most trusted last.

    `type_I_error` is the simulated rate, with no effect and no bias, in the chosen trial, and
    `simulated` holds any further rates of its comparisons.
    """

    curves: SizeCurves
    rows: dict[tuple[str, str], Row]
    type_I_error: Measured | None = None
    simulated: dict[str, RatePair] | None = None

    @cached_property
    def best(self) -> dict[str, Row]:
        """By outcome. Where nothing gives a size, one that serves only to rank the outcomes."""
        best = {outcome: row for (outcome, _), row in self.rows.items()}
        for outcome, row in best.items():
            if row.declined:
                answer = self.curves.solve(outcome, "ranking")
                best[outcome] = Row.by_formula(self.curves, outcome, "ranking", answer)
        return best

    @cached_property
    def choice(self) -> Row | None:
        """Each outcome is judged at its own size. Of equals, the first."""
        sound = (row for row in self.best.values() if row.sound)
        return min(sound, key=lambda row: row.step or 0, default=None)

    @property
    def step(self) -> int | None:
        return self.choice.step if self.choice else None

    @property
    def sized(self) -> tuple[Row, int] | None:
        """The choice and its step, unless that serves only to rank the outcomes."""
        row = self.choice
        return (row, row.step) if row and row.step and row.model != "ranking" else None

    @cached_property
    def outlook(self) -> Outlook:
        """Of the chosen trial, or else of the starting design."""
        scenario = self.curves.scenario(self.step) if self.step else self.curves.scale.base
        return outlook_of(scenario, self.curves.test(self.step), self.simulated)

    @property
    def warning(self) -> str:
        """Empty unless the chosen trial's test was seen to reject too often."""
        error, outlook = self.type_I_error, self.outlook
        return liberal_test_warning(outlook.design, outlook.test, error) if error else ""

    @cached_property
    def paper_scenario(self) -> tuple[Scenario, bool]:
        """The trial at one of the paper's sizes, and whether its V misleads at any of them."""
        steps = [row.step for row in self.rows.values() if row.model == "paper" and row.step]
        scenarios = [*map(self.curves.paper_scenario, steps)] or [self.curves.scale.base]
        misled = next(filter(misleading_V, scenarios), None)
        return misled or scenarios[0], misled is not None


def solved(trials: Trials) -> Solution:
    curves, rows = trials.curves, {}
    for outcome in curves.trial.design.outcomes:
        near = curves.solve(outcome, "large_sample")  # a good start for the others
        for model in curves.models:
            same = model == "large_sample"
            answer = near if same else curves.solve(outcome, model, near.step)
            rows[outcome, model] = Row.by_formula(curves, outcome, model, answer)
    by_formula = Solution(curves, rows)
    if trials.reps == 0:
        return by_formula
    rows = {}
    for outcome, row in by_formula.best.items():
        contends = row.sound and (row.step or 0) <= _CONTENDS * (by_formula.step or 0)
        rows |= {key: each for key, each in by_formula.rows.items() if key[0] == outcome}
        rows[outcome, "simulated"] = Row.by_simulation(
            trials, row, 1.0 if contends else _LESSER_EFFORT
        )
    solution = Solution(curves, rows)
    if not ((choice := solution.choice) and choice.step and choice.n_null):
        return solution
    error = choice.null
    if _is_biased(curves, choice.definition, choice.step):
        error = trials.null_rate(choice.definition, choice.step, biased=False)
    return replace(solution, type_I_error=error, simulated=trials.rates_at(choice.step))


def _is_biased(curves: SizeCurves, outcome: str, step: int) -> bool:
    null = curves.scenario(step).to_trial().under_null()
    return null.has_bias and bool(
        curves.limit(null, outcome).events != curves.limit(null.without_bias(), outcome).events
    )


def frame_of(rows: list[Row], aim: str | None) -> pd.DataFrame:
    """With several arms, the `aim` says which contrasts the powers are of."""
    frame = pd.DataFrame(map(vars, rows)).drop(columns=["step", "declined"])
    frame = frame.assign(contrast=aim) if aim else frame
    return frame.astype(dict.fromkeys(_COUNTS.split(), "Int64"))
