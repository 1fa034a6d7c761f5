"""From the rows of `fit`'s table to those that the methods take: a person or interval each."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....analytic.trial import Floats
from ....simulator.fits.follow_up import FollowUp
from ..limits import PERSON_VALUES
from ..tables.codes import UNKNOWN, Groups
from ..tables.column import Mask
from ..tables.repeats import first_with_same
from ..tables.signs import Codes
from .people import RowsRead, person_column


def lay_out(
    reading: RowsRead,
    start: Floats | None,
    person: Codes | None,
    clusters: Groups | None,
    count: Floats,
) -> tuple[NDArray[np.intp], FollowUp, tuple[str, ...]]:
    """The table's row behind each of the follow-up's, the follow-up, and its clusters' labels.

    A row is repeated as often as its count says. Anyone without a cluster is one.
    """
    copies = count.astype(np.intp)
    row = np.repeat(np.arange(copies.size), copies)
    owner = np.arange(row.size)
    if start is not None and person is not None:
        copy = owner - np.repeat(np.cumsum(copies) - copies, copies)
        owner = first_with_same(person[row], copy)
    is_first = owner == np.arange(row.size)
    owner, shared = (np.cumsum(is_first) - 1)[owner].astype(np.int32), not is_first.all()

    cluster = clusters.code[row] if clusters else np.full(row.size, UNKNOWN, np.int32)
    alone = cluster == UNKNOWN
    # A cluster whose counts are all 0 is no cluster.
    used, cluster[~alone] = np.unique(cluster[~alone], return_inverse=True)
    labels = [clusters.labels[code] for code in used] if clusters else []
    cluster[alone] = used.size + (np.cumsum(alone[is_first]) - 1)[owner[alone]]
    if clusters or shared:
        column, rows = person_column(reading.table), reading.table.rows
        labels += [
            column.value(i) if column else f"row {rows[i]}" for i in row[alone & is_first].tolist()
        ]
    data = FollowUp(
        reading.time[row],
        reading.status[row],
        reading.arm[row],
        cluster,
        clusters=int(cluster.max(initial=-1)) + 1,
        stratum=None if reading.stratum is None else reading.stratum[row],
        start=None if start is None else start[row],
        person=owner if shared else None,
    )
    return row, data, tuple(labels)


def with_covariates(
    data: FollowUp, row: NDArray[np.intp], terms: Sequence[Floats], complete: Mask
) -> FollowUp:
    """The follow-up of the table's `complete` rows, for which the `terms` are given."""
    PERSON_VALUES.check(f"{row.size:,} rows × {len(terms)} terms", row.size * len(terms))
    keep, among_complete = complete[row], np.cumsum(complete) - 1
    parts = {field.name: getattr(data, field.name) for field in fields(data)}
    kept: dict[str, Any] = {k: v[keep] for k, v in parts.items() if isinstance(v, np.ndarray)}
    if data.periods:
        kept["periods"] = data.periods._replace(of_row=data.periods.of_row[keep])
    return replace(data, **kept, covariates=np.column_stack(terms)[among_complete[row[keep]]])
