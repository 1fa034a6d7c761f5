"""One replicate: generate a trial, analyse it under each outcome, and return a row."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..analytic.trial import Contrast, Trial
from .analysis import analyse_rows
from .compiled import kernel
from .fits.catalogue import Method, as_method
from .fits.follow_up import EVENT, Fit, FollowUp, Status
from .generator import History, generate_trial
from .generator.history import ReportedCounts

Engine = Literal["numba", "lifelines"]


class OutcomeFits(NamedTuple):
    """An outcome's first events by arm, and its fits by method."""

    events: tuple[int, int]
    fits: dict[str, Fit]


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
    With several arms, each contrast's name stands in the outcome's place.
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
        columns = [] if self.trial.design.bias is None else [(name, "i4") for name in _COUNTS]
        if self.trial.design.close_at_events:
            columns.append(("duration", "f8"))
        for outcome in self._compared:
            columns += [(f"{outcome}_events_{arm}", "i4") for arm in ("control", "intervention")]
            for method in self.fitted:
                columns.append((f"{outcome}_{method.name}_status", "i1"))
                columns += [(f"{outcome}_{method.name}_{f}", "f8") for f in method.fields]
        return np.dtype(columns)

    def __call__(self, index: int, rng: np.random.Generator, /) -> tuple[Any, ...]:
        history = generate_trial(self.trial, rng, recurrences=self._reads_recurrences)
        return self.analyse(history, index, rng)[0]

    def analyse(
        self,
        history: History,
        index: int,
        rng: np.random.Generator,
        known: Mapping[str, OutcomeFits] = MappingProxyType({}),
    ) -> tuple[tuple[Any, ...], dict[str, OutcomeFits]]:
        """The row, and each outcome's part in it. Some of those may be `known` already."""
        design, outcomes = self.trial.design, dict(known)
        if self.month is not None:
            history = history.cut(self.month)
        row = [] if design.bias is None else _count_columns(history.counts())
        if design.close_at_events:
            row.append(history.month)
        for outcome, compared in self._compared.items():
            if outcome not in known:
                data = history.follow_up(*compared)
                events = _events_by_arm(data.status, data.arm)
                outcomes[outcome] = OutcomeFits(events, self._fit(data, index, rng))
            events, fits = outcomes[outcome]
            row += events
            for method, stored in self._stored:
                row += stored(fits.get(method, _LEFT_OUT))
        return tuple(row), outcomes

    @cached_property
    def fitted(self) -> tuple[Method, ...]:
        return tuple(map(as_method, self.methods))

    @cached_property
    def _compared(self) -> dict[str, tuple[str, Contrast]]:
        design = self.trial.design
        if design.schedule.has_several_arms:
            return {contrast.name: (design.main_outcome, contrast) for contrast in design.contrasts}
        return {outcome: (outcome, design.contrasts[0]) for outcome in design.outcomes}

    @cached_property
    def _without_frailty(self) -> tuple[Method, ...]:
        return tuple(method for method in self.fitted if not method.frailty)

    @cached_property
    def _reads_recurrences(self) -> bool:
        return any(method.of_rates for method in self.fitted)

    @cached_property
    def _stored(self) -> list[tuple[str, Callable[[Fit], Any]]]:
        return [
            (method.name, itemgetter(*map(Fit._fields.index, ("status", *method.fields))))
            for method in self.fitted
        ]

    def _fit(self, data: FollowUp, index: int, rng: np.random.Generator) -> dict[str, Fit]:
        methods = self._without_frailty if index % self.frailty_every else self.fitted
        design = self.trial.design
        if self.engine == "lifelines":
            from .fits.lifelines_engine import fit_with_lifelines  # slow to import

            return fit_with_lifelines(
                data, [method.name for method in methods], design.hypothesis.margin
            )
        return analyse_rows(design, data, methods, rng)


def _count_columns(counts: ReportedCounts) -> list[Any]:
    (_, control_2, control_3), (_, treated_2, treated_3) = counts.all.tolist()
    return [
        *(control_2[1] + control_3[1], control_2[2] + control_3[2]),
        *(treated_2[1] + treated_3[1], treated_2[2] + treated_3[2]),
        *(treated_3[1], treated_2[2], *counts.first.tolist()[0]),
    ]


@kernel
def _events_by_arm(status: NDArray[np.int8], arm: NDArray[np.int8]) -> tuple[int, int]:
    events = treated = 0
    for i in range(status.size):
        events += status[i] == EVENT
        treated += (status[i] == EVENT) & (arm[i] == 1)
    return events - treated, treated
