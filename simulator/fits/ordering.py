"""Place many times among the sorted event times, through a table of buckets."""

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Floats
from ..compiled import kernel_part

_BUCKETS_A_TIME = 4

# The distinct times, and two infinities that end every search; the number of them before each
# bucket; and the buckets a unit of time.
Grid = tuple[Floats, NDArray[np.uint32], float]


@kernel_part
def grid_of(ordered: Floats) -> Grid:
    """`ordered` must be sorted, finite and at least 0."""
    buckets = _BUCKETS_A_TIME * ordered.size
    times, before = np.empty(ordered.size + 2), np.zeros(buckets + 2, np.uint32)
    scale = buckets / (ordered[-1] + 1e-290) if ordered.size else 0.0
    count, latest = 0, -1.0
    for time in ordered:
        if time > latest:
            times[count] = latest = time
            before[np.uint32(time * scale) + 1] += 1
            count += 1
    times[count] = times[count + 1] = np.inf
    running = 0
    for bucket in range(before.size):
        running += before[bucket]
        before[bucket] = running
    return times[: count + 2], before, scale


@kernel_part
def place(grid: Grid, time: Floats) -> NDArray[np.int32]:
    """The position of the latest of the grid's times that is at or before each, or -1."""
    times, before, scale = grid
    last, top, one = np.empty(time.size, np.int32), float(before.size - 2), np.uint64(1)
    for i in range(time.size):  # apart, for vector instructions
        bucket = time[i] * scale if time[i] > 0 else 0.0
        last[i] = np.int32(bucket if bucket < top else top)
    for i in range(time.size):
        own = np.uint64(np.uint32(last[i]))
        low = np.uint64(before[own])
        low += np.uint64(times[low] <= time[i]) + np.uint64(times[low + one] <= time[i])
        if times[low] <= time[i]:  # a crowded bucket, which is rare
            high = np.uint64(before[own + one])
            while low < high:
                middle = (low + high) >> one
                if times[middle] <= time[i]:
                    low = middle + one
                else:
                    high = middle
        last[i] = np.int32(low) - 1
    return last
