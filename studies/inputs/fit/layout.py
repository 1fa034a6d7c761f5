"""From the rows of `fit`'s table to those that the methods take: a person or interval each."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ....analytic.snapshot.tables import taken
from ....analytic.trial import Floats
from ....simulator.fits.follow_up import FollowUp
from ..limits import EVENTS, PERSON_VALUES
from ..tables.codes import UNKNOWN, Groups
from ..tables.column import Mask
from ..tables.repeats import first_with_same
from .people import RowsRead, person_column


def lay_out(
    reading: RowsRead, start: Floats | None, clusters: Groups | None, count: Floats
) -> tuple[NDArray[np.intp], FollowUp, tuple[str, ...]]:
    """The table's row behind each of the follow-up's, the follow-up, and its clusters' labels.

    A row is repeated as often as its count says. Anyone without a cluster is one.
    """
    row, copy = _repeated(count.astype(np.intp))
    owner = np.arange(row.size)
    if start is not None and reading.person is not None:
        owner = first_with_same(reading.person[row], copy)
    is_first = owner == np.arange(row.size)
    owner, shared = (np.cumsum(is_first) - 1)[owner].astype(np.int32), not is_first.all()

    cluster = clusters.code[row] if clusters else np.full(row.size, UNKNOWN, np.int32)
    alone = cluster == UNKNOWN
    labels: list[str] = []
    if clusters:
        own = clusters.select(row[~alone])  # a cluster whose counts are all 0 is no cluster
        cluster[~alone], labels = own.code, list(own.labels)
    cluster[alone] = len(labels) + (np.cumsum(alone[is_first]) - 1)[owner[alone]]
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
    terms_kept = np.column_stack(terms)[among_complete[row[keep]]]
    return replace(_taken(data, keep), covariates=terms_kept)


def an_interval_an_event(data: FollowUp, events: Floats, place: str) -> FollowUp:
    """Each row cut into equal intervals. Only a model of counts may read them: it adds them up."""
    EVENTS.check(place, float(events.sum()))
    pieces = np.maximum(events, 1).astype(np.intp)
    row, piece = _repeated(pieces)
    data = _taken(data, row)
    begin = 0.0 if data.start is None else data.start
    width = (data.time - begin) / pieces[row]
    person = row.astype(np.int32) if data.person is None else data.person
    return replace(
        data, start=begin + piece * width, time=begin + (piece + 1) * width, person=person
    )


def _repeated(copies: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The row behind each copy, and which of that row's copies it is, from 0."""
    row = np.repeat(np.arange(copies.size), copies)
    return row, np.arange(row.size) - (np.cumsum(copies) - copies)[row]


def _taken(data: FollowUp, rows: NDArray[np.bool_ | np.intp]) -> FollowUp:
    periods = data.periods and data.periods._replace(of_row=data.periods.of_row[rows])
    return replace(taken(data, rows), periods=periods)
