"""One data set, arranged once for the many passes of a frailty fit."""

from functools import lru_cache
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from ....analytic.trial import Floats
from ...compiled import kernel
from ..cells import cells_of
from ..follow_up import EVENT, FollowUp, Ties
from ..risk_sets import RiskSets

Indices = NDArray[np.uint32]  # unsigned, so that kernels need not test for negative indices
Codes = NDArray[np.intp]  # as NumPy wants its indices


class Order(NamedTuple):
    """The people who are ever at risk, in the order in which they leave.

    Row k of the risk sets has two slots: 2k for those whose event it is, and 2k + 1 for the
    others who are last at risk there. `slot` and `cell` have one entry a person, and `start` is
    the first person of each slot. `first` is the first row of each stratum with events. Each
    event has a `row`, and the `fraction` of that row's events that Efron takes as already gone.

    An interval with a late `entry` is follow-up to its end, less follow-up to its start. So it adds
    a person who leaves at its start and counts −1, and whose `cell` is its own plus the number of
    cells. `late_entry` says whether there can be any.

    The kernels' scratch space is `by_slot`.
    """

    slot: Indices
    cell: Indices
    start: Indices
    first: Indices
    row: Indices
    fraction: Floats
    late_entry: bool
    by_slot: Floats


class Layout(NamedTuple):
    """People of one cell share a cluster and all covariates, and so a hazard.

    `cluster`, `events` and the columns of `design` have one entry a cell. The rows of `design`
    are the arm and then the covariates, each divided by its range, which `units` holds. Clusters
    with nobody at risk are left out, and `codes` gives the original code of the others. `offset` is
    added to each cell's log hazard. Clusters that a chain of shared strata links are a `group`,
    which is named by one of them.
    """

    order: Order
    cluster: Codes
    events: Floats
    design: Floats
    units: Floats
    codes: Codes
    cluster_events: Floats
    offset: Floats
    group: Codes


def lay_out(
    data: FollowUp,
    sets: RiskSets,
    ties: Ties,
    covariates: Floats | None,
    offset: Floats | None = None,
) -> Layout:
    """An `offset` has one entry a row of the data, and comes with `covariates`, which are
    some of the data's.
    """
    if covariates is None:
        label, labels = data.cluster + data.cluster + data.arm, 2 * data.clusters
    else:
        label = cells_of(data, stratified=False).of_row
        labels = int(label[-1]) + 1
    order, member, events = _in_order(sets, data.status, label, labels, ties)

    design, units = np.subtract(data.arm.take(member), 0.5, dtype=np.float64)[None], ones(1)
    if covariates is not None:
        columns = np.vstack([design, covariates[member].T])
        low, units = columns.min(axis=1), np.ptp(columns, axis=1)
        units[units == 0] = 1.0
        design = np.ascontiguousarray((columns - low[:, None]) / units[:, None] - 0.5)

    code = data.cluster.take(member)
    codes = np.bincount(code).nonzero()[0]
    cluster = codes.searchsorted(code)
    offset = np.zeros(member.size) if offset is None else offset[member]
    group = np.zeros(codes.size, np.intp)
    if order.first.size > 2:
        group = np.arange(codes.size)
        _link(order.start.take(2 * order.first), order.cell, np.tile(cluster, 2), group)
    by_cluster = sum_by(cluster, events)
    return Layout(order, cluster, events, design, units, codes, by_cluster, offset, group)


@lru_cache(8)
def ones(size: int) -> Floats:
    """Shared and so read-only, since NumPy takes longer to make them than a step of the fit."""
    values = np.ones(size)
    values.flags.writeable = False
    return values


def sum_by(group: NDArray[np.integer], values: Floats) -> Floats:
    return cast(Floats, np.bincount(group, values))


def _in_order(
    sets: RiskSets, status: NDArray[np.int8], label: NDArray[np.int32], labels: int, ties: Ties
) -> tuple[Order, Codes, Floats]:
    """The order, and one member and the number of events of each cell: those of one `label`."""
    last, people, slots = sets.last, sets.last.size, 2 * sets.time.size
    if sets.entry is not None:
        last, label = np.concatenate((last, sets.entry)), np.tile(label, 2)
        status = np.concatenate((status, np.zeros_like(status)))
    start, cell_of = np.zeros(slots + 2, np.uint32), np.zeros(labels, np.uint32)
    member = np.empty(labels, np.intp)
    cells, kept, count = _count(last, status, label, start, cell_of, member)
    slot, cell = np.empty(kept, np.uint32), np.empty(kept, np.uint32)
    _place(last, status, label, people, cells, start, cell_of, slot, cell)

    row, fraction, events = np.empty(count, np.uint32), np.empty(count), np.zeros(cells)
    _list_events(start[:-1], cell, ties == "efron", row, fraction, events)
    first = np.array(sorted(set(sets.first.tolist())), np.uint32)
    scratch = np.empty(slots)
    order = Order(slot, cell, start[:-1], first, row, fraction, sets.entry is not None, scratch)
    return order, member[:cells], events


@kernel
def _link(edges: Indices, cell: Indices, cluster: Codes, group: Codes) -> None:
    """Join the groups of each stratum's people. A cluster points to an earlier one, or itself."""
    for s in range(edges.size - 1):
        root = -1
        for i in range(edges[s], edges[s + 1]):
            j = cluster[cell[i]]
            while group[j] != j:
                group[j] = group[group[j]]
                j = group[j]
            if root < 0 or j < root:
                root, j = j, (j if root < 0 else root)
            group[j] = root
    for j in range(group.size):
        group[j] = group[group[j]]


@kernel
def _count(
    last: NDArray[np.int32],
    status: NDArray[np.int8],
    label: NDArray[np.int32],
    start: Indices,
    cell_of: Indices,
    member: Codes,
) -> tuple[int, int, int]:
    """Return the numbers of cells, of people ever at risk, and of events.

    Slot s will begin at `start[s + 1]`. `cell_of` a label counts from 1, so that 0 is none yet.
    """
    cells = people = events = 0
    for i in range(last.size):
        if last[i] >= 0:
            start[np.uint32(2 * last[i] + (status[i] != EVENT) + 2)] += 1
            events += status[i] == EVENT
            if cell_of[np.uint32(label[i])] == 0:
                member[cells] = i
                cells += 1
                cell_of[label[i]] = cells
    for s in range(start.size):
        people += start[s]
        start[s] = people
    return cells, people, events


@kernel
def _place(
    last: NDArray[np.int32],
    status: NDArray[np.int8],
    label: NDArray[np.int32],
    first_entry: int,
    cells: int,
    start: Indices,
    cell_of: Indices,
    slot: Indices,
    cell: Indices,
) -> None:
    """Fill in `slot` and `cell`. From `first_entry` on, the arrays hold the starts of intervals."""
    for i in range(last.size):
        if last[i] >= 0:
            own = np.uint32(2 * last[i] + (status[i] != EVENT))
            place = start[own + 1]
            start[own + 1] += 1  # so it ends as the start of the next slot
            slot[place] = own
            cell[place] = cell_of[np.uint32(label[i])] - 1 + cells * (i >= first_entry)


@kernel
def _list_events(
    start: Indices, cell: Indices, efron: bool, row: Indices, fraction: Floats, events: Floats
) -> None:
    t = 0
    for k in range(start.size // 2):
        tied = np.int64(start[2 * k + 1] - start[2 * k])
        for gone in range(tied):
            row[t], fraction[t] = k, efron * gone / tied
            events[cell[start[2 * k] + gone]] += 1
            t += 1
