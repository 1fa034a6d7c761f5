"""REDCap's export: a row for each person, or each of their visits, and one for each repeat."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..tables.codes import row_keys
from ..tables.dates import DateSettings, read_dates
from ..tables.header import Wanted, name_key
from ..tables.repeats import best_rows, first_with_same
from ..tables.table import DataTable
from .map_file import PERSON_DATES

# The raw export's names, then those of the export with labels.
REDCAP_COLUMNS = {
    "instrument": Wanted(("redcap_repeat_instrument", "Repeat Instrument"), "", required=False),
    "instance": Wanted(("redcap_repeat_instance", "Repeat Instance"), "", required=False),
    "visit": Wanted(("redcap_event_name", "Event Name"), "", required=False),
}


def is_redcap(table: DataTable) -> bool:
    """Any table might have an Event Name, so that alone does not show it."""
    raw = "visit" in table and name_key(table["visit"].name).startswith("redcap")
    return raw or ("instrument" in table and "instance" in table)


def is_redcaps_own(name: str) -> bool:
    """Whether the column says which visit or repeat a row is."""
    return any(name_key(name) in map(name_key, own.names) for own in REDCAP_COLUMNS.values())


def visits(table: DataTable) -> NDArray[np.object_]:
    """Each row's visit. Instances start again at each."""
    if "visit" in table and is_redcap(table):
        return row_keys(table["visit"])
    return np.full(table.rows.size, "", dtype=object)


def participant_rows(table: DataTable, settings: DateSettings) -> DataTable:
    """From the rows that are no repeat, and any repeat that holds a participant's dates."""
    if "instance" in table:
        filled = [~table[role].blank() for role in PERSON_DATES if role in table]
        table = table.select(np.any([table["instance"].blank(), *filled], axis=0))
    return _joined_visits(table, settings)


def _joined_visits(table: DataTable, settings: DateSettings) -> DataTable:
    """One row a person: each field from the visit that has it, and the latest last contact."""
    person = first_with_same(row_keys(table["id"]))
    first = person == np.arange(person.size)
    dates = {role: table[role].quiet() for role in PERSON_DATES if role in table}
    contact, columns = read_dates(dates, settings)["last_contact"], {}
    for role, column in table.columns.items():
        filled = ~column.blank()
        rank = filled.astype(float)
        if role == "last_contact":  # an unreadable date wins, and is queried with the other dates
            rank = np.where(filled, np.nan_to_num(contact, nan=np.inf), 0)
        source = best_rows(person, -rank)
        if role != "last_contact" and not is_redcaps_own(column.name):
            keys = row_keys(column)
            cause = "differs from an earlier visit of the same person. Correct one."
            if role == "cluster":
                cause += " For someone who moved, keep the cluster at randomisation."
            column.query_rows(filled & (keys != keys[source]), cause)
        taken = replace(column, rows=column.rows[source], index=column.index[source])
        columns[role] = taken.select(first)
    return replace(table.select(first), columns=columns)


def event_rows(table: DataTable) -> DataTable:
    """Every row of the forms that hold events. The instance serves as the event's id."""
    fields = [
        role for role in ("date", "type", "adjudication", "adjudicated_type") if role in table
    ]
    filled = np.any([~table[role].blank() for role in fields], axis=0)
    if "instrument" not in table or "instance" not in table:
        return table.select(filled)
    # Where a whole visit repeats, its rows name no instrument. It holds other forms too, so an
    # empty row there is an undated event only if the visit is mostly for events.
    repeat, whole_visit = ~table["instance"].blank(), table["instrument"].blank()
    form = first_with_same(
        repeat, table["instrument"].index, np.where(whole_visit, visits(table), "")
    )
    share = pd.Series(filled).groupby(form).transform("mean").to_numpy()
    keep = filled | (repeat & (share > np.where(whole_visit, 0.5, 0)))
    table.notice_rows(repeat & ~keep, "passed over {rows} of instruments that hold no events.")
    events = table.select(keep)
    if "event_id" in events or events["instance"].blank().all():
        return events
    return events.reading("event_id", events["instance"].filled_in("0"))  # 0 is no repeat
