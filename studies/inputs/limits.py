"""The largest jobs that Ascertain takes on. Each is checked before anything is allocated."""

from dataclasses import dataclass
from math import inf

from ..errors import InputError


@dataclass(frozen=True, slots=True)
class Limit:
    most: int
    unit: str
    way_out: str

    def check(self, place: str, value: float) -> None:
        if not value <= self.most:
            size = round(value) if value < inf else value
            raise InputError(
                f"{place} comes to {size:,} {self.unit}, above the limit of {self.most:,}. "
                f"{self.way_out}"
            )


PARTICIPANTS = Limit(5_000_000, "participants", "Check the number, or simulate a smaller trial.")
CLUSTERS = Limit(100_000, "clusters", "Check the number, or leave out [clusters].")
EVENTS_PER_PERSON = Limit(
    1_000, "events a person", "Check the risks, bias.rho, the hazard ratios and the duration."
)
EVENTS = Limit(50_000_000, "events a trial", "Use fewer participants or lower event rates.")
GRID_CELLS = Limit(100_000, "grid cells", "Use a larger step, or vary fewer keys.")
REPLICATES = Limit(10_000_000, "replicates", "Ask for fewer.")
DRAWS = Limit(2_000_000, "draws", "Ask for fewer.")
RESAMPLES = Limit(200_000, "resamples", "Ask for fewer.")
SETTINGS_FILE_BYTES = Limit(5_000_000, "bytes", "Check that this is the right file.")
DATA_FILE_BYTES = Limit(2_000_000_000, "bytes", "Keep only the columns that are needed.")
