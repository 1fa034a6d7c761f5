"""All that has happened in a simulated trial by some month, and the ways to read it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Design, Floats
from ..compiled import kernel
from ..fits.follow_up import CENSORED, DEATH, EVENT, EveryEvent, FollowUp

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

    all: NDArray[np.int64]
    first: NDArray[np.int64]


@dataclass(frozen=True, slots=True)
class History:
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

    def follow_up(self, outcome: str) -> FollowUp:
        """Time to the first event that the outcome counts, with every event beside it."""
        people, events, clusters = self.people, self.events, self.design.clusters
        adjudicated = self.design.outcomes[outcome].adjudicated
        confirmed = events.confirmed if adjudicated else np.ones_like(events.confirmed)
        reports = events.person, events.time, events.reported_type, confirmed
        counted = self.design.outcome_types[outcome]
        time, status = _first_outcomes(people.follow_up, people.ending, *reports, counted)
        stratum = clusters.stratum[people.cluster] if clusters.stratum_names else None
        covariates = None if clusters.covariates is None else clusters.covariates[people.cluster]
        every = EveryEvent(outcome, people.follow_up, *reports, self.design.category, counted)
        return FollowUp(
            time,
            status,
            people.arm,
            people.cluster,
            clusters.count,
            stratum,
            covariates,
            events=every,
        )

    def month_of_outcome(self, number: int) -> float:
        """When the main outcome reached this many first events, or else the present month."""
        outcomes = self.follow_up(self.design.main_outcome)
        months = (self.people.entry + outcomes.time)[outcomes.status == EVENT]
        if months.size < number:
            return self.month
        return float(np.partition(months, number - 1)[number - 1])

    def counts(self) -> ReportedCounts:
        events = self.events
        return ReportedCounts(
            *_count(
                self.people.arm,
                events.person,
                events.true_type,
                events.reported_type,
                self.design.category,
            )
        )


@kernel
def _first_outcomes(
    follow_up: Floats,
    ending: NDArray[np.int8],
    person: NDArray[np.int32],
    event_time: Floats,
    reported_type: NDArray[np.int32],
    confirmed: NDArray[np.bool_],
    counted: NDArray[np.bool_],
) -> tuple[Floats, NDArray[np.int8]]:
    time, status = np.empty(follow_up.size), np.empty(follow_up.size, np.int8)
    for i in range(time.size):
        time[i] = follow_up[i]
    for i in range(time.size):
        status[i] = DEATH if ending[i] == DIED else CENSORED
    # Listing the outcomes first avoids a branch that the processor could not predict.
    outcomes, count = np.empty(person.size, np.uint32), np.uint64(0)
    for j in range(person.size):
        outcomes[count] = j
        count += np.uint64(confirmed[j] & counted[np.uint32(reported_type[j])])
    for j in outcomes[:count][::-1]:  # backwards, so that a person's earliest is written last
        time[np.uint32(person[j])], status[np.uint32(person[j])] = event_time[j], EVENT
    return time, status


@kernel
def _count(
    arm: NDArray[np.int8],
    person: NDArray[np.int32],
    true_type: NDArray[np.int32],
    reported_type: NDArray[np.int32],
    category: NDArray[np.int8],
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    every, first = np.zeros((2, 3, 3), np.int64), np.zeros((2, 3), np.int64)
    latest_with_outcome = -1
    for j in range(person.size):
        a = np.uint8(arm[np.uint32(person[j])])
        true = np.uint8(category[np.uint32(true_type[j])] - 1)
        reported = np.uint8(category[np.uint32(reported_type[j])] - 1)
        every[a, true, reported] += 1
        first[a, reported] += person[j] != latest_with_outcome
        latest_with_outcome += (reported < 2) * (person[j] - latest_with_outcome)
    return every, first[:, :2]
