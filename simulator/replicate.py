"""One replicate: generate a trial, analyse it under each outcome, and return a row."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from operator import itemgetter
from types import MappingProxyType
from typing import Any, Literal

import numpy as np

from ..analytic.trial import Trial
from .fits.catalogue import Method, as_method
from .fits.follow_up import EVENT, Fit, FollowUp, Status
from .fits.methods import fit_methods
from .generator import History, generate_trial
from .generator.history import ReportedCounts
from .shortcut import Shortcut, Sums, has_shortcut

Engine = Literal["numba", "lifelines"]


@dataclass(slots=True)
class _Begun:
    """An outcome's first `events` by arm and its `fits`, but for what is left to the finish: the
    tests from the shortcut's `sums`, and the frailty fits of the data that are `waiting`.
    """

    sums: Sums | None
    events: tuple[int, ...]
    fits: dict[str, Fit]
    waiting: FollowUp | None = None


Analysed = tuple[ReportedCounts | None, float, dict[str, _Begun]]  # at a month, by outcome

_COUNTS = (
    "reported_2_control",
    "reported_3_control",
    "reported_2_intervention",
    "reported_3_intervention",
    "converted",
    "masked",
    "first_1_control",
    "first_2_control",
)
_LEFT_OUT = Fit(Status.NOT_FITTED)


@dataclass(frozen=True)
class TrialTask:
    """Columns are named `{outcome}_{method}_{field}`, after any self-reported counts.

    Frailty models are fitted only where the replicate's index is a multiple of `frailty_every`.
    With a `month`, the trial is analysed as it stood then.
    """

    trial: Trial
    methods: tuple[Method | str, ...]
    frailty_every: int = 1
    engine: Engine = "numba"
    month: float | None = None

    @property
    def people(self) -> int:
        return self.trial.design.clusters.people * (400 if self.engine == "lifelines" else 1)

    @cached_property
    def dtype(self) -> np.dtype[Any]:
        columns = [] if self.trial.design.is_ordinary else [(name, "i4") for name in _COUNTS]
        if self.trial.design.close_at_events:
            columns.append(("duration", "f8"))
        for outcome in self.trial.design.outcomes:
            columns += [(f"{outcome}_events_{arm}", "i4") for arm in ("control", "intervention")]
            for method in self.fitted:
                columns.append((f"{outcome}_{method.name}_status", "i1"))
                columns += [(f"{outcome}_{method.name}_{f}", "f8") for f in method.fields]
        return np.dtype(columns)

    def __call__(self, index: int, rng: np.random.Generator, /) -> tuple[Any, ...]:
        return self.finish(self.begin(index, rng))

    def begin(self, index: int, rng: np.random.Generator) -> Analysed:
        history = generate_trial(self.trial, rng, recurrences=self._reads_recurrences)
        return self.analyse(history, index, rng)

    def analyse(
        self,
        history: History,
        index: int,
        rng: np.random.Generator,
        known: Mapping[str, _Begun] = MappingProxyType({}),
    ) -> Analysed:
        """All that needs the trial's people. Some outcomes' results may be `known` already."""
        if self.month is not None:
            history = history.cut(self.month)
        outcomes = {
            outcome: known.get(outcome) or self._analyse(history, outcome, index, rng)
            for outcome in self.trial.design.outcomes
        }
        return None if history.design.is_ordinary else history.counts(), history.month, outcomes

    def finish(self, analysed: Analysed) -> tuple[Any, ...]:
        counts, month, outcomes = analysed
        row = _count_columns(counts) if counts else []
        if self.trial.design.close_at_events:
            row.append(month)
        for begun in outcomes.values():
            self._complete(begun)
            row += begun.events
            for method, stored in self._stored:
                row += stored(begun.fits.get(method, _LEFT_OUT))
        return tuple(row)

    @cached_property
    def fitted(self) -> tuple[Method, ...]:
        return tuple(map(as_method, self.methods))

    @cached_property
    def _reads_recurrences(self) -> bool:
        return any(method.of_rates for method in self.fitted)

    @cached_property
    def _shortcut(self) -> Shortcut | None:
        methods = [method for method in self.fitted if has_shortcut(method)]
        margin = self.trial.design.hypothesis.margin
        return Shortcut(methods, margin) if methods and self.engine == "numba" else None

    @cached_property
    def _put_off(self) -> list[Method]:
        """Frailty fits are half Python. Those with covariates would keep too much data waiting."""
        return [method for method in self.fitted if method.frailty and not method.adjusted]

    @cached_property
    def _due(self) -> dict[tuple[str, bool, bool], list[Method]]:
        """By outcome, whether frailty models are fitted, and whether the shortcut was taken."""
        return {
            (outcome, frailty, taken): [
                method
                for method in self.fitted
                if method.applies_to(outcome)
                and (frailty or not method.frailty)
                and method not in self._put_off
                and not (taken and has_shortcut(method))
            ]
            for outcome in self.trial.design.outcomes
            for frailty, taken in product((False, True), repeat=2)
        }

    @cached_property
    def _stored(self) -> list[tuple[str, Callable[[Fit], Any]]]:
        return [
            (method.name, itemgetter(*map(Fit._fields.index, ("status", *method.fields))))
            for method in self.fitted
        ]

    def _analyse(
        self, history: History, outcome: str, index: int, rng: np.random.Generator
    ) -> _Begun:
        sums = self._shortcut.sums(history, outcome) if self._shortcut else None
        frailty = index % self.frailty_every == 0
        methods, waits = self._due[outcome, frailty, sums is not None], frailty and self._put_off
        if sums and not (methods or waits):
            return _Begun(sums, (), {})
        only_rates = sums and not waits and all(m.of_rates and not m.digest for m in methods)
        data = history.follow_up(outcome, first_events=not only_rates)
        waiting = replace(data, covariates=None, events=None) if waits else None
        events = () if sums else _events_by_arm(data)
        return _Begun(sums, events, self._fit(data, methods, rng), waiting)

    def _complete(self, begun: _Begun) -> None:
        """In place, since another task may know the same outcome."""
        if self._shortcut and begun.sums:
            begun.events, usual = self._shortcut.findings(begun.sums)
            begun.fits |= usual
        if begun.waiting:
            begun.fits |= self._fit(begun.waiting, self._put_off, None)
        begun.sums = begun.waiting = None

    def _fit(
        self, data: FollowUp, methods: Sequence[Method], rng: np.random.Generator | None
    ) -> dict[str, Fit]:
        if self.engine == "lifelines":
            from .fits.lifelines_engine import fit_with_lifelines  # slow to import

            return fit_with_lifelines(data, [method.name for method in methods])
        design = self.trial.design
        allocations, margin = design.clusters.allocations, design.hypothesis.margin
        return fit_methods(data, methods, rng=rng, allocations=allocations, margin=margin)


def _count_columns(counts: ReportedCounts) -> list[Any]:
    (_, control_2, control_3), (_, treated_2, treated_3) = counts.all.tolist()
    return [
        *(control_2[1] + control_3[1], control_2[2] + control_3[2]),
        *(treated_2[1] + treated_3[1], treated_2[2] + treated_3[2]),
        *(treated_3[1], treated_2[2], *counts.first.tolist()[0]),
    ]


def _events_by_arm(data: FollowUp) -> tuple[int, int]:
    failed = data.status == EVENT
    treated = int(np.count_nonzero(data.arm & failed))
    return int(np.count_nonzero(failed)) - treated, treated
