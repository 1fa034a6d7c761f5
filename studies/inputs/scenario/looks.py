"""A scenario's interim looks."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from ...errors import Problem, about
from ...phrases import Name, TerminalOnly
from ..settings_file import Section
from ..times import quoted
from .values import Inside, Month, PositiveCount

_MOST_LOOKS = 20


def _rising(values: list[float]) -> list[float]:
    if not 0 < len(values) <= _MOST_LOOKS or any(a >= b for a, b in pairwise([0, *values])):
        raise ValueError(f"must hold 1 to {_MOST_LOOKS} numbers that are above 0 and rise")
    return values


class Looks(Section):
    """The looks before the close, which is always the last. `events` are protocol outcomes."""

    months: Annotated[list[Month], AfterValidator(_rising)] | None = Field(
        None, description="Count from the first entry, as in [20, 30]."
    )
    events: Annotated[list[PositiveCount], AfterValidator(_rising)] | None = Field(
        None, description="Count protocol outcomes in both arms, as in [450, 900]."
    )
    spending: Literal["obrien_fleming", "pocock"] = "obrien_fleming"
    futility: Inside | None = Field(
        None, description="To stop when the conditional power is under 10%, write 0.1."
    )

    def problems(self, duration: float, close_at_events: int | None) -> Iterator[Problem]:
        if self.months and self.events:
            how = TerminalOnly("; --set looks.months=none removes a key")
            yield about("looks.months", "and looks.events are both given. Keep one", how, ".")
        for key, planned, end_key, end in (
            ("months", self.months, "trial.duration", duration),
            ("events", self.events, "trial.close_at_events", close_at_events),
        ):
            if planned and end and planned[-1] >= end:
                yield about(
                    f"looks.{key}",
                    f"holds {quoted(planned[-1])}, but ",
                    Name(end_key),
                    f" is {quoted(end)}. List only the looks before the close, which is always the "
                    "last look.",
                )
