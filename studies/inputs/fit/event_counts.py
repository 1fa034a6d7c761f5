"""A count of events in each row's time at risk, in place of a status."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from ....analytic.trial import Floats
from ....simulator.fits.follow_up import FollowUp
from ..limits import EVENTS
from ..tables.column import Findings
from ..tables.numbers import read_numbers
from ..tables.table import DataTable


def read_event_counts(
    table: DataTable, at_risk: Floats, decimal: str | None, findings: Findings
) -> Floats:
    column = table["events"]
    events = read_numbers(column, decimal, table.separator, findings)
    cause = "is not a whole number of events, 0 or more. Give the count, and not a rate."
    findings.query_rows(column, (events < 0) | (events % 1 > 0), cause)
    cause = "counts events in a row with no time at risk. Correct the time."
    findings.query_rows(column, (events > 0) & (at_risk == 0), cause)
    return events


def an_interval_an_event(data: FollowUp, events: Floats, place: str) -> FollowUp:
    """Each row cut into equal intervals. Only a model of counts may read them: it adds them up."""
    EVENTS.check(place, float(events.sum()))
    pieces = np.maximum(events, 1).astype(np.intp)
    row = np.repeat(np.arange(pieces.size), pieces)
    piece = np.arange(row.size) - (np.cumsum(pieces) - pieces)[row]
    begin = np.zeros(pieces.size) if data.start is None else data.start
    width = ((data.time - begin) / pieces)[row]
    parts = {field.name: getattr(data, field.name) for field in fields(data)}
    rows: dict[str, Any] = {k: v[row] for k, v in parts.items() if isinstance(v, np.ndarray)}
    rows.setdefault("person", row.astype(np.int32))
    rows |= {"start": begin[row] + piece * width, "time": begin[row] + (piece + 1) * width}
    return replace(data, **rows)
