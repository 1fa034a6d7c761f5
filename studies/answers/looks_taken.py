"""A real trial's looks, from the map file's plan and the data in hand."""

from ...analytic.snapshot.sequential import Course, course_of_looks
from ...analytic.snapshot.tables import SnapshotTables
from ...analytic.spending import LEAST_GAIN
from ..errors import InputError
from ..inputs.data.snapshot_looks import LooksMap, OutcomeLooks

CLOSE_GRACE = 1.0  # months, since the first entry may follow the planned opening by some weeks


def plan_of(tables: SnapshotTables, looks: LooksMap, outcome: str) -> OutcomeLooks | None:
    main = outcome == tables.main_outcome
    return looks.of(outcome, tables.design.target_events if main else None)


def course_at(
    tables: SnapshotTables,
    looks: LooksMap,
    outcome: str,
    *,
    events: int,
    information: float,
    final: bool,
    events_at_close: float | None = None,
) -> Course:
    """Every look's boundary. With no plan this look is the first, and the close the second."""
    unplanned = OutcomeLooks("events", events_at_close or events, [])
    unit, planned, earlier = plan_of(tables, looks, outcome) or unplanned
    now = events if unit == "events" else information
    if earlier and now - earlier[-1] <= LEAST_GAIN * now:
        raise InputError(
            f"The map file's looks.earlier_{unit}.{outcome} ends at {earlier[-1]:g}, but this "
            "snapshot has no more than that. List only the looks before this one, or wait for "
            "more data: a look with no new information can spend no alpha."
        )
    reached = [amount / planned for amount in (*earlier, now)]
    hypothesis = tables.design.hypothesis
    return course_of_looks(hypothesis, looks.spending, reached, looks.fractions, final=final)
