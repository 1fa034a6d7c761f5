"""What goes wrong in real trials: people who cross between the arms, and clusters that leave."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from .schedules import Floats

Ratio = TypeVar("Ratio", float, Floats)


@dataclass(frozen=True, slots=True)
class Departures:
    """Chances, each independent of all else. Everyone is analysed in the arm they were given.

    From entry on, an intervention participant gets none of the effect on events with the chance
    `non_adherence`, and a control gets all of it with the chance `contamination`. A cluster leaves
    with the chance `clusters_lost`, at a time that is uniform over the trial. Its follow-up then
    ends, and it enrolls nobody more.
    """

    non_adherence: float = 0.0
    contamination: float = 0.0
    clusters_lost: float = 0.0

    def __bool__(self) -> bool:
        return self.people_cross or self.clusters_lost > 0

    @property
    def people_cross(self) -> bool:
        return self.non_adherence + self.contamination > 0

    @property
    def crossing(self) -> Floats:
        """By arm, the share who get the other arm's condition."""
        return np.array([self.contamination, self.non_adherence])

    def mean_ratios(self, ratio: Ratio) -> tuple[Ratio, Ratio]:
        """Each arm's mean rate over that of the untreated."""
        change = ratio - 1
        return 1 + self.contamination * change, ratio - self.non_adherence * change

    def undiluted(self, seen: float) -> float:
        """The rate ratio that leaves this one between the arms. NaN if none does."""
        above = seen * (1 - self.contamination) - self.non_adherence
        below = 1 - self.non_adherence - seen * self.contamination
        return above / below if min(above, below) > 0 else np.nan
