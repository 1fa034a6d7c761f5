"""Who is at risk at each event time. Built once, and shared by every fit of the same data."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Floats
from ..compiled import kernel, kernel_part
from ..selection import those_who
from .follow_up import EVENT, EveryEvent, FollowUp
from .ordering import Codes as Codes
from .ordering import grid_of, look_up

# Kernels take these in place of None, and so are compiled once.
NO_FLOATS, NO_CODES = np.empty(0), np.empty(0, np.int32)


class RiskSets(NamedTuple):
    """One row for each distinct event time of each stratum, earliest first.

    The stratum of code s has rows `first[s]` to `first[s + 1] - 1`. `events`, which sums their
    weights, and `at_risk` are indexed by arm, then row. The events are in order of `row`, and each
    has a `person` and a `weight`. `last` is the latest row at which each person is at risk, or -1
    if there is none. A person censored at an event time is at risk at it, and a time of 0 is like
    any other.

    `entry` is empty but for intervals: the latest row before each starts, or -1. One is at risk at
    rows `entry + 1` to `last`, and both are -1 if it holds no event time.
    """

    first: NDArray[np.int64]
    time: Floats
    events: Floats
    at_risk: Floats
    person: Codes
    row: Codes
    weight: Floats
    last: Codes
    entry: Codes


def risk_sets(data: FollowUp, *, stratified: bool = False) -> RiskSets:
    """Of the events that end the rows of `data`, each with a weight of 1."""
    start, stratum = _start_and_stratum(data, stratified)
    return RiskSets._make(_of_ending_events(start, data.time, data.arm, stratum, data.status))


def weighted_risk_sets(
    data: FollowUp, events: EveryEvent, weights: Floats, *, stratified: bool = False
) -> RiskSets:
    """Of every event, with `weights` by arm, type, and whether it was confirmed.

    A weight marks an event, and leaves those at risk alone. A person may have several at once.
    """
    start, stratum = _start_and_stratum(data, stratified)
    reports = events.person, events.time, events.type, events.confirmed, weights
    return RiskSets._make(_of_weighted_events(start, events.follow_up, data.arm, stratum, *reports))


def _start_and_stratum(data: FollowUp, stratified: bool) -> tuple[Floats, Codes]:
    stratum = data.stratum if stratified and data.stratum is not None else NO_CODES
    return NO_FLOATS if data.start is None else data.start, stratum


_Fields = tuple[NDArray[np.int64], Floats, Floats, Floats, Codes, Codes, Floats, Codes, Codes]


@kernel
def _of_ending_events(
    start: Floats, end: Floats, arm: NDArray[np.int8], stratum: Codes, status: NDArray[np.int8]
) -> _Fields:
    person = those_who(status == EVENT)
    when, weight = np.empty(person.size), np.empty(person.size)
    for j in range(person.size):
        when[j], weight[j] = end[np.uint32(person[j])], 1.0
    return _tabulate(start, end, arm, stratum, person, when, weight)


@kernel
def _of_weighted_events(
    start: Floats,
    end: Floats,
    arm: NDArray[np.int8],
    stratum: Codes,
    person: Codes,
    time: Floats,
    event_type: Codes,
    confirmed: NDArray[np.bool_],
    weights: Floats,
) -> _Fields:
    """Events of no weight are left out."""
    whose, when, weight = np.empty(time.size, np.int32), np.empty(time.size), np.empty(time.size)
    count = 0
    for j in range(time.size):
        own_arm, at = np.uint8(arm[np.uint32(person[j])]), np.uint64(count)
        own = weights[own_arm, np.uint32(event_type[j]), np.uint8(confirmed[j])]
        whose[at], when[at], weight[at] = person[j], time[j], own
        count += own > 0
    return _tabulate(start, end, arm, stratum, whose[:count], when[:count], weight[:count])


@kernel_part
def _tabulate(
    start: Floats,
    end: Floats,
    arm: NDArray[np.int8],
    stratum: Codes,
    person: Codes,
    when: Floats,
    weight: Floats,
) -> _Fields:
    """`start` and `stratum` may be empty."""
    of_event, highest = np.empty(when.size if stratum.size else 0, np.int32), np.int32(0)
    for i in range(stratum.size):
        highest = max(highest, stratum[i])
    for j in range(of_event.size):
        of_event[j] = stratum[np.uint32(person[j])]
    strata = int(highest) + 1
    grid = grid_of(when, of_event, strata)

    times, order, row_before = grid.times, grid.order, np.empty(grid.times.size, np.int32)
    whose, row = np.empty(when.size, np.int32), np.empty(when.size, np.int32)
    time, weights, first = np.empty(when.size), np.empty(when.size), np.zeros(strata + 1, np.int64)
    latest = -1
    for s in range(strata):
        row_before[grid.first[s] + s], earlier, shift = -1, -1.0, np.uint64(s)
        for e in range(np.uint64(grid.first[s]), np.uint64(grid.first[s + 1])):
            place = e + shift
            latest += times[place] > earlier
            earlier = time[np.uint64(latest)] = times[place]
            row[e] = row_before[place + np.uint64(1)] = latest
            whose[e], weights[e] = person[order[place]], weight[order[place]]
        first[s + 1] = latest + 1
    rows = latest + 1
    last, entry = look_up(grid, end, stratum, row_before), look_up(grid, start, stratum, row_before)

    # By last row + 1, then arm. An interval is follow-up to its end, less follow-up to its start.
    leaving = np.zeros(2 * rows + 2, np.int32)
    for i in range(arm.size):
        leaving[np.uint32(2 * last[i] + 2 + arm[i])] += 1
        if entry.size:
            leaving[np.uint32(2 * entry[i] + 2 + arm[i])] -= 1
    for i in range(entry.size):
        empty = -np.int32(entry[i] == last[i])
        entry[i], last[i] = entry[i] | empty, last[i] | empty
    events, at_risk = np.zeros((2, rows)), np.empty((2, rows))
    for s in range(strata):
        control = intervention = 0
        for k in range(first[s + 1] - 1, first[s] - 1, -1):
            control += leaving[np.uint64(2 * k + 2)]
            intervention += leaving[np.uint64(2 * k + 3)]
            at_risk[0, np.uint64(k)], at_risk[1, np.uint64(k)] = control, intervention
    for e in range(row.size):
        events[np.uint8(arm[np.uint32(whose[e])]), np.uint32(row[e])] += weights[e]
    return first, time[:rows], events, at_risk, whose, row, weights, last, entry
