"""The largest jobs that Ascertain takes on. Each is checked before anything is allocated."""

from dataclasses import dataclass
from math import inf

from ..errors import InputError, Problem
from ..phrases import Name, Phrase, TerminalOnly


@dataclass(frozen=True, slots=True)
class Limit:
    most: int
    unit: str
    way_out: str

    def check(self, place: str, value: float, key: str = "") -> None:
        if not value <= self.most:
            size = round(value) if value < inf else value
            text = f" comes to {size:,} {self.unit}, above the limit of {self.most:,}. "
            raise InputError(Problem(Phrase(place, text, self.way_out), key=key))


PARTICIPANTS = Limit(5_000_000, "participants", "Check the number, or simulate a smaller trial.")
CLUSTERS = Limit(100_000, "clusters", "Check the number, or randomise people singly.")
RANDOMISED_CLUSTERS = Limit(2_000, "rows", "Give one row a cluster, and not one a person.")
CANDIDATE_CELLS = 20_000_000  # allocations × clusters
EVENTS_PER_PERSON = Limit(
    1_000,
    "events a person",
    Phrase(
        "Check the risks, any bias, the hazard ratios and the duration. If an ordinary trial's "
        "event ends follow-up, say so with ",
        Name("trial.recurrent"),
        TerminalOnly(" = false"),
        ".",
    ),
)
EVENTS = Limit(50_000_000, "events a trial", "Use fewer participants or lower event rates.")
EVENT_TYPES = Limit(1_000, "event types", "Merge types that share a category.")
COVARIATES = Limit(50, "covariates", "Keep the strongest, or merge them into a risk score.")
MODEL_TERMS = Limit(500, "model terms", "Adjust for fewer columns, or merge their categories.")
PERSON_VALUES = Limit(25_000_000, "values", "Use fewer of either.")
PERSON_RATES = Limit(50_000_000, "rates", "Use fewer of either, or no type variance.")
INTEGRATION = Limit(
    20_000_000,
    "integration points",
    "Use fewer steps in time, fewer strata with a B of their own, or fewer or smaller variances.",
)
DEFAULT_DRAWS_INTEGRATION = Limit(
    400_000_000,
    "integration points",
    Phrase("Simplify the scenario", TerminalOnly(", or give --draws and wait for it"), "."),
)
GRID_CELLS = Limit(100_000, "grid cells", "Use a larger step, or vary fewer keys.")
REPLICATES = Limit(10_000_000, "replicates", "Ask for fewer.")
DRAWS = Limit(2_000_000, "draws", "Ask for fewer.")
TYPE_DRAWS = Limit(
    10_000_000, "values", Phrase("Merge types", TerminalOnly(", or lower --draws"), ".")
)
RESAMPLES = Limit(200_000, "resamples", "Ask for fewer.")
SETTINGS_FILE_BYTES = Limit(5_000_000, "bytes", "Check that this is the right file.")
DATA_FILE_BYTES = Limit(2_000_000_000, "bytes", "Keep only the columns that are needed.")
PACKING = Limit(200, "times the file's size", "Check the file, or save the table as CSV.")
SHEET_CELLS = Limit(
    200_000_000, "cells", "Delete the empty rows below the table, and the columns to its right."
)
_HARMLESS_BYTES = 50_000_000


def check_unpacked(file: str, packed: int, unpacked: float) -> None:
    """A compressed file must not stand for far more than a real table would pack into it."""
    place = f"{file}, unpacked,"
    DATA_FILE_BYTES.check(place, unpacked)
    if unpacked > _HARMLESS_BYTES:
        PACKING.check(place, unpacked / packed)
