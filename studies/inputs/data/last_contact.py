"""What the events show about the last contact: some follow it, or too few lead up to it."""

from dataclasses import replace

import numpy as np
from scipy.special import pdtr

from ....analytic.snapshot.tables import Ending, SnapshotEvents, SnapshotPeople
from ...output.numbers import percent
from .column import Findings, Mask, counted_rows
from .snapshot_events import ReportedEvents
from .snapshot_map import SnapshotMap
from .snapshot_people import ParticipantRows

_WINDOW = 1.0  # months
_LEAST_SHARE = 0.5  # of the usual rate: a hazard that falls with time rarely explains less
_BY_CHANCE = 0.001


def settle_late_events(
    file: str,
    people: ParticipantRows,
    events: ReportedEvents,
    plan: SnapshotMap,
    findings: Findings,
) -> tuple[ParticipantRows, Mask]:
    """The people, with any longer follow-up, and the events to set aside before the lock."""
    late = (events.day > people.end[events.person]) & (events.day <= plan.lock_date.toordinal())
    if not late.any():
        return people, late
    found = f"events after the last contact, in {counted_rows(events.rows[late])}"
    if plan.events.after_last_contact != "keep":
        findings.notice(
            f"{file}: set aside {found}, since others' events at such times are unknown."
        )
        return people, late
    findings.notice(
        f"{file}: kept {found}, and followed each person to their last. That overstates the event "
        "rate, since those with no such event gain no follow-up."
    )
    end = people.end.copy()
    np.maximum.at(end, events.person[late], events.day[late])
    return replace(people, end=end), np.zeros_like(late)


def notice_silent_months(
    file: str, people: SnapshotPeople, events: SnapshotEvents, findings: Findings
) -> None:
    """A last-known-alive date adds months in which nobody asked about events.

    At a steady rate, a person's events lie evenly over their follow-up. The arms are pooled.
    """
    months = people.follow_up[events.person]
    judged = (people.ending[events.person] == Ending.FOLLOWED) & (months > _WINDOW)
    expected = np.sum(_WINDOW / months[judged])
    seen = np.count_nonzero((months - events.time)[judged] < _WINDOW)
    if seen < _LEAST_SHARE * expected and pdtr(seen, expected) < _BY_CHANCE:
        findings.notice(
            f"{file}: in the month before each person's last contact, events come at only "
            f"{percent(seen / expected, 0)} of their usual rate. The last contact may be the date "
            "last known alive, or recent events may not be entered yet. Either dilutes the event "
            "rate. Use the date up to which events were last asked about and recorded."
        )
