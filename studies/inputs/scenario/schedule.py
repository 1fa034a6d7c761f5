"""The table [schedule], which a map file shares."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ....analytic.trial import AtSwitch, Schedule
from ....analytic.trial.conditions import CONTROL, INTERVENTION, UNOBSERVED
from ...errors import InputError
from ..settings_file import Section
from .values import Ratio, Span

MOST_PERIODS = MOST_SEQUENCES = 60
CELLS = {"0": CONTROL, "1": INTERVENTION, ".": UNOBSERVED}


class ScheduleSection(Section):
    period: Span = Field(description='Give the length of one period, as in "8 weeks".')
    sequences: list[str] = Field(
        min_length=2,
        max_length=MOST_SEQUENCES,
        description='Give a string for each sequence, as in ["011", "001"].',
    )
    trend: list[Ratio] | None = Field(None, description="Give each period's relative hazard.")
    exposure: list[Annotated[float, Field(ge=0, le=1)]] = Field(
        [1.0], min_length=1, description="0 is no effect, and 1 all of it, as in [0.5, 1]."
    )
    at_switch: AtSwitch = "change"

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        periods = self.periods
        for row in self.sequences:
            if not set(row) <= set(CELLS) or not row.strip("."):
                raise InputError(
                    f"has the sequence {row!r}. Write 0 for a period of control, 1 for one of the "
                    "intervention and a full stop for one that is unobserved, and observe some."
                ).at(key="sequences")
            if len(row) != periods:
                raise InputError(
                    f"has the sequences {self.sequences[0]!r} and {row!r}, which differ in length. "
                    "Give each every period, with a full stop for one that is unobserved."
                ).at(key="sequences")
        if periods > MOST_PERIODS:
            raise InputError(
                f"has {periods} periods, but the limit is {MOST_PERIODS}. Use longer ones."
            ).at(key="sequences")
        if not any({"0", "1"} <= set(column) for column in zip(*self.sequences, strict=True)):
            raise InputError(
                "has no period in which some clusters have the intervention and others do not, so "
                "its effect cannot be told from the trend. Let the sequences switch at different "
                "times."
            ).at(key="sequences")
        if periods == 1 and (self.sequences != ["0", "1"] or self.trend or self.exposure != [1]):
            raise InputError(
                'has one period, which is a parallel trial. Write ["0", "1"] with no trend or '
                "exposure, or leave the schedule out."
            ).at(key="sequences")
        if self.trend is not None and len(self.trend) != periods:
            raise InputError(
                f"has a trend of {len(self.trend)} values, but {periods} periods. Give one "
                "relative hazard for each period."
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
