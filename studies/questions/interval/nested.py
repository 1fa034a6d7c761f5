"""One whole simulated trial for each draw of the inputs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ....analytic.estimates import Estimates
from ....analytic.trial import Design
from ....analytic.uncertainty.batching import take
from ....analytic.uncertainty.propagation import possible_trial
from ....simulator.fits.catalogue import Method
from ....simulator.replicate import TrialTask


@dataclass(frozen=True)
class NestedTask:
    """Replicate i is a trial of draw i, with the columns of a `TrialTask`."""

    design: Design
    estimates: Estimates
    methods: tuple[Method, ...]

    @property
    def people(self) -> int:
        return self.design.clusters.people

    @cached_property
    def dtype(self) -> np.dtype[Any]:
        return self._task(0).dtype

    def __call__(self, index: int, rng: np.random.Generator, /) -> tuple[Any, ...]:
        return self._task(index)(index, rng)

    def _task(self, index: int) -> TrialTask:
        return TrialTask(possible_trial(self.design, take(self.estimates, index))[0], self.methods)
