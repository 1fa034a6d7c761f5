"""The periods in `fit`'s table, and the schedule that its clusters show."""

import re
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from ....analytic.trial import Schedule
from ....analytic.trial.conditions import CONTROL, INTERVENTION, UNOBSERVED
from ....simulator.fits.follow_up import FollowUp, Periods
from ..scenario.schedule import MOST_PERIODS, MOST_SEQUENCES
from ..tables.codes import Groups, read_groups
from ..tables.periods import marks_the_end
from ..tables.repeats import first_with_same
from ..tables.signs import Codes, holding_several
from .people import RowsRead

_BEYOND_CHANCE = 0.001


@dataclass(frozen=True, slots=True)
class PeriodsSeen:
    """Those of a trial whose arms can be compared only by period. `of_row` holds their codes.

    There is a `schedule` if each cluster has one arm in each period.
    """

    labels: tuple[str, ...]
    of_row: Codes
    schedule: Schedule | None = None

    @property
    def in_order(self) -> bool:
        """Whether the labels sort as the calendar does: P1, P2 and 2022-03 do, and May does not."""
        forms = {re.sub(r"\d+", "#", label, count=1) for label in self.labels}
        return len(forms) == 1 or all(re.match(r"(19|20)\d\d\W*Q?\d", p) for p in self.labels)


def read_periods(reading: RowsRead, nested: bool) -> Groups | None:
    table = reading.table
    if "period" not in table:
        return None
    column, decline = table["period"], "--column period="
    periods = read_groups(column)
    order = periods.code.astype(float)
    if len(periods.labels) > MOST_PERIODS:
        column.query(
            f"it has {len(periods.labels):,} values, but the limit is {MOST_PERIODS} periods. "
            f"Number each row's period of the calendar, or give {decline} if this is not that."
        )
    elif "start" not in table and marks_the_end(order, reading.time, reading.arm):
        column.query(
            f"it rises with {table['time'].name}, so it seems to say when follow-up ended. Give "
            f"the period of entry, or a row for each period at risk, or else {decline}."
        )
    elif nested and table["stratum"].name == column.name:
        column.query(
            "a cluster is the same one in every period, so --nested would make the p-values too "
            f"small. Leave it out, or give {decline} if each period has other clusters."
        )
    return periods


def by_period(
    data: FollowUp, groups: Groups, clustered: bool
) -> tuple[FollowUp, PeriodsSeen | None]:
    """Stratify the rows by period too. That is all, if the arms' shares are alike throughout."""
    period, count = groups.code, len(groups.labels)
    if count < 2:
        return data, None
    seen = PeriodsSeen(groups.labels, period)
    crossed = period if data.stratum is None else data.stratum * count + period
    data = replace(data, stratum=np.unique(crossed, return_inverse=True)[1].astype(np.int32))
    if not clustered or holding_several(first_with_same(data.cluster, period), data.arm).size:
        return data, seen if _shares_change(period, data.arm) else None
    if not holding_several(data.cluster, data.arm).size:
        return data, None
    cells = np.full((data.clusters, count), -1, np.int8)
    cells[data.cluster, period] = data.arm
    negated, sequence = np.unique(-cells, axis=0, return_inverse=True)  # the first to switch leads
    if len(arms := -negated) > MOST_SEQUENCES:
        return data, seen
    names = np.array([CONTROL, INTERVENTION, UNOBSERVED])[arms].tolist()
    periods = Periods(period, sequence.ravel().astype(np.int8), arms)
    schedule = Schedule(tuple(map(tuple, names)), period=1.0)
    return replace(data, periods=periods), replace(seen, schedule=schedule)


def _shares_change(period: Codes, arm: Codes) -> bool:
    """By Pearson's test."""
    rows, share = np.bincount(period), arm.mean()
    gaps = (np.bincount(period, arm) - share * rows) ** 2 / (rows * share * (1 - share))
    return bool(chdtrc(rows.size - 1, gaps.sum()) < _BEYOND_CHANCE)
