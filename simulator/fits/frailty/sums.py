"""The sums over people that the partial likelihood and its derivatives are made of.

Let P[t, c] count the people of cell c who are at risk at event t, less Efron's fraction of those
whose event is tied with it. P is never stored: running sums apply it in linear time.
"""

import numpy as np

from ....analytic.trial import Floats
from ...compiled import kernel
from .layout import Codes, Indices, Layout, Order, sum_by

_LANES = 8  # rows padded to a multiple of this are added wholly by vector instructions


def over_risk_sets(order: Order, by_cell: Floats) -> Floats:
    """Return P `by_cell`."""
    by_event = np.empty(order.row.size)
    _backwards(*order[:6], order.by_slot, _signed(order, by_cell), by_event)
    return by_event


def over_follow_up(
    layout: Layout, by_event: Floats, risk: Floats, whole: Floats
) -> tuple[Floats, Floats]:
    """Return `risk` × P' `by_event`, and what that leaves of `whole`, summed for each parameter."""
    order, sums = layout.order, np.zeros(layout.codes.size + layout.units.size)
    by_cell = np.zeros(2 * risk.size)
    _accumulate(order.first, order.row, order.fraction, by_event, order.by_slot)
    cells = layout.cluster, layout.design, risk, whole
    _collect(order.slot, order.cell, order.by_slot, *cells, by_cell, sums)
    return by_cell[: risk.size], sums


def over_pairs(
    order: Order, jump: Floats, risk: Floats, cluster: Codes, clusters: int, *, full: bool
) -> Floats:
    """Return H, where H + H' sums jump² r r' over events, and r holds each cluster's risk there.

    Unless `full`, return only its diagonal, as a column. A pair of people adds the product of their
    risks and the sum of jump² until the first of them leaves, so the cost is people × clusters.
    """
    shape = clusters, (-(-clusters // _LANES) * _LANES if full else 1)
    cluster = np.tile(cluster, 2) if order.late_entry else cluster
    people, squares = (order.slot, order.cell, cluster, _signed(order, risk)), jump * jump
    edges = order.start.take(order.first + order.first)
    _accumulate(order.first, order.row, order.fraction, squares, order.by_slot)
    halves = _pairs(shape, edges[:-1], edges[1:], order.by_slot, *people)
    if order.row.size > order.first[-1]:  # two tied events each lose Efron's fraction, not one
        by_slot = sum_by(2 * order.row, squares * order.fraction * (order.fraction - 1))
        tied = by_slot.nonzero()[0]
        halves += _pairs(shape, order.start[tied], order.start[tied + 1], by_slot, *people)
    return halves


def _signed(order: Order, by_cell: Floats) -> Floats:
    return np.concatenate((by_cell, -by_cell)) if order.late_entry else by_cell


@kernel
def _backwards(
    slot: Indices,
    cell: Indices,
    start: Indices,
    first: Indices,
    row: Indices,
    fraction: Floats,
    by_slot: Floats,
    signed: Floats,
    by_event: Floats,
) -> None:
    for s in range(first.size - 1):
        running, i, stop = 0.0, np.uint64(start[2 * first[s + 1]]), start[2 * first[s]]
        while i > stop:
            i -= np.uint64(1)
            running += signed[cell[i]]
            by_slot[slot[i]] = running
    tied = 0.0
    for t in range(row.size):
        own = np.uint32(2 * row[t])
        if fraction[t] and not fraction[t - 1]:
            tied = 0.0
            for person in range(start[own], start[own + 1]):
                tied += signed[cell[person]]
        by_event[t] = by_slot[own] - fraction[t] * tied


@kernel
def _accumulate(
    first: Indices, row: Indices, fraction: Floats, by_event: Floats, by_slot: Floats
) -> None:
    """Fill `by_slot` with sums over the events at which a person of each slot is at risk."""
    stratum, edge, running, missed = 0, first[0], 0.0, 0.0
    for t in range(row.size):
        if row[t] == edge:
            stratum, running = stratum + 1, 0.0
            edge = first[stratum]
        own, value = np.uint32(2 * row[t]), by_event[t]
        running += value
        missed = missed + fraction[t] * value if fraction[t] else 0.0
        by_slot[own], by_slot[np.uint32(own + 1)] = running - missed, running


@kernel
def _collect(
    slot: Indices,
    cell: Indices,
    by_slot: Floats,
    cluster: Codes,
    design: Floats,
    risk: Floats,
    whole: Floats,
    by_cell: Floats,
    sums: Floats,
) -> None:
    for i in range(slot.size):
        by_cell[cell[i]] += by_slot[slot[i]]
    clusters = sums.size - design.shape[0]
    for c in range(risk.size):
        by_cell[c] = risk[c] * (by_cell[c] - by_cell[risk.size + c])
        left = whole[c] - by_cell[c]
        sums[cluster[c]] += left
        for k in range(design.shape[0]):
            sums[clusters + k] += left * design[k, c]


@kernel
def _pairs(
    shape: tuple[int, int],
    starts: Indices,
    stops: Indices,
    by_slot: Floats,
    slot: Indices,
    cell: Indices,
    cluster: Codes,
    risk: Floats,
) -> Floats:
    """Add each pair within each run of people once, in the row of the one who leaves later."""
    clusters, width = shape
    # Made here, since numba aligns its arrays for vector instructions and NumPy does not.
    halves, earlier = np.zeros(shape), np.zeros(clusters + width)
    for run in range(starts.size):
        for i in range(starts[run], stops[run]):
            own, j = risk[cell[i]], np.uint64(cluster[cell[i]])
            share = own * by_slot[slot[i]]
            if width == 1:
                halves[j, 0] += own * (earlier[j] + 0.5 * share)
            else:
                for other in range(width):
                    halves[j, other] += own * earlier[other]
                halves[j, j] += 0.5 * own * share
            earlier[j] += share
        if run + 1 < starts.size:
            for i in range(starts[run], stops[run]):
                earlier[cluster[cell[i]]] = 0.0
    return halves
