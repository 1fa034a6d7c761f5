"""Sort the event times, and place everyone else among them, through one table of buckets."""

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Floats
from ..compiled import kernel

BUCKETS_A_TIME = 4
_MOVES_A_TIME = 4  # beyond this the buckets are so crowded that a general sort is faster


class Ordering:
    """`times` are the distinct ones of those given, earliest first."""

    __slots__ = "_before", "_ended", "_scale", "times"

    def __init__(self, times: Floats) -> None:
        self._before = np.empty(BUCKETS_A_TIME * times.size + 2, np.int32)
        while True:
            self._ended = np.empty(times.size + 2)  # by infinities, which end every search
            self._scale, in_order = bucket_sort(times, self._before, self._ended)
            if in_order:
                break
            times = np.unique(times)
        self.times = self._ended[:-2]

    def place(self, time: Floats) -> NDArray[np.int32]:
        """The position of the latest of `times` that is at or before each, or -1."""
        last = np.empty(time.size, np.int32)
        place_in_buckets(self._ended, self._before, self._scale, time, last)
        return last


@kernel
def bucket_sort(times: Floats, before: NDArray[np.int32], ended: Floats) -> tuple[float, bool]:
    """Fill `before` with the number in earlier buckets, and `ended` with the times in order.

    Return the buckets a unit of time, and whether that worked: not if times are tied or crowded.
    """
    latest = np.float64(1e-290).view(np.int64)
    for k in range(times.size):  # their bits are in the same order, and compare as vectors
        bits = np.float64(times[k]).view(np.int64)
        latest = bits if bits > latest else latest
    scale = (before.size - 2) / float(np.int64(latest).view(np.float64))
    for b in range(before.size):
        before[b] = 0
    for k in range(times.size):
        before[np.uint32(times[k] * scale)] += 1
    running = 0
    for b in range(before.size):
        running += before[b]
        before[b] = running
    for k in range(times.size - 1, -1, -1):
        time = times[np.uint64(k)]
        bucket = np.uint32(time * scale)
        before[bucket] -= 1
        ended[np.uint32(before[bucket])] = time
    ended[times.size] = ended[times.size + 1] = np.inf

    moves = _MOVES_A_TIME * times.size
    for k in range(times.size - 1):
        time = ended[k + 1]
        if time <= ended[k]:
            while k >= 0 and time < ended[k]:
                ended[k + 1] = ended[k]
                k, moves = k - 1, moves - 1
            if moves < 0 or (k >= 0 and time == ended[k]):
                return scale, False
            ended[k + 1] = time
    return scale, True


@kernel
def place_in_buckets(
    ended: Floats, before: NDArray[np.int32], scale: float, time: Floats, last: NDArray[np.int32]
) -> None:
    top, one = float(before.size - 2), np.uint64(1)
    for i in range(time.size):
        bucket = time[i] * scale
        last[i] = np.int32(bucket if bucket < top else top)
    for i in range(time.size):
        own = np.uint64(np.uint32(last[i]))
        low = np.uint64(np.uint32(before[own]))
        low += np.uint64(ended[low] <= time[i]) + np.uint64(ended[low + one] <= time[i])
        if ended[low] <= time[i]:  # a crowded bucket, which is rare
            high = np.uint64(before[own + one])
            while low < high:
                middle = (low + high) >> one
                if ended[middle] <= time[i]:
                    low = middle + one
                else:
                    high = middle
        last[i] = np.int32(low) - 1
