"""REDCap's export with repeating instruments: a row for each person, then one for each repeat."""

from dataclasses import replace

import numpy as np

from .column import Findings, counted_rows
from .header import Wanted
from .snapshot_map import PERSON_DATES
from .table import DataTable

# The raw export's names, then those of the export with labels.
REDCAP_COLUMNS = {
    "instrument": Wanted(("redcap_repeat_instrument", "Repeat Instrument"), "", required=False),
    "instance": Wanted(("redcap_repeat_instance", "Repeat Instance"), "", required=False),
}


def is_redcap(table: DataTable) -> bool:
    return "instrument" in table and "instance" in table


def participant_rows(table: DataTable) -> DataTable:
    """The rows that are no repeat, and any repeat that holds a participant's dates."""
    filled = [~table[role].blank() for role in PERSON_DATES if role in table]
    return table.select(np.any([table["instance"].blank(), *filled], axis=0))


def event_rows(table: DataTable, findings: Findings) -> DataTable:
    """Every row of the instruments that hold events. The instance serves as the event's id."""
    fields = [role for role in ("date", "type", "adjudication") if role in table]
    filled = np.any([~table[role].blank() for role in fields], axis=0)
    repeat, instrument = ~table["instance"].blank(), table["instrument"].index
    keep = filled | (repeat & np.isin(instrument, instrument[filled & repeat]))
    if (other := table.rows[repeat & ~keep]).size:
        findings.notice(
            f"{table.file}: passed over {counted_rows(other)} of instruments that hold no events."
        )
    events = table.select(keep)
    if "event_id" in events or events["instance"].blank().all():
        return events
    return replace(events, columns={**events.columns, "event_id": events["instance"]})
