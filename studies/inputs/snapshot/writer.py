"""A snapshot's files under the default names, in the form that `read_snapshot` reads."""

from collections.abc import Mapping
from dataclasses import asdict
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ....analytic.snapshot.tables import Adjudication, Ending, SnapshotTables
from ....analytic.trial import DEFINITIONS, Design
from ..scenario import Scenario
from ..scenario.from_snapshot import trial_keys
from ..scenario.schedule import CELLS
from ..settings_file import to_toml
from ..times import as_typed
from .map_file import DAYS_A_MONTH, MAP_NAME, follows_calendar

START_DATE = date(2020, 1, 1)
_PLAN = "plan.toml"
_RESULTS = {code: code.name.lower() for code in Adjudication} | {Adjudication.NOT_ADJUDICATED: ""}
_MAP = """\
# The map that `ascertain interim` and `analyse` read, beside participants.csv and events.csv.
format = 1
{name}lock_date = {lock_date}  # records after this day are set aside

# The trial as planned. Bare times are in months, and the hazard ratio is the hypothesised one.
# The event is "bad", as a fall is, or "good", as recovery is. If not recurrent, it ends follow-up.
{design}
# Category 1: an outcome that the intervention cannot make more visible.
# Category 2: an outcome that it can. The revised definition drops these.
# Category 3: no outcome, but the intervention can turn it into category 2.
# A type that has other codes in your data lists them, as in codes = ["fracture", 11].
{types}
{further}# For your own tables, give whatever differs from the names in these files. For example:
#
# [participants]
# file = "subjects.xlsx"
# date_order = "day-first"
# columns = {{ id = "subject", cluster = "practice", entry_date = "randomised" }}
#
# [events]
# file = "falls.sas7bdat"
# columns = {{ id = "subject", date = "fall_date" }}
#
# [codes]
# control = "A"
# confirmed = 1
# refuted = [2, 3]
"""


def snapshot_contents(
    tables: SnapshotTables, scenario: Scenario | None = None
) -> dict[str, str | pd.DataFrame]:
    """Month 0 begins on START_DATE. Each time becomes the day on which it falls.

    The `scenario` goes with them, if the map's own keys cannot describe it.
    """
    plan = {_PLAN: scenario.to_toml()} if scenario and _changes_with_time(scenario.design) else {}
    kinds = zip(tables.design.type_names, tables.type_categories, strict=True)
    text = _MAP.format(
        lock_date=_dates(np.array([tables.month]))[0],
        name=to_toml({"name": tables.name}) if tables.name else "",
        design=to_toml({"design": planned_keys(tables) | ({"scenario": _PLAN} if plan else {})}),
        further=_further_settings(tables),
        types=to_toml({"types": {name: {"category": int(number)} for name, number in kinds}}),
    )
    rows = {"participants.csv": _participants(tables), "events.csv": _events(tables)}
    return {**rows, MAP_NAME: text, **plan}


def _changes_with_time(design: Design) -> bool:
    steady = design.enrollment.rates.is_constant and design.baseline.is_constant
    return not (steady and design.effect.is_one)


def planned_keys(tables: SnapshotTables) -> dict[str, object]:
    """The map's [design]."""
    keys, (control, intervention) = trial_keys(tables.design), tables.design.clusters.people_by_arm
    targets = {"target_control": control, "target_intervention": intervention}
    if not tables.design.schedule.is_parallel:
        return _given(keys | {"start_date": START_DATE, "final": tables.final or None})
    return _given(keys | targets | {"final": tables.final or None})


def _given(settings: dict[str, object]) -> dict[str, object]:
    return {key: value for key, value in settings.items() if value not in (None, "", (), {})}


def _further_settings(tables: SnapshotTables) -> str:
    outcomes = {
        name: _given({"label": outcome.label})
        if name in (*DEFINITIONS, "primary")
        else _given(asdict(outcome) | {"name": None})
        for name, outcome in tables.outcomes.items()
    }
    analysis = {
        "method": tables.design.analysis,
        "stratum": "stratum" if tables.stratum_names else None,
        "covariates": tables.covariate_names,
    }
    sections: dict[str, Mapping[str, object]] = {
        "schedule": _schedule(tables.design),
        "outcomes": outcomes,
        "analysis": analysis,
    }
    if (design := tables.design).schedule.has_several_arms:
        analysis |= {"arms": design.schedule.arms[1:], "multiplicity": design.multiplicity}
        sections["contrasts"] = {
            each.name: {"treated": each.treated, "reference": each.reference}
            for each in design.contrasts
        }
    text = to_toml(_given({name: _given({**keys}) for name, keys in sections.items()}))
    return text and f"{text}\n"


def _schedule(design: Design) -> dict[str, object]:
    """A simulated month is of a fixed length, and the calendar's is not."""
    schedule, marks = design.schedule, {cell: mark for mark, cell in CELLS.items()}
    if schedule.is_parallel:
        return {}
    in_days = f"{schedule.period * DAYS_A_MONTH:.10g} days"
    return {
        "period": in_days if follows_calendar(schedule.period) else as_typed(schedule.period),
        "sequences": ["".join(marks[cell] for cell in row) for row in schedule.sequences],
        "at_switch": schedule.at_switch,
    }


def _dates(months: NDArray[np.float64]) -> NDArray[np.object_]:
    days = np.floor(months * DAYS_A_MONTH + 1e-6)  # a whole day must survive its trip into months
    distinct, index = np.unique(days.astype("timedelta64[D]"), return_inverse=True)
    return np.array((np.datetime64(START_DATE) + distinct).astype(str), dtype=object)[index]


def _participants(tables: SnapshotTables) -> pd.DataFrame:
    people = tables.people
    end = _dates(people.entry + people.follow_up)
    table = pd.DataFrame(
        {
            "id": np.arange(1, people.arm.size + 1),
            **({} if people.cluster is None else {"cluster": people.cluster + 1}),
            **(
                {"arm": np.array(tables.design.schedule.arms, dtype=object)[people.arm]}
                if tables.design.schedule.is_parallel
                else {"sequence": people.arm + 1}
            ),
            "entry_date": _dates(people.entry),
            "last_contact": end,
            "death_date": np.where(people.ending == Ending.DEATH, end, ""),
            "withdrawal_date": np.where(people.ending == Ending.WITHDRAWAL, end, ""),
        }
    )
    if people.stratum is not None:
        table["stratum"] = np.array(tables.stratum_names, dtype=object)[people.stratum]
    if people.covariates is not None:
        table[list(tables.covariate_names)] = people.covariates
    return table


def _events(tables: SnapshotTables) -> pd.DataFrame:
    events = tables.events
    return pd.DataFrame(
        {
            "event_id": np.arange(1, events.person.size + 1),
            "id": events.person + 1,
            "date": _dates(tables.people.entry[events.person] + events.time),
            "type": np.array(tables.design.type_names, dtype=object)[events.type],
            "adjudication": pd.Series(events.adjudication).map(_RESULTS),
        }
    )
