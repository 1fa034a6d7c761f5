"""One replicate, tested by one method at each interim look and at the close."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import nan
from typing import Any

import numpy as np

from ..analytic.trial import Trial, normal_deviate
from .analysis import analyse_rows
from .fits.catalogue import Method, as_method
from .fits.follow_up import Status
from .generator import History, generate_trial


@dataclass(frozen=True)
class LooksTask:
    """Looks come at `months`, or at the main outcome's `events`. The close is the last look.

    Columns are `month_{look}`, `{outcome}_status_{look}` and `{outcome}_z_{look}`, with looks
    counted from 1. z is the normal deviate of the test's p, below 0 for a ratio below the
    null, and NaN where the fit failed. An interim look that does not come before the close is
    not held.
    """

    trial: Trial
    method: Method | str
    months: tuple[float, ...] = ()
    events: tuple[int, ...] = ()

    @property
    def looks(self) -> int:
        return len(self.months) + len(self.events) + 1

    @property
    def people(self) -> int:
        return self.trial.design.clusters.people * self.looks

    @cached_property
    def dtype(self) -> np.dtype[Any]:
        columns = []
        for look in range(1, self.looks + 1):
            columns.append((f"month_{look}", "f8"))
            for outcome in self.trial.design.outcomes:
                columns += (f"{outcome}_status_{look}", "i1"), (f"{outcome}_z_{look}", "f8")
        return np.dtype(columns)

    def __call__(self, index: int, rng: np.random.Generator, /) -> tuple[Any, ...]:
        recurrences = as_method(self.method).of_rates
        return self.row(generate_trial(self.trial, rng, recurrences=recurrences), rng)

    def row(self, history: History, rng: np.random.Generator) -> tuple[Any, ...]:
        row: list[Any] = []
        not_held = nan, *(Status.NOT_FITTED, nan) * len(self.trial.design.outcomes)
        for month in (*self.months, *map(history.month_of_outcome, self.events)):
            row += self._tests(history.cut(month), rng) if month < history.month else not_held
        return (*row, *self._tests(history, rng))

    def _tests(self, history: History, rng: np.random.Generator) -> Iterator[float]:
        yield history.month
        design = self.trial.design
        for outcome in design.outcomes:
            (fit,) = analyse_rows(design, history.follow_up(outcome), [self.method], rng).values()
            yield fit.status
            yield float(normal_deviate(fit.p, fit.z)) if fit.status is Status.OK else nan
