"""Which condition each cluster has in each period, and which conditions are compared."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

CONTROL, INTERVENTION = "control", "intervention"


@dataclass(frozen=True, slots=True)
class Schedule:
    """A row for each sequence and a column for each period, whose cells name a condition.

    A cluster's `arm` is the number of its sequence. A parallel trial has one period.
    """

    sequences: tuple[tuple[str, ...], ...] = ((CONTROL,), (INTERVENTION,))


@dataclass(frozen=True, slots=True)
class Contrast:
    """Sets the `treated` conditions against the `reference` ones."""

    name: str = INTERVENTION
    treated: tuple[str, ...] = (INTERVENTION,)
    reference: tuple[str, ...] = (CONTROL,)

    def arms(self, schedule: Schedule) -> NDArray[np.int8]:
        """By sequence and period: 1 for a treated condition, 0 for a reference, and else −1."""
        side = dict.fromkeys(self.reference, 0) | dict.fromkeys(self.treated, 1)
        return np.array([[side.get(c, -1) for c in row] for row in schedule.sequences], np.int8)
