"""From the rows of several arms to those of one contrast."""

from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..analytic.trial import Contrast, Schedule
from .fits.follow_up import EveryEvent, FollowUp


class Compared(NamedTuple):
    """The rows that a contrast keeps, and for those its 0/1 arm and its strata."""

    kept: NDArray[np.bool_]
    arm: NDArray[np.int8]
    stratum: NDArray[np.int32] | None


def compared(
    schedule: Schedule, contrast: Contrast, arm: NDArray[np.int8], stratum: NDArray[np.int32] | None
) -> Compared:
    """Each pair of arms has strata of its own, numbered after those of the pair before."""
    side, pairs = contrast.arms(schedule)[:, 0], contrast.pairs(schedule)
    kept = side[arm] >= 0
    if len(pairs) > 1:
        pair = np.zeros(side.size, np.int32)
        pair[pairs] = np.arange(len(pairs))[:, None]
        stratum = pair[arm] if stratum is None else pair[arm] * (stratum.max() + 1) + stratum
    return Compared(kept, side[arm[kept]], None if stratum is None else stratum[kept])


def renumbered(codes: NDArray[np.int32]) -> NDArray[np.int32]:
    """From 0, in the same order, with none unused."""
    return (np.cumsum(np.bincount(codes) > 0, dtype=np.int32) - 1)[codes]


def rows_compared(schedule: Schedule, contrast: Contrast, rows: FollowUp) -> FollowUp:
    """`rows` have each one's number among the schedule's arms as their `arm`."""
    kept, arm, stratum = compared(schedule, contrast, rows.arm, rows.stratum)
    parts = ((field.name, getattr(rows, field.name)) for field in fields(rows))
    own: dict[str, Any] = {k: v[kept] for k, v in parts if isinstance(v, np.ndarray)}
    own |= {"arm": arm, "stratum": stratum}
    own |= {
        k: renumbered(own[k]) for k in ("cluster", "stratum", "person") if own.get(k) is not None
    }
    events = rows.events and _events_of(rows.events, kept)
    return replace(rows, **own, clusters=int(own["cluster"].max(initial=-1)) + 1, events=events)


def _events_of(events: EveryEvent, kept: NDArray[np.bool_]) -> EveryEvent:
    own = kept[events.person]
    return events._replace(
        follow_up=events.follow_up[kept],
        person=(np.cumsum(kept, dtype=np.int32) - 1)[events.person[own]],
        time=events.time[own],
        type=events.type[own],
        confirmed=events.confirmed[own],
        pending=None if events.pending is None else events.pending[own],
    )
