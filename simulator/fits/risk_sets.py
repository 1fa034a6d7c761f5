"""Who is at risk at each event time. Built once, and shared by every fit of the same data."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Floats
from ..compiled import kernel
from .follow_up import EVENT, FollowUp
from .ordering import Ordering

Counts = Floats | NDArray[np.int32]  # by arm and row, and weighted if they are floats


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
    events: NDArray[np.int32]
    at_risk: NDArray[np.int32]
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
    found = np.empty(time.size + 1)
    ordering = Ordering(found[: list_event_times(time, status, found)])
    last, rows = ordering.place(time), ordering.times.size
    events, at_risk = _counted(rows, last, status, arm)
    first = np.array((0, rows))
    if start is None:
        return RiskSets(first, ordering.times, events, at_risk, last)
    # An interval is follow-up to its end, less follow-up that is censored at its start.
    entry = ordering.place(np.maximum(start, 0))
    entry[start < 0] = -1
    at_risk -= _counted(rows, entry, np.zeros_like(arm), arm)[1]
    never = entry == last
    entry[never] = last[never] = -1
    return RiskSets(first, ordering.times, events, at_risk, last, entry)


def _counted(
    rows: int, last: NDArray[np.int32], status: NDArray[np.int8], arm: NDArray[np.int8]
) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """The events and the number at risk, by arm and row."""
    counts = np.empty(4 * rows + 1, np.int32)
    count_at_risk(ways_of_leaving(rows, last, status, arm), counts)
    at_risk, events = counts[:-1].reshape(2, 2, rows)
    return events, at_risk


def ways_of_leaving(
    rows: int, last: NDArray[np.int32], status: NDArray[np.int8], arm: NDArray[np.int8]
) -> NDArray[np.uint32]:
    """Each person's flat index in a table by whether they had the event, arm, and last row.

    One more entry, at the end, is for those who are never at risk.
    """
    ways = np.empty(last.size, np.uint32)
    fill_ways(np.uint32(rows), last, status, arm, ways)
    return ways


@kernel
def fill_ways(
    rows: np.uint32,
    last: NDArray[np.int32],
    status: NDArray[np.int8],
    arm: NDArray[np.int8],
    ways: NDArray[np.uint32],
) -> None:
    """With `rows` in 64 bits it takes 512-bit instructions, which slow some processors' clock."""
    for i in range(last.size):
        part = 2 * (status[i] == EVENT) + arm[i]
        ways[i] = np.uint32(part * rows + last[i]) if last[i] >= 0 else np.uint32(4 * rows)


@kernel
def list_event_times(time: Floats, status: NDArray[np.int8], found: Floats) -> int:
    events = 0
    for i in range(time.size):
        found[np.uint64(events)] = time[i]
        events += status[i] == EVENT
    return events


@kernel
def count_at_risk(ways: NDArray[np.uint32], counts: NDArray[np.int32]) -> None:
    """Count the `ways`, and then turn the numbers censored into the numbers at risk."""
    for way in range(counts.size):
        counts[way] = 0
    for i in range(ways.size):
        counts[ways[i]] += 1
    rows = np.uint64(counts.size // 4)
    control = intervention = 0
    for k in range(counts.size // 4 - 1, -1, -1):
        first, second = np.uint64(k), np.uint64(k) + rows
        control += counts[first] + counts[first + rows + rows]
        intervention += counts[second] + counts[second + rows + rows]
        counts[first], counts[second] = control, intervention
