"""A running trial's data at one moment, checked and turned into numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import date
from enum import IntEnum
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..trial import Design, Outcome

Rows = TypeVar("Rows")


class Ending(IntEnum):
    FOLLOWED = 0  # to the last contact or the lock
    DEATH = 1
    WITHDRAWAL = 2


class Adjudication(IntEnum):
    REFUTED = 0
    CONFIRMED = 1
    PENDING = 2
    NOT_ADJUDICATED = 3  # every event whose final type is of category 3, and no other


@dataclass(frozen=True, slots=True)
class Trait:
    """A column that describes people at entry: categories with `labels`, or else numbers.

    It may define a `subgroup`, and numbers are then divided at any `cuts`.
    """

    name: str
    labels: tuple[str, ...] = ()
    subgroup: bool = False
    cuts: tuple[float, ...] = ()


@dataclass(frozen=True, slots=True)
class PooledPeople:
    """One row a person. `entry` is in months since the first entry, `follow_up` since their own.

    `ending` holds Ending codes. `cluster` holds codes from 0; it is None if people were randomised
    one by one. `covariates` has a column for each term, and `traits` one for each `Trait`: a
    number, the index of a label, or NaN.
    """

    cluster: NDArray[np.int32] | None
    entry: NDArray[np.float64]
    follow_up: NDArray[np.float64]
    ending: NDArray[np.int8]
    stratum: NDArray[np.int32] | None = None
    covariates: NDArray[np.float64] | None = None
    traits: NDArray[np.float64] | None = None

    @property
    def unit(self) -> NDArray[np.int32]:
        """What was randomised: each person's cluster, or else they themselves."""
        return np.arange(self.entry.size, dtype=np.int32) if self.cluster is None else self.cluster


@dataclass(frozen=True, slots=True)
class SnapshotPeople(PooledPeople):
    """With each person's `arm`, which is 1 for the intervention.

    In a trial in periods it is their sequence, and months count from the start of the first period.
    """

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

    The `design` is the plan. Its clusters give only each arm's target size, since the `people` say
    which clusters there are. With `final`, this look is the last, whatever its month. A simulated
    trial has no `lock_date`. `late_events` were found after their owners' last contact, and the
    plan does not say whether they count. They are not among `events`. So many people on record
    were `excluded` by the map's filter.
    """

    design: Design
    month: float
    people: PooledPeople
    events: SnapshotEvents
    notices: tuple[str, ...] = ()
    name: str = ""
    lock_date: date | None = None
    final: bool = False
    stratum_names: tuple[str, ...] = ()
    covariate_names: tuple[str, ...] = ()
    late_events: SnapshotEvents | None = None
    traits: tuple[Trait, ...] = ()
    cluster_names: tuple[str, ...] = ()
    excluded: int = 0

    @property
    def outcomes(self) -> Mapping[str, Outcome]:
        return self.design.outcomes

    @property
    def type_categories(self) -> tuple[int, ...]:
        return tuple(self.design.category.tolist())

    def counted_events(self, outcome: Outcome, *, with_pending: bool = False) -> NDArray[np.bool_]:
        """An adjudicated outcome goes by the final type, and counts an event once it is confirmed.

        `with_pending` takes every pending one as confirmed.
        """
        events, counted_types = self.events, np.isin(self.design.category, outcome.categories)
        if not outcome.adjudicated:
            return counted_types[events.type]
        left_out = [Adjudication.REFUTED] + [Adjudication.PENDING] * (not with_pending)
        return counted_types[events.final_type] & ~np.isin(events.adjudication, left_out)

    def with_arms(self, arm: NDArray[np.int8]) -> "SnapshotTables":
        people = SnapshotPeople(**_fields(self.people, PooledPeople), arm=arm)
        return SnapshotTables(**_fields(self, PooledTables, people=people))

    def pooled(self) -> "PooledTables":
        people = PooledPeople(**_fields(self.people, PooledPeople))
        return PooledTables(**_fields(self, PooledTables, people=people))


@dataclass(frozen=True, slots=True)
class SnapshotTables(PooledTables):
    """With the allocation, so that whatever is worked out from it may unblind.

    `allocations` are those that a constraint allowed, with a column for each cluster code.
    """

    people: SnapshotPeople
    allocations: NDArray[np.int8] | None = None
    empty_clusters: tuple[int, ...] = ()  # the arm of each that was allocated, and has nobody


def taken(rows: Rows, chosen: NDArray[Any]) -> Rows:
    """A dataclass of columns, with only the `chosen` rows of each."""
    whole: Any = rows
    columns = ((each.name, getattr(rows, each.name)) for each in fields(whole))
    own: Rows = replace(whole, **{k: v[chosen] for k, v in columns if isinstance(v, np.ndarray)})
    return own


def _fields(
    value: object, kind: type[PooledPeople | PooledTables], **new: object
) -> dict[str, Any]:
    return {each.name: getattr(value, each.name) for each in fields(kind)} | new
