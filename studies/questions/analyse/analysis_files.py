"""The rows that were analysed, in the forms that `fit` reads."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ....analytic.snapshot.tables import Ending, SnapshotTables
from ....simulator.fits.follow_up import CENSORED, DEATH, EVENT, FollowUp
from ...answers.rules.analysis import person_of
from .effects import Final

# Of the longest follow-up. R's aeqSurv and `fit` tie times within 1.5e-8 of the mean time.
_MOMENT = 1e-7


def analysis_files(final: Final) -> dict[str, pd.DataFrame]:
    """Times are in months. People, clusters and periods are numbered from 1."""
    files, tables = {}, final.tables
    for ways in final.outcomes:
        name, data = ways.outcome.name, ways.usual.data
        first = pd.DataFrame({"time": data.time, "status": data.status})
        if data.start is not None:
            first.insert(0, "start", data.start.clip(0))
        files[f"first_events/{name}.csv"] = first.join(_owners(tables, data))
        if tables.design.recurrent:
            whole = data.in_full() if data.in_full else data
            intervals = _intervals(tables, whole).join(_owners(tables, whole))
            files[f"every_event/{name}.csv"] = intervals.reset_index(drop=True)
    return files


def _owners(tables: SnapshotTables, data: FollowUp) -> pd.DataFrame:
    """All that is said of each row, but for its times and status."""
    table, stratum = pd.DataFrame({"arm": data.arm, "id": person_of(data) + 1}), data.stratum
    if tables.people.cluster is not None:
        table["cluster"] = data.cluster + 1
    if data.periods:
        table["period"] = data.periods.of_row + 1
        stratum = stratum if stratum is None else stratum // data.periods.arms.shape[1]
    if tables.people.stratum is not None:
        table["stratum"] = np.array(tables.stratum_names, dtype=object)[stratum]
    if data.covariates is not None:
        table[list(tables.covariate_names)] = data.covariates
    return table


def _intervals(tables: SnapshotTables, data: FollowUp) -> pd.DataFrame:
    """Indexed by row. No interval may be empty, so one day's events are set a moment apart."""
    events = data.events
    assert events
    counted = events.confirmed & events.counted[events.type]
    rows = pd.DataFrame({"row": events.person[counted], "time": events.time[counted]})
    same_day = rows.groupby(["row", "time"])
    before, after = same_day.cumcount(), same_day.cumcount(ascending=False)
    moment = _MOMENT * max(events.follow_up.max(), 1)
    rows["time"] += moment * np.where(rows["time"] > 0, -after, before + 1)
    ends = {
        "row": np.arange(data.arm.size),
        "time": events.follow_up,
        "status": _ends(tables, data),
    }
    rows = pd.concat([rows.assign(status=EVENT), pd.DataFrame(ends)], ignore_index=True)
    rows = rows.sort_values("row", kind="stable").set_index("row")
    start = rows.groupby("row")["time"].shift().to_numpy()
    opens = 0.0 if data.start is None else data.start.clip(0)[rows.index]
    rows.insert(0, "start", np.where(np.isnan(start), opens, start))
    return rows[rows["start"] < rows["time"]]


def _ends(tables: SnapshotTables, data: FollowUp) -> NDArray[np.int64]:
    """Whether each row's whole follow-up ends in death."""
    assert data.events
    people, person = tables.people, person_of(data)
    last = data.events.follow_up == people.follow_up[person]
    return np.where((people.ending[person] == Ending.DEATH) & last, DEATH, CENSORED)
