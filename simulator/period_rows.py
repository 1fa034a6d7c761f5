"""A trial in periods as two-arm rows: one for each person and period, with strata by period."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..analytic.trial import Floats, Schedule
from .fits.follow_up import CENSORED, EveryEvent, FollowUp, Periods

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
    first, keep = schedule.period_at(entry + _INSTANT), schedule.at_switch == "keep"

    def period_of(who: NDArray[np.int32] | slice, time: Floats) -> NDArray[np.intp]:
        if keep:
            return first[who]
        return np.maximum(schedule.period_at(entry[who] + time - _INSTANT), first[who])

    last, ending = (period_of(slice(None), time) for time in (events.follow_up, people.time))
    present = [
        np.flatnonzero((first <= period) & (period <= last) & (column >= 0)[sequence])
        for period, column in enumerate(arms.T)
    ]
    person = np.concatenate(present).astype(np.int32)
    period = np.repeat(np.arange(schedule.periods, dtype=np.int32), [*map(len, present)])
    of_cluster = np.zeros(people.clusters, np.int8)
    of_cluster[people.cluster] = sequence

    def rows(
        who: NDArray[np.int32], when: NDArray[np.int32], end: Floats, final: NDArray[np.intp]
    ) -> FollowUp:
        ends, entered = when == final[who], entry[who]
        start = np.where(when == first[who], -_INSTANT, schedule.starts[when] - entered)
        stratum = when if people.stratum is None else people.stratum[who] * arms.shape[1] + when
        return FollowUp(
            time=np.where(ends, end[who], schedule.starts.take(when + 1, mode="clip") - entered),
            status=np.where(ends, people.status[who], np.int8(CENSORED)),
            arm=arms[sequence[who], when],
            cluster=people.cluster[who],
            clusters=people.clusters,
            stratum=stratum,
            covariates=None if people.covariates is None else people.covariates[who],
            start=None if keep else start,
            person=who,
            periods=Periods(when, of_cluster, arms),
        )

    at_risk = period <= ending[person]
    to_first = rows(person[at_risk], period[at_risk], people.time, ending)
    whole = rows(person, period, events.follow_up, last)

    keys = period.astype(np.int64) * entry.size + person
    wanted = period_of(events.person, events.time) * entry.size + events.person
    row = np.searchsorted(keys, wanted)
    seen = np.append(keys, -1)[row] == wanted
    by_row = events._replace(
        follow_up=whole.time,
        person=row[seen].astype(np.int32),
        time=events.time[seen],
        type=events.type[seen],
        confirmed=events.confirmed[seen],
        pending=None if events.pending is None else events.pending[seen],
    )
    unended = np.full_like(whole.status, CENSORED)
    return replace(to_first, in_full=replace(whole, status=unended, events=by_row))
