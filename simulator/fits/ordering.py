"""Sort the event times of each stratum, and place other times among them, by a table of buckets."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Floats
from ..compiled import kernel_part

Codes = NDArray[np.int32]
_BUCKETS_A_TIME = 4
_BITS = 30  # of a share of the latest time
_CROWDED = 12  # times in a bucket, beyond which insertion alone is slow


class TimeGrid(NamedTuple):
    """`times` are in order of stratum and time, and `order` says which event each is.

    An infinity closes each stratum, and so ends every search. Stratum s has the events from
    `first[s]` to `first[s + 1] - 1`, which thus stand s places further on. `before` counts the
    places before each bucket, and `scale` takes the latest time to 1.
    """

    first: NDArray[np.int64]
    times: Floats
    order: NDArray[np.uint32]
    before: NDArray[np.uint32]
    scale: float


@kernel_part
def grid_of(when: Floats, stratum: Codes, strata: int) -> TimeGrid:
    """The times must be finite and at least 0. With one stratum, `stratum` may be empty."""
    first, latest = np.zeros(strata + 1, np.int64), 0.0
    first[1] = when.size - stratum.size
    for code in stratum:
        first[np.uint32(code + 1)] += 1
    for s in range(strata):
        first[s + 1] += first[s]
    for time in when:
        latest = time if time > latest else latest
    scale, one, two = 1 / (latest + 1e-290), np.uint64(1), np.uint64(2)
    bucket = _buckets(when, stratum, first, scale)

    # Counted two places on, so that dealing the times out leaves each bucket's start in its place.
    before = np.zeros(_BUCKETS_A_TIME * when.size + 2 * strata + 2, np.uint32)
    fullest = running = np.uint32(0)
    for own in bucket:
        before[np.uint32(own) + two] += 1
        fullest = max(fullest, before[np.uint32(own) + two])
    for s in range(strata):
        before[_BUCKETS_A_TIME * first[s + 1] + 2 * s + 3] += 1
    for b in range(before.size):
        running = before[b] = np.uint32(running + before[b])
    times, order = np.empty(when.size + strata), np.empty(when.size + strata, np.uint32)
    for j in range(when.size):
        place = before[np.uint32(bucket[j]) + one]
        before[np.uint32(bucket[j]) + one] += 1
        times[place], order[place] = when[j], j
    for s in range(strata):
        times[first[s + 1] + s] = np.inf
        before[_BUCKETS_A_TIME * first[s + 1] + 2 * s + 2] += 1
        _shell_sort(times, order, first[s] + s, first[s + 1] + s, fullest)
    return TimeGrid(first, times, order, before, scale)


@kernel_part
def look_up(grid: TimeGrid, time: Floats, stratum: Codes, by_place: Codes) -> Codes:
    """For each time, `by_place` at the first place of its stratum that holds a later one."""
    times, before, one = grid.times, grid.before, np.uint64(1)
    found = _buckets(time, stratum, grid.first, grid.scale)
    for i in range(time.size):
        own, sought = np.uint64(np.uint32(found[i])), time[i]
        low = np.uint64(before[own])
        low += np.uint64(times[low] <= sought)
        low += np.uint64(times[low] <= sought)
        if times[low] <= sought:  # a crowded bucket, which is rare
            high = np.uint64(before[own + one])
            while low < high:
                middle = (low + high) >> one
                if times[middle] <= sought:
                    low = middle + one
                else:
                    high = middle
        found[i] = by_place[low]
    return found


@kernel_part
def _buckets(time: Floats, stratum: Codes, first: NDArray[np.int64], scale: float) -> Codes:
    """A stratum has a few for each of its events, one for the latest, and one for its infinity."""
    bucket = np.empty(time.size, np.int32)
    width = float(1 << _BITS if stratum.size else _BUCKETS_A_TIME * first[1])
    for i in range(time.size):  # apart, for vector instructions, which need no branch
        share = time[i] * scale if time[i] > 0 else 0.0
        bucket[i] = np.int32((share if share < 1 else 1.0) * width)
    for i in range(min(stratum.size, time.size)):
        s = np.uint32(stratum[i])
        start, stop = _BUCKETS_A_TIME * first[s], _BUCKETS_A_TIME * first[s + np.uint32(1)]
        bucket[i] = start + 2 * stratum[i] + (bucket[i] * (stop - start) >> _BITS)
    return bucket


@kernel_part
def _shell_sort(
    times: Floats, order: NDArray[np.uint32], start: int, stop: int, fullest: np.uint32
) -> None:
    """No time is further from its place than the `fullest` bucket is long."""
    gap = int(fullest) // 3 | 1 if fullest > _CROWDED else 1
    while True:
        step, lowest = np.uint64(gap), np.uint64(start + gap)
        for place in range(lowest, np.uint64(stop)):
            if times[place - step] > times[place]:
                time, event, free = times[place], order[place], np.uint64(place)
                while free >= lowest and times[free - step] > time:
                    times[free], order[free] = times[free - step], order[free - step]
                    free -= step
                times[free], order[free] = time, event
        if gap == 1:
            return
        gap = 2 * gap // 5 | 1
