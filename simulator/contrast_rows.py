"""From a trial's people and events, simulated or real, to the two-arm rows that every fit takes."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..analytic.trial import Contrast, Floats, Schedule
from .arm_rows import rows_compared
from .compiled import kernel
from .fits.follow_up import CENSORED, DEATH, EVENT, EveryEvent, FollowUp
from .period_rows import split_by_period

_arms = cache(Contrast.arms)


class Followed(NamedTuple):
    """One row a person. `sequence` is a row of the schedule. The rest are as in `FollowUp`.

    A trial in periods needs each person's `entry`, in months from the start of the first.
    """

    sequence: NDArray[np.int8]
    died: NDArray[np.bool_]
    cluster: NDArray[np.int32]
    clusters: int
    stratum: NDArray[np.int32] | None
    covariates: Floats | None
    entry: Floats | None = None


def contrast_rows(
    schedule: Schedule, contrast: Contrast, people: Followed, events: EveryEvent
) -> FollowUp:
    """Time to each person's first event that counts, with every event beside it.

    `events` are in order of person and time.
    """
    if schedule.has_several_arms:
        pooled = people._replace(sequence=np.minimum(people.sequence, 1))
        rows = contrast_rows(Schedule(), Contrast(), pooled, events)
        return rows_compared(schedule, contrast, replace(rows, arm=people.sequence))
    sequence, died, cluster, clusters, stratum, covariates, entry = people
    reports = events.person, events.time, events.type, events.confirmed, events.counted
    time, status = _to_first_outcome(events.follow_up, died, *reports)
    arm = 1 - sequence if schedule.arms[0] in contrast.treated else sequence
    rows = FollowUp(time, status, arm, cluster, clusters, stratum, covariates, events=events)
    if schedule.is_parallel:
        return rows
    assert entry is not None
    return split_by_period(schedule, _arms(contrast, schedule), rows, events, sequence, entry)


@kernel
def _to_first_outcome(
    follow_up: Floats,
    died: NDArray[np.bool_],
    person: NDArray[np.int32],
    event_time: Floats,
    reported_type: NDArray[np.int32],
    confirmed: NDArray[np.bool_],
    counted: NDArray[np.bool_],
) -> tuple[Floats, NDArray[np.int8]]:
    """Each person's time and status."""
    time, status = np.empty(died.size), np.empty(died.size, np.int8)
    for i in range(died.size):
        time[i], status[i] = follow_up[i], DEATH if died[i] else CENSORED
    outcomes, found = np.empty(person.size, np.uint32), 0
    for j in range(person.size):  # with no branch, which the processor could not predict
        outcomes[np.uint64(found)] = j
        found += confirmed[j] & counted[np.uint32(reported_type[j])]
    for k in range(found - 1, -1, -1):  # so that a person's first is written last
        event = outcomes[k]
        own = np.uint32(person[event])
        time[own], status[own] = event_time[event], EVENT
    return time, status
