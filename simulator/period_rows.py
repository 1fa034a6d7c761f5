"""A trial in periods as two-arm rows: one for each person and period, with strata by period."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..analytic.trial import Floats, Schedule
from .compiled import kernel, kernel_part
from .fits.follow_up import CENSORED, EveryEvent, FollowUp, Periods

Codes = NDArray[np.int32]

# Months. Within it of a switch is at the switch, and follow-up starts so long before time 0.
_INSTANT = 1e-9


def split_by_period(
    schedule: Schedule,
    arms: NDArray[np.int8],
    people: FollowUp,
    events: EveryEvent,
    sequence: NDArray[np.int8],
    entry: Floats,
) -> FollowUp:
    """`people` has a row a person, to their first event. `arms` are by sequence and period.

    The clock stays that of time since entry, and an event at the very moment of a switch belongs
    to the period before. Time and events in an unobserved period are left out, but a first event
    there still ends the time to a first event. Rows are in order of period, and then of person.
    """
    starts, keep, stratum = schedule.starts, schedule.at_switch == "keep", people.stratum
    of_cluster = np.zeros(people.clusters, np.int8)
    of_cluster[people.cluster] = sequence

    def rows(end: Floats, ending: NDArray[np.int8]) -> FollowUp:
        who, when, start, time, status, arm = _split(
            starts, keep, arms, sequence, entry, end, ending
        )
        return FollowUp(
            time=time,
            status=status,
            arm=arm,
            cluster=people.cluster.take(who),
            clusters=people.clusters,
            stratum=when if stratum is None else stratum.take(who) * arms.shape[1] + when,
            covariates=None if people.covariates is None else people.covariates.take(who, 0),
            start=None if keep else start,
            person=who,
            periods=Periods(when, of_cluster, arms),
        )

    def in_full() -> FollowUp:
        whole = rows(events.follow_up, np.full_like(people.status, CENSORED))
        assert whole.person is not None
        assert whole.periods is not None
        reports = entry, events.person, events.time
        row = _rows_of_events(starts, keep, whole.person, whole.periods.of_row, *reports)
        seen = row >= 0
        by_row = events._replace(
            follow_up=whole.time,
            person=row[seen],
            time=events.time[seen],
            type=events.type[seen],
            confirmed=events.confirmed[seen],
            pending=None if events.pending is None else events.pending[seen],
        )
        return replace(whole, events=by_row)

    return replace(rows(people.time, people.status), in_full=in_full)


@kernel_part
def period_at(starts: Floats, month: float) -> int:
    """`Schedule.period_at`, for kernels."""
    period, left = 0, starts.size
    while left > 1:
        half = left >> 1
        period += half * (starts[period + half] <= month)
        left -= half
    return period


@kernel_part
def _periods_of(starts: Floats, keep: bool, entry: float, time: float) -> tuple[int, int]:
    """The period of a person's entry, and that of this time since."""
    first = period_at(starts, entry + _INSTANT)
    return first, first if keep else max(first, period_at(starts, entry + time - _INSTANT))


@kernel
def _split(
    starts: Floats,
    keep: bool,
    arms: NDArray[np.int8],
    sequence: NDArray[np.int8],
    entry: Floats,
    end: Floats,
    ending: NDArray[np.int8],
) -> tuple[Codes, Codes, Floats, Floats, NDArray[np.int8], NDArray[np.int8]]:
    """Each row's person, period, start, time, status and arm."""
    first, last = np.empty(entry.size, np.int32), np.empty(entry.size, np.int32)
    next_row = np.zeros(starts.size + 1, np.int64)
    for i in range(entry.size):
        first[i], last[i] = _periods_of(starts, keep, entry[i], end[i])
        for period in range(first[i], last[i] + 1):
            next_row[period + 1] += arms[sequence[i], period] >= 0
    for period in range(starts.size):
        next_row[period + 1] += next_row[period]
    rows = next_row[-1]
    who, when = np.empty(rows, np.int32), np.empty(rows, np.int32)
    start, time = np.empty(rows), np.empty(rows)
    status, arm = np.empty(rows, np.int8), np.empty(rows, np.int8)
    for i in range(entry.size):
        for period in range(first[i], last[i] + 1):
            if arms[sequence[i], period] >= 0:
                row, ends = np.uint64(next_row[period]), period == last[i]
                next_row[period] += 1
                who[row], when[row], arm[row] = i, period, arms[sequence[i], period]
                start[row] = -_INSTANT if period == first[i] else starts[period] - entry[i]
                time[row] = end[i] if ends else starts[period + 1] - entry[i]
                status[row] = ending[i] if ends else CENSORED
    return who, when, start, time, status, arm


@kernel
def _rows_of_events(
    starts: Floats, keep: bool, who: Codes, when: Codes, entry: Floats, person: Codes, time: Floats
) -> Codes:
    """The row, among those of `_split`, in which each event falls, or −1 if it is unobserved."""
    found = np.empty(person.size, np.int32)
    for j in range(person.size):
        period = _periods_of(starts, keep, entry[person[j]], time[j])[1]
        row, left, wanted = 0, who.size, period * entry.size + person[j]
        while left > 1:
            half = left >> 1
            row += half * (when[row + half] * entry.size + who[row + half] <= wanted)
            left -= half
        found[j] = row if left and when[row] == period and who[row] == person[j] else -1
    return found
