"""Who is at risk at each event time. Built once, and shared by every fit of the same data."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Floats
from ..compiled import kernel
from .follow_up import EVENT, FollowUp

_BUCKETS_PER_TIME = 6


class RiskSets(NamedTuple):
    """One row for each distinct event time of each stratum, earliest first.

    Stratum s has rows `first[s]` to `first[s + 1] - 1`. `events` and `at_risk` are indexed by
    arm, then row. `last` is the latest row at which each person is at risk, or -1 if there is
    none. A person censored at an event time is at risk at it, and a time of 0 is like any other.

    Intervals have an `entry` too: the latest row before they start, or -1. One is at risk at rows
    `entry + 1` to `last`, and both are -1 if it holds no event time.
    """

    first: NDArray[np.int64]
    time: Floats
    events: Floats
    at_risk: Floats
    last: NDArray[np.int32]
    entry: NDArray[np.int32] | None = None


def risk_sets(data: FollowUp, *, stratified: bool = False) -> RiskSets:
    if not stratified or data.stratum is None:
        return _one_stratum(data.time, data.status, data.arm, data.start)
    order = np.argsort(data.stratum, kind="stable")
    members = np.split(order, np.flatnonzero(np.diff(data.stratum[order])) + 1)
    start = data.start
    parts = [
        _one_stratum(data.time[i], data.status[i], data.arm[i], None if start is None else start[i])
        for i in members
    ]
    first = np.cumsum([0] + [part.time.size for part in parts])
    offset = np.repeat(first[:-1], [people.size for people in members])

    def joined(rows_by_part: list[NDArray[np.int32]]) -> NDArray[np.int32]:
        within, rows = np.concatenate(rows_by_part), np.empty(order.size, np.int32)
        rows[order] = np.where(within < 0, -1, within + offset)
        return rows

    entries = [part.entry for part in parts if part.entry is not None]
    return RiskSets(
        first,
        np.concatenate([part.time for part in parts]),
        np.concatenate([part.events for part in parts], axis=1),
        np.concatenate([part.at_risk for part in parts], axis=1),
        joined([part.last for part in parts]),
        joined(entries) if entries else None,
    )


def _one_stratum(
    time: Floats, status: NDArray[np.int8], arm: NDArray[np.int8], start: Floats | None = None
) -> RiskSets:
    # Only the events are sorted. Everyone else is placed among them through a table of buckets.
    event_times = _event_times(time, status)
    event_times.sort()
    sets = RiskSets(*_tabulate(event_times, time, status, arm))
    return sets if start is None else _entering_at(start, sets, arm)


def _entering_at(start: Floats, sets: RiskSets, arm: NDArray[np.int8]) -> RiskSets:
    """An interval is follow-up to its end, less follow-up that is censored at its start."""
    rows, entry = place(np.append(sets.time, np.inf), np.maximum(start, 0))
    entry[start < 0] = -1
    not_yet_in = _count(rows, entry, np.zeros_like(arm), arm)[1]
    never = entry == sets.last
    entry[never] = sets.last[never] = -1
    return sets._replace(at_risk=sets.at_risk - not_yet_in, entry=entry)


@kernel
def _tabulate(
    event_times: Floats, time: Floats, status: NDArray[np.int8], arm: NDArray[np.int8]
) -> tuple[NDArray[np.int64], Floats, Floats, Floats, NDArray[np.int32]]:
    rows, last = place(event_times, time)
    events, at_risk = _count(rows, last, status, arm)
    first = np.zeros(2, np.int64)
    first[1] = rows
    return first, event_times[:rows], events, at_risk, last


@kernel
def _event_times(time: Floats, status: NDArray[np.int8]) -> Floats:
    """Return the event times and then one infinity, which ends every search."""
    found = np.empty(time.size + 1)
    count = 0
    for i in range(time.size):
        found[count] = time[i]
        count += status[i] == EVENT
    found[count] = np.inf
    return found[: count + 1]


@kernel
def place(event_times: Floats, time: Floats) -> tuple[int, NDArray[np.int32]]:
    """Drop repeats from the sorted `event_times` in place. Return their number, and `last`."""
    rows = 0
    for k in range(1, event_times.size):
        rows += event_times[k] > event_times[rows]
        event_times[rows] = event_times[k]

    buckets = _BUCKETS_PER_TIME * rows
    latest = event_times[rows - 1] if rows else 0.0
    scale = buckets / max(latest, 1e-290)
    before = np.zeros(buckets + 2, np.uint32)
    for k in range(rows):
        before[np.uint32(event_times[k] * scale) + np.uint32(1)] += 1
    running = np.uint32(0)
    for b in range(before.size):
        running += before[b]
        before[b] = running

    last = np.empty(time.size, np.int32)
    for i in range(time.size):
        bucket = np.uint32(min(time[i], latest) * scale)
        low = before[bucket]
        low += np.uint32(event_times[low] <= time[i])
        if event_times[low] <= time[i]:  # a crowded bucket, which is rare
            high = np.uint64(before[bucket + np.uint32(1)])
            while low < high:
                middle = (low + high) >> np.uint32(1)
                if event_times[middle] <= time[i]:
                    low = middle + np.uint32(1)
                else:
                    high = middle
        last[i] = np.int32(low) - 1
    return rows, last


@kernel
def _count(
    rows: int, last: NDArray[np.int32], status: NDArray[np.int8], arm: NDArray[np.int8]
) -> tuple[Floats, Floats]:
    leaving = np.zeros((rows + 1, 2, 2), np.int32)  # by last + 1, arm, and whether by an event
    for i in range(last.size):
        leaving[np.uint32(last[i] + 1), np.uint8(arm[i]), np.uint8(status[i] == EVENT)] += 1
    events, at_risk = np.empty((2, rows)), np.empty((2, rows))
    for a in range(2):
        running = 0
        for k in range(rows - 1, -1, -1):
            running += leaving[k + 1, a, 0] + leaving[k + 1, a, 1]
            events[a, k], at_risk[a, k] = leaving[k + 1, a, 1], running
    return events, at_risk
