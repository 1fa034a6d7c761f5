"""The table [schedule], which a map file shares."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from ....analytic.trial import AtSwitch, Schedule
from ....analytic.trial.conditions import CONTROL, INTERVENTION, UNOBSERVED
from ...errors import InputError
from ..settings_file import Section
from .values import Ratio, Span

MOST_PERIODS = MOST_SEQUENCES = 60
CELLS = {"0": CONTROL, "1": INTERVENTION, ".": UNOBSERVED}
_Several = Field(min_length=2, max_length=MOST_SEQUENCES)


def _table_of_periods(sequences: list[str]) -> list[str]:
    for row in sequences:
        if not set(row) <= set(CELLS) or not row.strip("."):
            raise ValueError(f"{row!r} must hold only 0, 1 or full stops, and not full stops alone")
        if len(row) != len(sequences[0]):
            raise ValueError(f"{sequences[0]!r} and {row!r} differ in length")
        if len(row) > MOST_PERIODS:
            raise ValueError(f"the limit is {MOST_PERIODS} periods, so use longer ones")
    if not any({"0", "1"} <= set(column) for column in zip(*sequences, strict=True)):
        raise ValueError(
            "in no period do some clusters have the intervention and others not, so its effect "
            "cannot be told from the trend. Let the sequences switch at different times"
        )
    return sequences


class ScheduleSection(Section):
    period: Span = Field(description='Give the length of one period, as in "8 weeks".')
    sequences: Annotated[list[str], _Several, AfterValidator(_table_of_periods)] = Field(
        description='Write each as in ["011", "0.1"]: 0 is control, 1 the intervention and a full '
        "stop unobserved."
    )
    trend: list[Ratio] | None = Field(None, description="Give each period's relative hazard.")
    exposure: list[Annotated[float, Field(ge=0, le=1)]] = Field(
        [1.0], min_length=1, description="0 is no effect, and 1 all of it, as in [0.5, 1]."
    )
    at_switch: AtSwitch = "change"

    @model_validator(mode="after")
    def _fits_its_periods(self) -> Self:
        if self.periods == 1 and (
            self.sequences != ["0", "1"] or self.trend or self.exposure != [1]
        ):
            raise InputError(
                'has one period, which is a parallel trial. Write ["0", "1"] with no trend or '
                "exposure, or leave the schedule out."
            ).at(key="sequences")
        if self.trend is not None and len(self.trend) != self.periods:
            raise InputError(
                f"needs a relative hazard for each of {self.periods} periods, but has "
                f"{len(self.trend)}. Give one a period."
            ).at(key="trend")
        return self

    @property
    def periods(self) -> int:
        return len(self.sequences[0])

    @property
    def length(self) -> float:
        return self.period * self.periods

    def schedule(self) -> Schedule:
        return Schedule(
            sequences=tuple(tuple(CELLS[cell] for cell in row) for row in self.sequences),
            period=self.period,
            trend=tuple(self.trend or ()),
            exposure=tuple(self.exposure),
            at_switch=self.at_switch,
        )
