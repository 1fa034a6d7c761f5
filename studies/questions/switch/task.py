"""One replicate: what a snapshot shows, and each definition's test at the close."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ....analytic.snapshot.rates import quick_paper_inputs
from ....analytic.trial import Trial
from ....simulator.fits.catalogue import Method
from ....simulator.generator import generate_trial
from ....simulator.looks import LooksTask
from ...inputs.scenario import Scenario
from ...inputs.snapshot.simulated import snapshot_of

ESTIMATED = ("B", "P", "hazard", "revised_hazard", "death", "withdrawal", "A_protocol", "A_revised")


@dataclass(frozen=True)
class SwitchTask:
    """Columns are the snapshot's `ESTIMATED` inputs to the paper, and then a `LooksTask`'s.

    `scenario` is the plan, which the snapshot may know. `trial` is the truth, which it may not.
    """

    scenario: Scenario
    trial: Trial
    month: float
    method: Method

    @cached_property
    def _close(self) -> LooksTask:
        return LooksTask(self.trial, self.method)

    @property
    def people(self) -> int:
        return 2 * self._close.people

    @cached_property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype([*((name, "f8") for name in ESTIMATED), *self._close.dtype.descr])

    def __call__(self, index: int, rng: np.random.Generator, /) -> tuple[Any, ...]:
        history = generate_trial(self.trial, rng)
        seen = quick_paper_inputs(snapshot_of(self.scenario, history.cut(self.month)))
        return (*(getattr(seen, name) for name in ESTIMATED), *self._close.row(history, rng))
