"""Who is at risk at each event time. Built once, and shared by every fit of the same data."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Floats
from ..compiled import kernel, kernel_part
from .follow_up import EVENT, EveryEvent, FollowUp
from .ordering import grid_of, place

Codes = NDArray[np.int32]
# Kernels take these in place of None, and so are compiled once.
_NO_TIMES, NO_CODES = np.empty(0), np.empty(0, np.int32)


class RiskSets(NamedTuple):
    """One row for each distinct event time of each stratum, earliest first.

    The stratum of code s has rows `first[s]` to `first[s + 1] - 1`. `events`, which sums their
    weights, and `at_risk` are indexed by arm, then row. Each event has a `person`, a `row` and a
    `weight`. `last` is the latest row at which each person is at risk, or -1 if there is none. A
    person censored at an event time is at risk at it, and a time of 0 is like any other.

    Intervals have an `entry` too: the latest row before they start, or -1. One is at risk at rows
    `entry + 1` to `last`, and both are -1 if it holds no event time.
    """

    first: NDArray[np.int64]
    time: Floats
    events: Floats
    at_risk: Floats
    person: Codes
    row: Codes
    weight: Floats
    last: Codes
    entry: Codes | None


def risk_sets(data: FollowUp, *, stratified: bool = False) -> RiskSets:
    """Of the events that end the rows of `data`, each with a weight of 1."""
    return _risk_sets(data, data.time, *_ending_events(data.time, data.status), stratified)


def weighted_risk_sets(
    data: FollowUp, events: EveryEvent, weights: Floats, *, stratified: bool = False
) -> RiskSets:
    """Of every event, with `weights` by arm, type, and whether it was confirmed.

    A weight marks an event, and leaves those at risk alone. A person may have several at once.
    """
    reports = events.person, events.time, events.type, events.confirmed
    weighted = _weighted_events(data.arm, *reports, weights)
    return _risk_sets(data, events.follow_up, *weighted, stratified)


def _risk_sets(
    data: FollowUp, end: Floats, person: Codes, when: Floats, weight: Floats, stratified: bool
) -> RiskSets:
    start = _NO_TIMES if data.start is None else data.start
    stratum = data.stratum if stratified and data.stratum is not None else NO_CODES
    ordered = when.copy()
    ordered.sort()  # by NumPy, which is many times as fast at it as numba
    first, time, events, at_risk, row, last, entry = _tabulate(
        start, end, data.arm, stratum, person, when, weight, ordered
    )
    entries = None if data.start is None else entry
    return RiskSets(first, time, events, at_risk, person, row, weight, last, entries)


@kernel
def _ending_events(time: Floats, status: NDArray[np.int8]) -> tuple[Codes, Floats, Floats]:
    """The person, time and weight of each."""
    person, count = np.empty(time.size, np.int32), 0
    for i in range(time.size):
        person[np.uint64(count)] = i
        count += status[i] == EVENT
    when, weight = np.empty(count), np.empty(count)
    for j in range(count):
        when[j], weight[j] = time[np.uint32(person[j])], 1.0
    return person[:count], when, weight


@kernel
def _weighted_events(
    arm: NDArray[np.int8],
    person: Codes,
    time: Floats,
    event_type: Codes,
    confirmed: NDArray[np.bool_],
    weights: Floats,
) -> tuple[Codes, Floats, Floats]:
    """The person, time and weight of each event that has any weight."""
    whose, when, weight = np.empty(time.size, np.int32), np.empty(time.size), np.empty(time.size)
    count = 0
    for j in range(time.size):
        own_arm, at = np.uint8(arm[np.uint32(person[j])]), np.uint64(count)
        own = weights[own_arm, np.uint32(event_type[j]), np.uint8(confirmed[j])]
        whose[at], when[at], weight[at] = person[j], time[j], own
        count += own > 0
    return whose[:count], when[:count], weight[:count]


@kernel
def _tabulate(
    start: Floats,
    end: Floats,
    arm: NDArray[np.int8],
    stratum: Codes,
    person: Codes,
    when: Floats,
    weight: Floats,
    ordered: Floats,
) -> tuple[NDArray[np.int64], Floats, Floats, Floats, Codes, Codes, Codes]:
    """`start` and `stratum` may be empty. `ordered` is `when`, sorted."""
    grid = grid_of(ordered)
    time, row, last, entry = grid[0][:-2], place(grid, when), place(grid, end), place(grid, start)
    if stratum.size:
        first, time = _split_by_stratum(stratum, person, time, row, last, entry)
    else:
        first = np.empty(2, np.int64)
        first[0], first[1] = 0, time.size

    # By last row + 1, then arm. An interval is follow-up to its end, less follow-up to its start.
    leaving = np.zeros(2 * time.size + 2, np.int32)
    for i in range(arm.size):
        leaving[np.uint32(2 * last[i] + 2 + arm[i])] += 1
    for i in range(entry.size):
        leaving[np.uint32(2 * entry[i] + 2 + arm[i])] -= 1
        if entry[i] == last[i]:
            entry[i] = last[i] = -1
    events, at_risk = np.empty((2, time.size)), np.empty((2, time.size))
    for s in range(first.size - 1):
        control = intervention = 0
        for k in range(first[s + 1] - 1, first[s] - 1, -1):
            control += leaving[np.uint64(2 * k + 2)]
            intervention += leaving[np.uint64(2 * k + 3)]
            own = np.uint64(k)
            at_risk[0, own], at_risk[1, own] = control, intervention
            events[0, own] = events[1, own] = 0.0
    for j in range(row.size):
        events[np.uint8(arm[np.uint32(person[j])]), np.uint32(row[j])] += weight[j]
    return first, time, events, at_risk, row, last, entry


@kernel_part
def _split_by_stratum(
    stratum: Codes, person: Codes, time: Floats, row: Codes, last: Codes, entry: Codes
) -> tuple[NDArray[np.int64], Floats]:
    """Give each stratum rows of its own, and return their `first` and `time`.

    The strata's rows are laid end to end on one axis, where `row`, `last` and `entry` are placed
    again, in place.
    """
    strata, span = 0, time.size + 1
    for code in stratum:
        strata = code + 1 if code >= strata else strata
    of_event, order = np.empty(row.size, np.int32), np.empty(row.size, np.int32)
    for j in range(row.size):
        of_event[j], order[j] = stratum[person[j]], j
    order = _sorted_by(of_event, strata, _sorted_by(row, span, order))
    ordered, own_time = np.empty(row.size), np.empty(row.size)
    first, rows = np.zeros(strata + 1, np.int64), 0
    for k in range(row.size):
        j = order[k]
        ordered[k] = of_event[j] * span + row[j] + 1
        if k == 0 or ordered[k] > ordered[k - 1]:
            own_time[rows] = time[row[j]]
            first[of_event[j] + 1] += 1
            rows += 1
    for s in range(strata):
        first[s + 1] += first[s]

    grid = grid_of(ordered)
    for codes, places in ((of_event, row), (stratum, last), (stratum, entry)):
        along = np.empty(places.size)
        for i in range(places.size):
            along[i] = codes[i] * span + places[i] + 1
        found = place(grid, along)
        for i in range(places.size):
            places[i] = found[i] if found[i] >= first[np.uint32(codes[i])] else -1
    return first, own_time[:rows]


@kernel_part
def _sorted_by(codes: Codes, count: int, order: Codes) -> Codes:
    """Sort `order` by its members' `codes`, which are below `count`. Ties keep their order."""
    position, result = np.zeros(count + 1, np.int64), np.empty(order.size, np.int32)
    for code in codes:
        position[code + 1] += 1
    for code in range(count):
        position[code + 1] += position[code]
    for member in order:
        result[position[codes[member]]] = member
        position[codes[member]] += 1
    return result
