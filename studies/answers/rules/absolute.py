"""A real trial's absolute effects as rows, and the time to give them at if nobody named one."""

from collections.abc import Iterator, Sequence
from math import floor, nan

import numpy as np
import pandas as pd

from ....analytic.snapshot.tables import SnapshotTables
from ....analytic.trial import DAY, WEEK, Hypothesis, Time
from ....simulator.fits.absolute import Difference, Differences
from ....simulator.fits.follow_up import DEATH, FollowUp
from ....simulator.fits.measure import Measure
from ...output.spans import unit_for
from .conclusion import freedom_of

RISK, MEAN, DEATH_TIME = "risk_difference", "rmst_difference", "time_lost_to_death"
_STILL_AT_RISK = 0.1


def absolute_rows(
    data: FollowUp, times: Sequence[float], hypothesis: Hypothesis, grace: float = 0.0
) -> pd.DataFrame:
    """The restricted mean is the time less the area under the event's cumulative incidence."""
    event = Differences(data, grace=grace)
    death = Differences(data, "death", grace) if np.any(data.status == DEATH) else None

    def found(at: float) -> Iterator[tuple[str, Difference]]:
        yield RISK, event.risk(at)
        control, intervention, fit = event.time_lost(at)
        yield MEAN, Difference(at - control, at - intervention, fit._replace(coef=-fit.coef))
        if death:
            yield DEATH_TIME, death.time_lost(at)

    return pd.DataFrame(
        _row(name, at, each, hypothesis) for at in times for name, each in found(at)
    )


def _row(measure: str, at: float, found: Difference, hypothesis: Hypothesis) -> dict[str, object]:
    fit, most = found.fit, 1.0 if measure == RISK else at
    estimate, low, high = np.clip(Measure.DIFFERENCE.interval(fit, hypothesis), -most, most)
    return {
        "measure": measure,
        "at": float(at),
        "estimate": estimate,
        "se": fit.se,
        "low": low,
        "high": high,
        "freedom": freedom_of(fit),
        "control": found.control,
        "intervention": found.intervention,
        "number_needed": 1 / abs(estimate) if measure == RISK and round(estimate, 9) else nan,
    }


def median_rows(data: FollowUp, hypothesis: Hypothesis) -> pd.DataFrame:
    curves = Differences(data)
    return pd.DataFrame(
        {"arm": name, **curves.median(arm, hypothesis)._asdict()}
        for arm, name in enumerate(("control", "intervention"))
    )


def usual_time(tables: SnapshotTables, data: FollowUp) -> Time:
    """How long half could have been followed, or sooner if under a tenth are then at risk.

    It is rounded down, with a day's grace since dates are whole, to a time that both arms reach.
    """
    possible = np.minimum(tables.month - tables.people.entry, tables.design.longest_follow_up)
    reached = [data.time[data.arm == arm].max() for arm in (0, 1)]
    months = min(np.median(possible), np.quantile(data.time, 1 - _STILL_AT_RISK), *reached)
    months += 0.99 * DAY.months
    planned = tables.design.follow_up
    if isinstance(planned, Time) and planned <= months:
        return planned
    unit = WEEK if WEEK.months < months < 6 else unit_for(float(months))
    return Time(max(floor(months / unit.months), 1), unit)
