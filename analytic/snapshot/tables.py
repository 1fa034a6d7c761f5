"""A running trial's data at one moment, checked and turned into numbers."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray


class Ending(IntEnum):
    FOLLOWED = 0  # to the last contact or the lock
    DEATH = 1
    WITHDRAWAL = 2


class Adjudication(IntEnum):
    REFUTED = 0
    CONFIRMED = 1
    PENDING = 2
    NOT_ADJUDICATED = 3  # every event of category 3, and no other


@dataclass(frozen=True, slots=True)
class PlannedTrial:
    """Times are in months, and the hazard ratio is the hypothesised one."""

    duration: float
    enrollment: float
    target_control: int
    target_intervention: int
    hazard_ratio: float
    alpha: float = 0.05


@dataclass(frozen=True, slots=True)
class SnapshotPeople:
    """One row a person. `entry` is in months since the first entry, `follow_up` since their own.

    `arm` is 1 for the intervention, and `ending` holds Ending codes. `cluster` holds codes from 0;
    it is None if people were randomised one by one.
    """

    cluster: NDArray[np.int32] | None
    arm: NDArray[np.int8]
    entry: NDArray[np.float64]
    follow_up: NDArray[np.float64]
    ending: NDArray[np.int8]


@dataclass(frozen=True, slots=True)
class SnapshotEvents:
    """One row a reported event, sorted by person, then time. All fall within follow-up.

    `person` indexes the people, and `type` the type names. `time` is in months since the person's
    entry, and may be 0. `adjudication` holds Adjudication codes.
    """

    person: NDArray[np.int32]
    time: NDArray[np.float64]
    type: NDArray[np.int32]
    adjudication: NDArray[np.int8]


@dataclass(frozen=True, slots=True)
class SnapshotTables:
    """`month` is that of the data lock, since the first entry. No notice holds a count by arm."""

    design: PlannedTrial
    month: float
    people: SnapshotPeople
    events: SnapshotEvents
    type_names: tuple[str, ...]
    type_categories: tuple[int, ...]
    notices: tuple[str, ...] = ()
