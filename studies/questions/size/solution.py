"""The sizes found, and the smallest sound trial among them."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import nan
from typing import Self

from ....simulator.fits.catalogue import COX_ROBUST
from ...answers.assumptions import misleading_V
from ...inputs.scenario import Scenario
from .curves import NO_FORMULA, Answer, SizeCurves
from .trials import Trials


@dataclass(frozen=True)
class Row:
    """One outcome's size by one model. Without a `step` there is none, and `reason` says why."""

    definition: str
    model: str
    control: int | None = None
    intervention: int | None = None
    power: float = nan
    mcse: float = nan
    clusters: int | None = None
    clusters_control: int | None = None
    clusters_intervention: int | None = None
    duration: float = nan
    events: float = nan
    rejection_at_H1: float = nan
    rejection_at_H1_mcse: float = nan
    type_I_error: float = nan
    type_I_error_mcse: float = nan
    n: int | None = None
    cap: float = nan
    reason: str | None = None
    test: str | None = None
    sound: bool | None = None
    step: int | None = None

    @classmethod
    def by_formula(cls, curves: SizeCurves, outcome: str, model: str, answer: Answer) -> Self:
        if (step := answer.step) is None:
            return cls(outcome, model, cap=answer.cap, reason=answer.reason)
        size, test = curves.scale.size_at(step), curves.test(step)
        described = test.formula == "robust" or (test.formula == "plain" and not size.clusters)
        test = test if described or model == "approximate" else COX_ROBUST
        return cls(
            outcome,
            model,
            **size._asdict(),
            clusters=size.clusters,
            power=curves.power(outcome, model, step),
            events=float(curves.forecast(outcome, model, step).events),
            rejection_at_H1=curves.null_rate(outcome, model, step),
            test=None if model == "paper" else test.name,
            sound=curves.is_sound(outcome, step),
            step=step,
        )

    @classmethod
    def by_simulation(cls, trials: Trials, outcome: str, answer: Answer) -> Self:
        if answer.step is None:
            return cls(outcome, "simulated", reason=answer.reason)
        power, null, clean = trials.confirm(outcome, answer.step)
        return replace(
            cls.by_formula(trials.curves, outcome, "large_sample", answer),
            model="simulated",
            power=power.value,
            mcse=power.mcse,
            n=power.n,
            rejection_at_H1=null.value,
            rejection_at_H1_mcse=null.mcse,
            type_I_error=clean.value,
            type_I_error_mcse=clean.mcse,
            test=trials.curves.test(answer.step).name,
        )


@dataclass(frozen=True)
class Solution:
    """`rows` are by outcome and model, with each outcome's most trusted last."""

    curves: SizeCurves
    target: float
    rows: dict[tuple[str, str], Row]

    @cached_property
    def best(self) -> dict[str, Row]:
        """By outcome. Where nothing gives a size, one that serves only to rank the outcomes."""
        best = {outcome: row for (outcome, _), row in self.rows.items()}
        for outcome, row in best.items():
            if str(row.reason).startswith(NO_FORMULA):
                answer = self.curves.solve(outcome, "ranking", self.target)
                best[outcome] = Row.by_formula(self.curves, outcome, "ranking", answer)
        return best

    @cached_property
    def choice(self) -> Row | None:
        """Each outcome is judged at its own size. Of equals, the first."""
        sound = (row for row in self.best.values() if row.sound)
        return min(sound, key=lambda row: row.step or 0, default=None)

    @cached_property
    def paper_scenario(self) -> Scenario:
        """The trial at one of the paper's sizes: one at which its V misleads, if there is one."""
        steps = [row.step for row in self.rows.values() if row.model == "paper" and row.step]
        scenarios = [*map(self.curves.scenario, steps)] or [self.curves.scale.base]
        return next(filter(misleading_V, scenarios), scenarios[0])
