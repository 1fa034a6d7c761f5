"""Times in `fit`'s table: which of them tie, and whether a person's intervals can all be true."""

import numpy as np
import pandas as pd

from ....analytic.trial import Floats
from ....simulator.fits.follow_up import CENSORED, DEATH
from ..tables.column import counted_rows
from ..tables.numbers import read_times
from ..tables.repeats import first_with_same
from ..tables.signs import holding_several, previous_rows
from ..tables.table import DataTable
from .people import RowsRead, way_out

_ROUNDING = float(np.sqrt(np.finfo(float).eps))


def read_clock(table: DataTable) -> tuple[Floats, Floats | None]:
    """Each row's time, and its start if rows have one."""
    roles = [role for role in ("time", "start") if role in table]
    times = np.array([read_times(table[r]) for r in roles])
    time, *start = _tie_rounded(times, table)
    return time, start[0] if start else None


def _tie_rounded(times: Floats, table: DataTable) -> Floats:
    """Give times that differ only by rounding error the least of their values.

    The tolerance is that of aeqSurv in R's survival: absolute, or relative to the mean time.
    """
    distinct = np.unique(times[~np.isnan(times)])
    if distinct.size < 2:
        return times
    apart = np.diff(distinct) > _ROUNDING * max(1.0, float(np.abs(distinct).mean()))
    if apart.all():
        return times
    kept = distinct[np.append(True, apart)]
    table.notice(
        f"times that differ only by rounding error were tied, as in R, which left "
        f"{kept.size:,} distinct times of {distinct.size:,}."
    )
    return np.where(np.isnan(times), times, kept[np.searchsorted(kept, times, "right") - 1])


def set_apart(reading: RowsRead, start: Floats) -> tuple[Floats, Floats]:
    """The time and start, with a moment at risk for each event or death in a row of no length.

    A person's earlier events of that time move back to make room, or at time 0 all move on.
    """
    time = reading.time
    instant = (start == time) & (reading.status != CENSORED)
    if not instant.any():
        return time, start
    person = np.arange(time.size) if reading.person is None else reading.person
    rows = np.flatnonzero(instant | (start < time))
    rows = rows[np.lexsort((reading.status[rows], instant[rows]))]
    same_time = pd.Series(rows).groupby(first_with_same(person[rows], time[rows]))
    later = np.zeros(time.size)
    later[rows] = same_time.cumcount(ascending=False)
    at_zero = np.bincount(person, instant & (time == 0), time.size)[person]
    gaps = np.diff(np.unique([time, start]))
    moment = np.min(gaps[gaps > 0], initial=1) / 1000 / (later.max() + 1)
    reading.table.notice(
        f"in {counted_rows(reading.table.rows[instant])}, an event or death "
        "comes as the interval starts, as a second event of one day does. Each was counted, a "
        "moment apart."
    )
    return (
        time + moment * (at_zero * (time == 0) - later),
        start + moment * (at_zero * (start == 0) - instant * (later + 1)),
    )


def check_intervals(reading: RowsRead, start: Floats) -> None:
    table, time, column = reading.table, reading.time, reading.table["start"]
    column.query_rows(
        start > time,
        f"is after the row's {table['time'].name}. An interval at risk runs from its start to a "
        "later time on the same clock. If the time is the interval's length, add the start to it.",
    )
    if (person := reading.person) is None:
        return
    if "period" not in table and holding_several(person, reading.arm).size:
        table["arm"].notice("some people change arm, so it varies with time.")
    previous = previous_rows(person, np.where(start < time, start, np.nan))
    follows = (previous >= 0) & (start < time)
    overlaps = follows & (start < time[previous])
    advice = way_out(reading, column, person) if overlaps.any() else ""
    column.query_rows(
        overlaps,
        lambda i: (
            f"overlaps the same person's interval in row {column.rows[previous[i]]}, which ends at "
            f"{time[previous[i]]:g}. A person is at risk only once at a time. {advice}"
        ),
    )
    column.query_rows(
        follows & ~overlaps & (reading.status[previous] == DEATH),
        lambda i: (
            f"comes after the same person's death in row {column.rows[previous[i]]}. Correct it, "
            "or check --status."
        ),
    )
