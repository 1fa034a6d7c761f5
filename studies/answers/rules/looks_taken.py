"""A real trial's looks, from the map file's plan and the data in hand."""

from math import log

import numpy as np
from scipy.special import ndtr, stdtrit

from ....analytic.snapshot.sequential import CourseOfLooks, course_of_looks, stagewise
from ....analytic.snapshot.tables import PooledTables, SnapshotTables
from ....analytic.spending import LEAST_GAIN
from ....analytic.trial import Design, Hypothesis, normal_deviate
from ....simulator.fits.follow_up import Fit, Status
from ...errors import InputError
from ...inputs.snapshot.looks import LooksMap, OutcomeLooks
from ...inputs.snapshot.map_file import DAYS_A_MONTH
from .conclusion import AfterLooks, Ratio

_MOST_GRACE = 1.0  # months, since the first entry may follow the planned opening by some weeks
_GRACE_SHARE = 0.05  # of a short trial's length
_LEAST_GRACE = 1.001 / DAYS_A_MONTH  # dates are whole days


def has_reached_close(plan: Design, month: float, last_entry: float, events: int) -> bool:
    """`events` are the main outcome's confirmed first events.

    Months count from the first entry. With a fixed follow-up, a trial may be over before its
    duration, but not while late entrants are still being followed.
    """
    close = _nearly(plan.duration)
    if span := plan.follow_up:
        close = min(close, max(_nearly(plan.enrollment.period + span), last_entry + _nearly(span)))
    has_its_events = plan.close_at_events is not None and events >= plan.close_at_events
    return has_its_events or month >= close


def _nearly(months: float) -> float:
    return months - max(min(_GRACE_SHARE * months, _MOST_GRACE), _LEAST_GRACE)


def is_last_look(tables: PooledTables, looks: LooksMap) -> bool:
    """By the map, the calendar or the planned events. It reads no arm."""
    plans = {name: plan for name in tables.outcomes if (plan := plan_of(tables, looks, name))}
    main, last_entry = tables.design.main_outcome, float(tables.people.entry.max())

    def events(name: str) -> int:
        return np.unique(tables.events.person[tables.counted_events(tables.outcomes[name])]).size

    spent = [
        p.unit == "events" and events(n) >= (1 - LEAST_GAIN) * p.final for n, p in plans.items()
    ]
    closed = has_reached_close(tables.design, tables.month, last_entry, events(main))
    return tables.final or closed or (bool(spent) and all(spent))


def plan_of(tables: PooledTables, looks: LooksMap, outcome: str) -> OutcomeLooks | None:
    main = outcome == tables.design.main_outcome
    return looks.of(outcome, tables.design.close_at_events if main else None)


def course_at(
    tables: SnapshotTables,
    looks: LooksMap,
    outcome: str,
    events: int,
    information: float,
    *,
    final: bool,
    events_at_close: float | None = None,
) -> CourseOfLooks:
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


def after_looks(
    hypothesis: Hypothesis, course: CourseOfLooks | None, tested: Fit, estimate: Fit
) -> AfterLooks | None:
    """None unless there were earlier looks, and this one is the last or crosses its boundary."""
    if not (course and course.now) or (tested.status or estimate.status) is not Status.OK:
        return None
    z = float(normal_deviate(tested.p, tested.z))
    if not (course.is_final or hypothesis.rejections(z, course.critical[course.now]).either):
        return None

    def as_t(deviate: float) -> float:
        return float(
            np.copysign(stdtrit(estimate.freedom, float(ndtr(-min(abs(deviate), 37)))), deviate)
        )

    # The test may be another than the estimate's own. Its z then sets the scale, where it can.
    found, null = stagewise(hypothesis, course, z), log(hypothesis.null_ratio)
    distance = estimate.coef - null
    se = distance / as_t(z) if abs(z) > 1 and distance * z > 0 else estimate.se
    ratios = (np.exp(null + se * (as_t(z) - as_t(z - mean))) for mean in found[1:])
    return AfterLooks(Ratio(*map(float, ratios)), found.p, found.mean)
