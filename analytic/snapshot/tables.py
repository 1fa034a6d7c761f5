"""A running trial's data at one moment, checked and turned into numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from datetime import date
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..trial import PROTOCOL, REVISED, EventKind, Hypothesis, Outcome


class Ending(IntEnum):
    FOLLOWED = 0  # to the last contact or the lock
    DEATH = 1
    WITHDRAWAL = 2


class Adjudication(IntEnum):
    REFUTED = 0
    CONFIRMED = 1
    PENDING = 2
    NOT_ADJUDICATED = 3  # every event whose final type is of category 3, and no other


class TimeUnit(NamedTuple):
    name: str
    months: float


MONTH, WEEK = TimeUnit("month", 1.0), TimeUnit("week", 7 / 30.4375)
_SHORT = 6  # months


@dataclass(frozen=True, slots=True)
class PlannedTrial:
    """Times are in months, and the hazard ratio is the hypothesised one.

    `target_events` counts the main outcome's confirmed first events. Nobody is followed for longer
    than `follow_up`, nor after an event that is not `recurrent`. With `final`, this look is the
    last, whatever its month.
    """

    duration: float
    enrollment: float
    target_control: int
    target_intervention: int
    hazard_ratio: float
    alpha: float = 0.05
    sides: int = 2
    margin: float | None = None
    target_events: int | None = None
    follow_up: float | None = None
    event: EventKind | None = None
    recurrent: bool = True
    final: bool = False

    @property
    def hypothesis(self) -> Hypothesis:
        return Hypothesis.of_plan(
            self.hazard_ratio, self.alpha, self.sides, self.margin, self.event
        )

    @property
    def unit(self) -> TimeUnit:
        """That in which the trial's progress is measured, and a change of plan is made."""
        return WEEK if self.duration < _SHORT else MONTH


@dataclass(frozen=True, slots=True)
class PooledPeople:
    """One row a person. `entry` is in months since the first entry, `follow_up` since their own.

    `ending` holds Ending codes. `cluster` holds codes from 0; it is None if people were randomised
    one by one. `covariates` has a column for each term.
    """

    cluster: NDArray[np.int32] | None
    entry: NDArray[np.float64]
    follow_up: NDArray[np.float64]
    ending: NDArray[np.int8]
    stratum: NDArray[np.int32] | None = None
    covariates: NDArray[np.float64] | None = None


@dataclass(frozen=True, slots=True)
class SnapshotPeople(PooledPeople):
    """With each person's `arm`, which is 1 for the intervention."""

    arm: NDArray[np.int8] = field(kw_only=True)


@dataclass(frozen=True, slots=True)
class SnapshotEvents:
    """One row a reported event, sorted by person, then time. All fall within follow-up.

    `person` indexes the people, and `type` the type names. `time` is in months since the person's
    entry, and may be 0. `adjudication` holds Adjudication codes. `type` is as reported, and
    `adjudicated_type` is None unless adjudication changed some.
    """

    person: NDArray[np.int32]
    time: NDArray[np.float64]
    type: NDArray[np.int32]
    adjudication: NDArray[np.int8]
    adjudicated_type: NDArray[np.int32] | None = None

    @property
    def final_type(self) -> NDArray[np.int32]:
        return self.type if self.adjudicated_type is None else self.adjudicated_type


@dataclass(frozen=True, slots=True)
class PooledTables:
    """A snapshot with no arm in it. `month` is that of the data lock, since the first entry.

    The first of `outcomes` is the main one. `analysis` names the deciding test, if the plan does.
    A simulated trial has no `lock_date`. `late_events` were found after their owners' last contact,
    and the plan does not say whether they count. They are not among `events`.
    """

    design: PlannedTrial
    month: float
    people: PooledPeople
    events: SnapshotEvents
    type_names: tuple[str, ...]
    type_categories: tuple[int, ...]
    notices: tuple[str, ...] = ()
    name: str = ""
    lock_date: date | None = None
    outcomes: Mapping[str, Outcome] = field(
        default_factory=lambda: {outcome.name: outcome for outcome in (PROTOCOL, REVISED)}
    )
    analysis: str | None = None
    stratum_names: tuple[str, ...] = ()
    covariate_names: tuple[str, ...] = ()
    late_events: SnapshotEvents | None = None

    @property
    def main_outcome(self) -> str:
        return next(iter(self.outcomes))

    def with_arms(self, arm: NDArray[np.int8]) -> "SnapshotTables":
        people = SnapshotPeople(**_fields(self.people, PooledPeople), arm=arm)
        return SnapshotTables(**_fields(self, PooledTables, people=people))

    def pooled(self) -> "PooledTables":
        people = PooledPeople(**_fields(self.people, PooledPeople))
        return PooledTables(**_fields(self, PooledTables, people=people))


@dataclass(frozen=True, slots=True)
class SnapshotTables(PooledTables):
    """With the allocation, so that whatever is worked out from it may unblind."""

    people: SnapshotPeople


def _fields(
    value: object, kind: type[PooledPeople | PooledTables], **new: object
) -> dict[str, Any]:
    return {each.name: getattr(value, each.name) for each in fields(kind)} | new
