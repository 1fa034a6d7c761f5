"""The rows that were analysed, in the forms that `fit` reads."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ....analytic.snapshot.tables import Ending, SnapshotTables
from ....simulator.fits.follow_up import CENSORED, DEATH, EVENT
from .effects import OutcomeEffect

# Of the longest follow-up. R's aeqSurv and `fit` tie times within 1.5e-8 of the mean time.
_MOMENT = 1e-7


def analysis_files(
    tables: SnapshotTables, effects: Sequence[OutcomeEffect]
) -> dict[str, pd.DataFrame]:
    """Times are in months. People and clusters are numbered from 1."""
    people, files = _people(tables), {}
    for effect in effects:
        name, data = effect.outcome.name, effect.data
        first = pd.DataFrame({"time": data.time, "status": data.status})
        files[f"first_events/{name}.csv"] = first.join(people)
        if tables.design.recurrent:
            intervals = _intervals(tables, effect)
            files[f"every_event/{name}.csv"] = intervals.join(people).reset_index(drop=True)
    return files


def _people(tables: SnapshotTables) -> pd.DataFrame:
    people = tables.people
    table = pd.DataFrame({"arm": people.arm, "id": np.arange(1, people.arm.size + 1)})
    if people.cluster is not None:
        table["cluster"] = people.cluster + 1
    if people.stratum is not None:
        table["stratum"] = np.array(tables.stratum_names, dtype=object)[people.stratum]
    if people.covariates is not None:
        table[list(tables.covariate_names)] = people.covariates
    return table


def _intervals(tables: SnapshotTables, effect: OutcomeEffect) -> pd.DataFrame:
    """Indexed by person. No interval may be empty, so one day's events are set a moment apart."""
    people, events = tables.people, tables.events
    counted = tables.counted_events(effect.outcome)
    rows = pd.DataFrame({"person": events.person[counted], "time": events.time[counted]})
    same_day = rows.groupby(["person", "time"])
    before, after = same_day.cumcount(), same_day.cumcount(ascending=False)
    moment = _MOMENT * max(people.follow_up.max(), 1)
    rows["time"] += moment * np.where(rows["time"] > 0, -after, before + 1)
    ends = {
        "person": np.arange(people.arm.size),
        "time": people.follow_up,
        "status": np.where(people.ending == Ending.DEATH, DEATH, CENSORED),
    }
    rows = pd.concat([rows.assign(status=EVENT), pd.DataFrame(ends)], ignore_index=True)
    rows = rows.sort_values("person", kind="stable").set_index("person")
    rows.insert(0, "start", rows.groupby("person")["time"].shift(fill_value=0.0))
    return rows[rows["start"] < rows["time"]]
