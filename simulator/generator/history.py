"""All that has happened in a simulated trial by some month, and the ways to read it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Contrast, Design, Floats
from ..compiled import kernel
from ..contrast_rows import Followed, contrast_rows
from ..fits.follow_up import EVENT, EveryEvent, FollowUp

FOLLOWED, WITHDREW, DIED = 0, 1, 2


class People(NamedTuple):
    """`entry` counts from the trial's start, `follow_up` from entry. `ending` is why it ended."""

    cluster: NDArray[np.int32]
    arm: NDArray[np.int8]
    entry: Floats
    follow_up: Floats
    ending: NDArray[np.int8]


class Events(NamedTuple):
    """Sorted by person, then by time since entry. Types are indices into the design's."""

    person: NDArray[np.int32]
    time: Floats
    true_type: NDArray[np.int32]
    reported_type: NDArray[np.int32]
    confirmed: NDArray[np.bool_]


class ReportedCounts(NamedTuple):
    """Self-reported events. `all` is indexed by arm, true category − 1 and reported category − 1.

    `first` counts each person's first of category 1 or 2, by arm and reported category − 1.
    """

    flat: NDArray[np.int64]

    @property
    def all(self) -> NDArray[np.int64]:
        return self.flat[:18].reshape(2, 3, 3)

    @property
    def first(self) -> NDArray[np.int64]:
        return self.flat[18:].reshape(2, 3)[:, :2]


class History(NamedTuple):
    design: Design
    month: float
    people: People
    events: Events

    def cut(self, month: float) -> "History":
        """The trial as it stood at an earlier month, without those who had yet to enter."""
        if month >= self.month:
            return self
        people, events = self.people, self.events
        entered = people.entry <= month
        seen = people.entry[events.person] + events.time <= month
        ended = people.entry + people.follow_up <= month
        people = people._replace(
            follow_up=np.where(ended, people.follow_up, month - people.entry),
            ending=np.where(ended, people.ending, np.int8(FOLLOWED)),
        )
        events = events._replace(person=(np.cumsum(entered, dtype=np.int32) - 1)[events.person])
        return History(
            self.design,
            month,
            People._make(column[entered] for column in people),
            Events._make(column[seen] for column in events),
        )

    def ended_at_outcome(self) -> "History":
        """With nothing seen of anyone after their first event of the main outcome."""
        people, events, whole = self.people, self.events, self
        if not self.design.schedule.is_parallel:  # for one row a person
            controls = people._replace(arm=np.zeros_like(people.arm))
            whole = History(self.design.in_parallel, self.month, controls, events)
        first = whole.follow_up(self.design.main_outcome)
        ending = np.where(first.status == EVENT, np.int8(FOLLOWED), people.ending)
        seen = events.time <= first.time[events.person]
        return History(
            self.design,
            self.month,
            people._replace(follow_up=first.time, ending=ending),
            Events._make(column[seen] for column in events),
        )

    def follow_up(self, outcome: str, contrast: Contrast | None = None) -> FollowUp:
        """The rows of this contrast, or else of the design's first."""
        design, people, events = self.design, self.people, self.events
        clusters, counted = design.clusters, design.outcome_types[outcome]
        adjudicated = design.outcomes[outcome].adjudicated
        confirmed = events.confirmed if adjudicated else np.ones_like(events.confirmed)
        reports = events.person, events.time, events.reported_type, confirmed
        traits, died = clusters.traits_of(people.cluster), people.ending == DIED
        followed = Followed(people.arm, died, people.cluster, clusters.count, *traits, people.entry)
        every = EveryEvent(outcome, people.follow_up, *reports, design.category, counted)
        return contrast_rows(design.schedule, contrast or design.contrasts[0], followed, every)

    def month_of_outcome(self, number: int) -> float:
        """When the main outcome reached this many first events, or else the present month."""
        outcomes = self.follow_up(self.design.main_outcome)
        months = (self.people.entry + outcomes.time)[outcomes.status == EVENT]
        if months.size < number:
            return self.month
        return float(np.partition(months, number - 1)[number - 1])

    def counts(self) -> ReportedCounts:
        events, counts = self.events, np.empty(24, np.int64)
        types = events.true_type, events.reported_type
        _count(self.people.arm, events.person, *types, self.design.category, counts)
        return ReportedCounts(counts)


@kernel
def _count(
    arm: NDArray[np.int8],
    person: NDArray[np.int32],
    true_type: NDArray[np.int32],
    reported_type: NDArray[np.int32],
    category: NDArray[np.int8],
    counts: NDArray[np.int64],
) -> None:
    """Fill `counts` with `all` and then `first` of `ReportedCounts`, flattened."""
    for cell in range(counts.size):
        counts[cell] = 0
    latest_with_outcome = np.int32(-1)
    for j in range(person.size):
        who, reported = person[j], category[np.uint32(reported_type[j])] - 1
        a, true = arm[np.uint32(who)], category[np.uint32(true_type[j])] - 1
        counts[np.uint64(9 * a + 3 * true + reported)] += 1
        counts[np.uint64(18 + 3 * a + reported)] += who != latest_with_outcome
        latest_with_outcome ^= (latest_with_outcome ^ who) & -np.int32(reported < 2)
