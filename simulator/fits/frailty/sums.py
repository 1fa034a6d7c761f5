"""The sums over people that the partial likelihood and its derivatives are made of.

Let P[t, c] count the people of cell c who are at risk at event t, less Efron's fraction of those
whose event is tied with it. P is never stored: running sums apply it in linear time.
"""

from math import log

import numpy as np

from ....analytic.trial import Floats
from ...compiled import kernel
from .layout import Codes, Indices, Order, sum_by

_LANES = 8  # rows padded to a multiple of this are added wholly by vector instructions


@kernel
def baseline(
    order: Order, cluster: Codes, risk: Floats, jump: Floats, expected: Floats, by_cluster: Floats
) -> float:
    """Fill in the baseline hazard's step at each event, and the expected events of each cell and
    each cluster. Return the sum of the steps' logarithms.
    """
    at_risk, product, logs = _over_risk_sets(order, risk), 1.0, 0.0
    for t in range(jump.size):
        jump[t] = 1 / at_risk[t]
        product *= jump[t]
        if not 1e-100 < product < 1e100:  # a logarithm for every few dozen, not for each
            product, logs = 1.0, logs + log(product)
    accrued = _over_follow_up(order, jump, risk.size)
    for c in range(risk.size):
        expected[c] = risk[c] * accrued[c]
        by_cluster[cluster[c]] += expected[c]
    return logs + log(product)


@kernel
def growth_of_expected(
    order: Order, risk: Floats, jump: Floats, expected: Floats, change: Floats, growth: Floats
) -> None:
    """Fill in how fast each cell's expected events grow as the log hazards move along `change`."""
    for c in range(risk.size):
        growth[c] = risk[c] * change[c]
    by_event = _over_risk_sets(order, growth)
    for t in range(jump.size):
        by_event[t] *= jump[t] * jump[t]
    accrued = _over_follow_up(order, by_event, risk.size)
    for c in range(risk.size):
        growth[c] = expected[c] * change[c] - risk[c] * accrued[c]


def over_pairs(
    order: Order, jump: Floats, risk: Floats, cluster: Codes, clusters: int, *, full: bool
) -> Floats:
    """Return H, where H + H' sums jump² r r' over events, and r holds each cluster's risk there.

    Unless `full`, return only its diagonal, as a column. A pair of people adds the product of their
    risks and the sum of jump² until the first of them leaves, so the cost is people × clusters.
    """
    shape = clusters, (-(-clusters // _LANES) * _LANES if full else 1)
    if order.late_entry:
        cluster, risk = np.tile(cluster, 2), np.concatenate((risk, -risk))
    halves = _pairs_at_risk(shape, order, jump, cluster, risk)
    if order.row.size > order.first[-1]:  # two tied events each lose Efron's fraction, not one
        excess = jump**2 * order.fraction * (order.fraction - 1)
        by_slot = sum_by(2 * order.row, excess)
        tied = by_slot.nonzero()[0]
        runs = order.start[tied], order.start[tied + 1]
        halves += _pairs(shape, order, *runs, by_slot, cluster, risk)
    return halves


@kernel
def _pairs_at_risk(
    shape: tuple[int, int], order: Order, jump: Floats, cluster: Codes, risk: Floats
) -> Floats:
    squares, edges = np.zeros(jump.size), np.zeros(order.first.size, np.uint32)
    for t in range(jump.size):
        squares[t] = jump[t] * jump[t]
    for s in range(edges.size):
        edges[s] = order.start[2 * order.first[s]]
    return _pairs(shape, order, edges[:-1], edges[1:], _accumulate(order, squares), cluster, risk)


@kernel
def _over_risk_sets(order: Order, by_cell: Floats) -> Floats:
    """Return P x, which has one entry an event."""
    slot, cell, _, first, row, fraction, _ = order
    signed, by_slot = np.zeros(2 * by_cell.size), np.zeros(2 * np.int64(first[-1]))
    for c in range(by_cell.size):
        signed[c], signed[by_cell.size + c] = by_cell[c], -by_cell[c]
    for i in range(slot.size):
        by_slot[slot[i]] += signed[cell[i]]
    for s in range(first.size - 1):
        running = 0.0
        for k in range(first[s + 1] - 1, first[s] - 1, -1):
            running += by_slot[np.uint32(2 * k)] + by_slot[np.uint32(2 * k + 1)]
            by_slot[np.uint32(2 * k + 1)] = running
    by_event = np.zeros(row.size)
    for t in range(row.size):
        own = np.uint32(2 * row[t])
        by_event[t] = by_slot[np.uint32(own + 1)] - fraction[t] * by_slot[own]
    return by_event


@kernel
def _accumulate(order: Order, by_event: Floats) -> Floats:
    """Sum over the events at which a person of each slot is at risk."""
    first, row, fraction = order.first, order.row, order.fraction
    by_slot = np.zeros(2 * np.int64(first[-1]))
    for t in range(row.size):
        own = np.uint32(2 * row[t])
        by_slot[own] -= fraction[t] * by_event[t]
        by_slot[np.uint32(own + 1)] += by_event[t]
    for s in range(first.size - 1):
        running = 0.0
        for k in range(first[s], first[s + 1]):
            running += by_slot[np.uint32(2 * k + 1)]
            by_slot[np.uint32(2 * k)] += running
            by_slot[np.uint32(2 * k + 1)] = running
    return by_slot


@kernel
def _over_follow_up(order: Order, by_event: Floats, cells: int) -> Floats:
    """Return P'x, which has one entry a cell."""
    slot, cell = order.slot, order.cell
    by_slot, signed = _accumulate(order, by_event), np.zeros(2 * cells)
    for i in range(slot.size):
        signed[cell[i]] += by_slot[slot[i]]
    for c in range(cells):
        signed[c] -= signed[cells + c]
    return signed[:cells]


@kernel
def _pairs(
    shape: tuple[int, int],
    order: Order,
    starts: Indices,
    stops: Indices,
    by_slot: Floats,
    cluster: Codes,
    risk: Floats,
) -> Floats:
    """Add each pair within each run of people once, in the row of the one who leaves later."""
    slot, cell, (clusters, width) = order.slot, order.cell, shape
    # Made here, since numba aligns its arrays for vector instructions and NumPy does not.
    halves, earlier = np.zeros(shape), np.zeros(clusters + width)
    for run in range(starts.size):
        for i in range(starts[run], stops[run]):
            own, j = risk[cell[i]], np.uint64(cluster[cell[i]])
            if width == 1:
                halves[j, 0] += own * earlier[j]
            else:
                for other in range(width):
                    halves[j, other] += own * earlier[other]
            share = own * by_slot[slot[i]]
            halves[j, np.uint32(j * (width > 1))] += 0.5 * own * share
            earlier[j] += share
        if run + 1 < starts.size:
            for i in range(starts[run], stops[run]):
                earlier[cluster[cell[i]]] = 0.0
    return halves
