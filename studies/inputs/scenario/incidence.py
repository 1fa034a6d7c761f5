"""How often the event, death or withdrawal comes, in whichever way the scenario quotes it."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ....analytic.trial import Floats

TABLES = ("risk_12_months", "rate_per_year", "risk", "median")


class QuotedIncidence(NamedTuple):
    """A risk by `months`, a rate a person-year, or a median, which is its own `months`.

    `value` is None, or 0, if no table gives one.
    """

    table: str
    name: str
    value: float | None
    months: float

    @property
    def key(self) -> str:
        return f"{self.table}.{self.name}"

    @property
    def kind(self) -> Literal["risk", "rate", "median"]:
        if self.table == "median":
            return "median"
        return "rate" if self.table == "rate_per_year" else "risk"

    def hazard_at(self, values: ArrayLike) -> Floats:
        """The constant hazard a month that such values would give, with nothing competing."""
        values = np.asarray(values, float)
        if self.kind == "median":
            return np.asarray(np.log(2) / values)
        return np.asarray((values if self.kind == "rate" else -np.log1p(-values)) / self.months)

    @property
    def hazard(self) -> float:
        return float(self.hazard_at(self.value)) if self.value else 0.0
