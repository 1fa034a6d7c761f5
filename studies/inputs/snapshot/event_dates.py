"""The day of each event: imputed where it is partial, and checked against the follow-up."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....analytic.snapshot.tables import Ending
from ..tables.column import DataColumn, Mask, counted_rows
from ..tables.dates import Days, iso_date, partial_dates, read_dates
from .map_file import SnapshotMap
from .people import ParticipantRows

_SHARE_OF_WINDOW = {"first": 0.0, "middle": 0.5, "last": 1.0}


class EventDays(NamedTuple):
    day: Days
    imputed: Mask


def read_event_days(
    column: DataColumn, person: NDArray[np.intp], people: ParticipantRows, plan: SnapshotMap
) -> EventDays:
    """`person` is -1 for an unknown id. An event before entry or after the last contact is
    no fault, unless so many precede entry that the dates may be misread.
    """
    entry, end = (np.append(days, np.nan)[person] for days in (people.entry, people.end))
    ending = np.append(people.ending, Ending.FOLLOWED)[person]
    first, last = partial_dates(column)
    imputed = ~np.isnan(first)
    day = _impute(first, last, entry, end, plan)
    whole = {"date": column.select(~imputed)}
    day[~imputed] = read_dates(whole, plan.date_settings("events"))["date"]
    column.query_missing()
    if imputed.any():
        column.notice(
            f"the date is partial in {counted_rows(column.rows[imputed])}. Each "
            f"was given the {plan.events.partial_dates} day of those that it allows within the "
            "person's follow-up. The map file's events.partial_dates sets the rule."
        )

    def query(wrong: Mask, what: str, when: Days, more: str = "") -> None:
        column.query_rows(
            wrong,
            lambda i: (
                f"is {what}, on {iso_date(when[i])} ({people.table.file}, row "
                f"{people.table.rows[person[i]]}). Correct one of the dates.{more}"
            ),
        )

    if 2 * np.count_nonzero(day < entry) > day.size and not plan.events.before_entry:
        more = (
            " Most events are, so check how the dates are written. If they are right, set "
            'before_entry = "set-aside" under [events] in the map file.'
        )
        query(day < entry, "before entry", entry, more)
    for cause in (Ending.DEATH, Ending.WITHDRAWAL):
        query((day > end) & (end >= entry) & (ending == cause), f"after {cause.name.lower()}", end)
    return EventDays(day, imputed)


def _impute(first: Days, last: Days, entry: Days, end: Days, plan: SnapshotMap) -> Days:
    """Of each window's days, only those within follow-up count, if there are any."""
    lock = plan.lock_date.toordinal()
    within = (first <= end) & (last >= entry)
    last = np.where(within, np.minimum(last, end), np.where(first > lock, last, last.clip(0, lock)))
    first = np.where(within, np.maximum(first, entry), first)
    return np.asarray(
        np.floor(first + _SHARE_OF_WINDOW[plan.events.partial_dates] * (last - first))
    )
