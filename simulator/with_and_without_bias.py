"""A trial with its bias and without, from one draw of what truly happens."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .generator import report, what_happens
from .replicate import TrialTask

_UNBIASED = "unbiased:"


@dataclass(frozen=True)
class WithAndWithoutBias:
    """The rows of two tasks side by side. Their trials differ only in the bias.

    `unbiased` has no method that `biased` lacks.
    """

    biased: TrialTask
    unbiased: TrialTask

    @property
    def people(self) -> int:
        return self.biased.people + self.unbiased.people // 2

    @cached_property
    def unbiased_columns(self) -> dict[str, str]:
        """From their names here to those that `unbiased` gives them."""
        return {_UNBIASED + name: name for name in self.unbiased.dtype.names or ()}

    @cached_property
    def dtype(self) -> np.dtype[Any]:
        more = [(here, self.unbiased.dtype[own]) for here, own in self.unbiased_columns.items()]
        return np.dtype([*self.biased.dtype.descr, *more])

    def __call__(self, index: int, rng: np.random.Generator, /) -> tuple[Any, ...]:
        truth, state = what_happens(self.biased.trial, rng), rng.bit_generator.state
        row, outcomes = self.biased.analyse(report(self.biased.trial, *truth, rng), index, rng)
        rng.bit_generator.state = state
        history = report(self.unbiased.trial, *truth, rng)
        known = {outcome: outcomes[outcome] for outcome in self._untouched}
        return row + self.unbiased.analyse(history, index, rng, known)[0]

    @cached_property
    def _untouched(self) -> list[str]:
        """The outcomes whose fits are the same with the bias and without."""
        design = self.biased.trial.design
        permutes = any(method.variance == "permutation" for method in self.biased.fitted)
        # The bias can end follow-up, and its own draws come before those of a permutation test.
        if design.events_end_follow_up or (design.bias and design.bias.icc and permutes):
            return []
        return [name for name, outcome in design.outcomes.items() if outcome.categories == (1,)]
