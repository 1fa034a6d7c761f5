"""Which condition each cluster has in each period, and which conditions are compared."""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .schedules import Floats

CONTROL, INTERVENTION = "control", "intervention"
UNOBSERVED = "."
AtSwitch = Literal["change", "keep"]
Multiplicity = Literal["dunnett", "holm", "none"]


@dataclass(frozen=True)
class Schedule:
    """A row for each sequence and a column for each period, whose cells name a condition.

    A cluster's `arm` is the number of its sequence. A parallel trial has one period. Each `period`
    is so many months long, and the last holds on to the close. At a switch, people change to their
    cluster's new condition, or keep the condition and period of their entry. `trend` holds each
    period's relative hazard. `exposure` is the power of the hazard ratio, by periods since the
    switch, and its last value holds on.
    """

    sequences: tuple[tuple[str, ...], ...] = ((CONTROL,), (INTERVENTION,))
    period: float = inf
    trend: tuple[float, ...] = ()
    exposure: tuple[float, ...] = (1.0,)
    at_switch: AtSwitch = "change"
    switches: tuple[float, ...] = ()  # the months between periods, if a real calendar sets them

    @cached_property
    def periods(self) -> int:
        return len(self.sequences[0])

    @cached_property
    def is_parallel(self) -> bool:
        """Whether a cluster's sequence is simply its arm."""
        return self.periods == 1

    @cached_property
    def arms(self) -> tuple[str, ...]:
        """Of a parallel trial, with the control first."""
        return tuple(row[0] for row in self.sequences)

    @cached_property
    def has_several_arms(self) -> bool:
        return self.is_parallel and len(self.sequences) > 2

    @cached_property
    def starts(self) -> Floats:
        """The month in which each period begins."""
        return np.concatenate([[0.0], self.switches or self.period * np.arange(1, self.periods)])

    def period_at(self, month: ArrayLike) -> NDArray[np.intp]:
        """Counted from 0. A period holds its own first moment."""
        return np.searchsorted(self.starts[1:], month, side="right")

    @cached_property
    def observed(self) -> NDArray[np.bool_]:
        return np.asarray(np.array(self.sequences) != UNOBSERVED)

    @cached_property
    def has_gaps(self) -> bool:
        return not self.observed.all()

    @cached_property
    def periods_exposed(self) -> NDArray[np.int64]:
        """By sequence and period: 0 under control, 1 in the first period after a switch, and so on.

        An unobserved period has the condition of the one before it.
        """
        cells = np.array(self.sequences)
        exposed, run = np.zeros(cells.shape, np.int64), np.zeros(len(cells), np.int64)
        for period, column in enumerate(cells.T):
            treated = np.where(column == UNOBSERVED, run > 0, column != CONTROL)
            exposed[:, period] = run = (run + 1) * treated
        return exposed

    @cached_property
    def strength(self) -> Floats:
        """By sequence and period, the power to which the hazard ratio is raised."""
        return np.array([0.0, *self.exposure]).take(self.periods_exposed, mode="clip")

    @cached_property
    def relative_hazard(self) -> Floats:
        return np.array(self.trend or [1.0] * self.periods, float)


@dataclass(frozen=True, slots=True)
class Contrast:
    """Sets the `treated` conditions against the `reference` ones, matched in order."""

    name: str = INTERVENTION
    treated: tuple[str, ...] = (INTERVENTION,)
    reference: tuple[str, ...] = (CONTROL,)

    def arms(self, schedule: Schedule) -> NDArray[np.int8]:
        """By sequence and period: 1 for a treated condition, 0 for a reference, and else −1."""
        side = dict.fromkeys(self.reference, 0) | dict.fromkeys(self.treated, 1)
        return np.array([[side.get(c, -1) for c in row] for row in schedule.sequences], np.int8)

    def pairs(self, schedule: Schedule) -> list[tuple[int, int]]:
        """In a parallel trial, the number of each treated arm with that of its reference."""
        pairs = zip(self.treated, self.reference, strict=True)
        return [(schedule.arms.index(t), schedule.arms.index(r)) for t, r in pairs]
