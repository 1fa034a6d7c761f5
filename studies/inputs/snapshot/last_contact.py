"""What the events show about the end of follow-up: they end it, follow it, or dry up before it."""

from dataclasses import replace

import numpy as np
from scipy.special import pdtr

from ....analytic.snapshot.tables import Adjudication, Ending, SnapshotEvents, SnapshotPeople
from ...output.numbers import percent
from ..tables.column import Mask, counted_rows
from ..tables.table import DataTable
from .event_types import categories_of
from .events import ReportedEvents
from .map_file import SnapshotMap
from .people import ParticipantRows

_WINDOW = 1.0  # months
_LEAST_SHARE = 0.5  # of the usual rate: a hazard that falls with time rarely explains less
_BY_CHANCE = 0.001


def settle_follow_up(
    people: ParticipantRows, events: ReportedEvents, plan: SnapshotMap
) -> tuple[ParticipantRows, Mask, Mask]:
    """Where each person's follow-up ends, by the map's rules.

    Then the events up to the lock that count, and those of which the map does not say.
    """
    seen, rule = events.day <= plan.lock_date.toordinal(), plan.events.after_last_contact
    if not plan.design.recurrent:
        people, seen = _ended_by_event(people, events, seen, plan)
    late, none = seen & (events.day > people.end[events.person]), np.zeros_like(seen)
    if not late.any():
        return people, seen, none
    found = f"events after the last contact, in {counted_rows(events.table.rows[late])}"
    if rule != "keep":
        events.table.notice(f"set aside {found}, since others' events at such times are unknown.")
        return people, seen & ~late, none if rule else late
    events.table.notice(
        f"kept {found}, and followed each person to their last. That overstates the event "
        "rate, since those with no such event gain no follow-up."
    )
    end = people.end.copy()
    np.maximum.at(end, events.person[late], events.day[late])
    return replace(people, end=end), seen, none


def _ended_by_event(
    people: ParticipantRows, events: ReportedEvents, seen: Mask, plan: SnapshotMap
) -> tuple[ParticipantRows, Mask]:
    """Only category 1 ends follow-up, so that no outcome is censored by a lesser event."""
    confirmed = events.adjudication == Adjudication.CONFIRMED
    ends = seen & confirmed & (categories_of(events.final_type, plan) == 1)
    last = np.full(people.end.size, np.inf)
    np.minimum.at(last, events.person[ends], events.day[ends])
    cut, later = last < people.end, seen & (events.day > last[events.person])
    why = "after a person's event, in {rows}, since design.recurrent is false."
    people.table.notice_rows(cut, f"set aside follow-up, with any death or withdrawal, {why}")
    events.table.notice_rows(later, f"set aside further events {why}")
    ending = np.where(cut, Ending.FOLLOWED, people.ending).astype(np.int8)
    return replace(people, end=np.minimum(people.end, last), ending=ending), seen & ~later


def recurs(plan: SnapshotMap, people: SnapshotPeople, events: SnapshotEvents) -> bool:
    """As the map declares, or else unless follow-up ends at every event that is not refuted."""
    if "recurrent" in plan.design.model_fields_set:
        return plan.design.recurrent
    goes_on = events.time < people.follow_up[events.person]
    goes_on = goes_on[events.adjudication != Adjudication.REFUTED]
    return not goes_on.size or bool(goes_on.any())


def notice_silent_months(table: DataTable, people: SnapshotPeople, events: SnapshotEvents) -> None:
    """A last-known-alive date adds months in which nobody asked about events.

    At a steady rate, a person's events lie evenly over their follow-up. The arms are pooled.
    """
    months = people.follow_up[events.person]
    judged = (people.ending[events.person] == Ending.FOLLOWED) & (months > _WINDOW)
    expected = np.sum(_WINDOW / months[judged])
    seen = np.count_nonzero((months - events.time)[judged] < _WINDOW)
    if seen < _LEAST_SHARE * expected and pdtr(seen, expected) < _BY_CHANCE:
        table.notice(
            f"in the month before each person's last contact, events come at only "
            f"{percent(seen / expected, 0)} of their usual rate. The last contact may be the date "
            "last known alive, or recent events may not be entered yet. Either dilutes the event "
            "rate. Use the date up to which events were last asked about and recorded."
        )
