"""A trial in periods as two-arm rows: one for each person and period, with strata by period."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..analytic.trial import Floats, Schedule
from .compiled import kernel, kernel_part
from .fits.follow_up import CENSORED, EveryEvent, FollowUp, Periods
from .selection import those_who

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
    of_cluster = _by_cluster(people.cluster, people.clusters, sequence)

    def rows(
        end: Floats, ending: NDArray[np.int8], in_full: Callable[[], FollowUp] | None
    ) -> FollowUp:
        who, when, start, time, status, arm, cluster = _split(
            starts, keep, arms, sequence, people.cluster, entry, end, ending
        )
        return FollowUp(
            time=time,
            status=status,
            arm=arm,
            cluster=cluster,
            clusters=people.clusters,
            stratum=when if stratum is None else stratum.take(who) * arms.shape[1] + when,
            covariates=None if people.covariates is None else people.covariates.take(who, 0),
            start=None if keep else start,
            person=who,
            periods=Periods(when, of_cluster, arms),
            in_full=in_full,
        )

    def in_full() -> FollowUp:
        whole = rows(events.follow_up, np.full_like(people.status, CENSORED), None)
        assert whole.person is not None
        assert whole.periods is not None
        reports = entry[events.person], events.person, events.time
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

    return rows(people.time, people.status, in_full)


@kernel_part
def periods_at(starts: Floats, entry: Floats, since: Floats, shift: float) -> Codes:
    """`Schedule.period_at`, of `entry` + `since` + `shift`. `since` may be empty."""
    month, period = np.empty(entry.size), np.zeros(entry.size, np.int32)
    for i in range(entry.size):
        month[i] = (entry[i] + since[i] if since.size else entry[i]) + shift
    for start in starts[1:]:  # counted, for vector instructions, which outrun a search
        for i in range(entry.size):
            period[i] += start <= month[i]
    return period


@kernel_part
def _periods_of(starts: Floats, keep: bool, entry: Floats, time: Floats) -> tuple[Codes, Codes]:
    """The period of each entry, and that of this time since."""
    first = periods_at(starts, entry, time[:0], _INSTANT)
    last = periods_at(starts, entry, time, -_INSTANT)
    for i in range(entry.size):
        last[i] = first[i] if keep else max(first[i], last[i])
    return first, last


@kernel
def _split(
    starts: Floats,
    keep: bool,
    arms: NDArray[np.int8],
    sequence: NDArray[np.int8],
    cluster: Codes,
    entry: Floats,
    end: Floats,
    ending: NDArray[np.int8],
) -> tuple[Codes, Codes, Floats, Floats, NDArray[np.int8], NDArray[np.int8], Codes]:
    """Each row's person, period, start, time, status, arm and cluster."""
    (first, last), most = _periods_of(starts, keep, entry, end), 0
    for i in range(entry.size):
        most += last[i] - first[i] + 1
    who, when, code = np.empty(most, np.int32), np.empty(most, np.int32), np.empty(most, np.int32)
    start, time = np.empty(most), np.empty(most)
    status, arm, rows = np.empty(most, np.int8), np.empty(most, np.int8), 0
    present = np.empty(entry.size, np.bool_)
    enters, ends = np.empty(most, np.bool_), np.empty(most, np.bool_)
    for period in range(starts.size):
        own, now = arms[:, period], np.int32(period)
        opens, closes = starts[period], starts[min(period + 1, starts.size - 1)]
        for i in range(entry.size):
            present[i] = (first[i] <= now) & (now <= last[i])
        for i in range(entry.size if own.min() < 0 else 0):
            present[i] &= own[np.uint8(sequence[i])] >= 0
        chosen, before = those_who(present), np.uint64(rows)
        rows += chosen.size
        for k in range(chosen.size):
            row, person = before + np.uint64(k), np.uint32(chosen[k])
            who[row], when[row], code[row] = person, period, cluster[person]
            arm[row] = own[np.uint8(sequence[person])]
            start[row], time[row], status[row] = entry[person], end[person], ending[person]
            enters[row], ends[row] = first[person] == now, last[person] == now
        for at in range(before, np.uint64(rows)):  # apart, for vector instructions
            since, stop, reason = start[at], time[at], status[at]
            start[at] = -_INSTANT if enters[at] else opens - since
            time[at] = stop if ends[at] else closes - since
            status[at] = reason if ends[at] else CENSORED
    kept = slice(rows)
    return who[kept], when[kept], start[kept], time[kept], status[kept], arm[kept], code[kept]


@kernel
def _by_cluster(cluster: Codes, clusters: int, sequence: NDArray[np.int8]) -> NDArray[np.int8]:
    found = np.zeros(clusters, np.int8)
    for i in range(cluster.size):
        found[np.uint32(cluster[i])] = sequence[i]
    return found


@kernel
def _rows_of_events(
    starts: Floats, keep: bool, who: Codes, when: Codes, entry: Floats, person: Codes, time: Floats
) -> Codes:
    """The row, among those of `_split`, in which each event falls, or −1 if it is unobserved."""
    period, found = _periods_of(starts, keep, entry, time)[1], np.empty(person.size, np.int32)
    for j in range(person.size):
        row, left, wanted = 0, who.size, (period[j] << 32) + person[j]
        while left > 1:
            half = left >> 1
            row += half * ((when[row + half] << 32) + who[row + half] <= wanted)
            left -= half
        found[j] = row if left and when[row] == period[j] and who[row] == person[j] else -1
    return found
