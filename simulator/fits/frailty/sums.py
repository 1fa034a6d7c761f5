"""The sums over people that the partial likelihood and its derivatives are made of.

Let P[t, c] count the people of cell c who are at risk at event t, less Efron's fraction of those
whose event is tied with it. P is never stored: running sums apply it in linear time.
"""

from math import log

import numpy as np

from ....analytic.trial import Floats
from ...compiled import kernel, kernel_part
from .layout import Codes, Indices, Order, sum_by

_LANES = 8  # rows padded to a multiple of this are added wholly by vector instructions


@kernel
def baseline(
    order: Order, cluster: Codes, risk: Floats, jump: Floats, expected: Floats, by_cluster: Floats
) -> float:
    """Fill in the baseline hazard's step at each event and each cell's expected events, and add
    those up by cluster. Return the sum of the steps' logarithms.
    """
    _over_risk_sets(order, risk, jump)
    product, logs = 1.0, 0.0
    for t in range(jump.size):
        jump[t] = 1 / jump[t]
        product *= jump[t]
        if not 1e-100 < product < 1e100:  # a logarithm for every few dozen, not for each
            product, logs = 1.0, logs + log(product)
    _over_follow_up(order, jump, expected)
    for c in range(risk.size):
        expected[c] *= risk[c]
        by_cluster[cluster[c]] += expected[c]
    return logs + log(product)


def growth_of_expected(
    order: Order, risk: Floats, jump: Floats, expected: Floats, change: Floats
) -> Floats:
    """Return how fast each cell's expected events grow as the log hazards move along `change`."""
    growth = risk * change
    _grow(order, risk, jump, expected, change, np.empty(jump.size), growth)
    return growth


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
    people, squares = (order.slot, order.cell, cluster, risk), jump * jump
    edges = order.start.take(order.first + order.first)
    _accumulate(order, squares)
    halves = _pairs(shape, edges[:-1], edges[1:], order.by_slot, *people)
    if order.row.size > order.first[-1]:  # two tied events each lose Efron's fraction, not one
        by_slot = sum_by(2 * order.row, squares * order.fraction * (order.fraction - 1))
        tied = by_slot.nonzero()[0]
        halves += _pairs(shape, order.start[tied], order.start[tied + 1], by_slot, *people)
    return halves


@kernel
def _grow(
    order: Order,
    risk: Floats,
    jump: Floats,
    expected: Floats,
    change: Floats,
    by_event: Floats,
    growth: Floats,
) -> None:
    """Turn the `growth` of each cell's risk into that of its expected events."""
    _over_risk_sets(order, growth, by_event)
    for t in range(jump.size):
        by_event[t] *= jump[t] * jump[t]
    _over_follow_up(order, by_event, growth)
    for c in range(risk.size):
        growth[c] = expected[c] * change[c] - risk[c] * growth[c]


@kernel_part
def _over_risk_sets(order: Order, by_cell: Floats, by_event: Floats) -> None:
    """Fill `by_event` with P `by_cell`."""
    slot, cell, _, first, row, fraction, _, by_slot, signed = order
    for c in range(by_cell.size):
        signed[c], signed[by_cell.size + c] = by_cell[c], -by_cell[c]
    for s in range(by_slot.size):
        by_slot[s] = 0.0
    for i in range(slot.size):
        by_slot[slot[i]] += signed[cell[i]]
    for s in range(first.size - 1):
        running = 0.0
        for k in range(first[s + 1] - 1, first[s] - 1, -1):
            running += by_slot[np.uint32(2 * k)] + by_slot[np.uint32(2 * k + 1)]
            by_slot[np.uint32(2 * k + 1)] = running
    for t in range(row.size):
        own = np.uint32(2 * row[t])
        by_event[t] = by_slot[np.uint32(own + 1)] - fraction[t] * by_slot[own]


@kernel
def _accumulate(order: Order, by_event: Floats) -> None:
    """Fill `order.by_slot` with sums over the events at which a person of each slot is at risk."""
    first, row, fraction, by_slot = order.first, order.row, order.fraction, order.by_slot
    for s in range(by_slot.size):
        by_slot[s] = 0.0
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


@kernel_part
def _over_follow_up(order: Order, by_event: Floats, by_cell: Floats) -> None:
    """Fill `by_cell` with P' `by_event`."""
    slot, cell, by_slot, signed = order.slot, order.cell, order.by_slot, order.signed
    _accumulate(order, by_event)
    for c in range(signed.size):
        signed[c] = 0.0
    for i in range(slot.size):
        signed[cell[i]] += by_slot[slot[i]]
    for c in range(by_cell.size):
        by_cell[c] = signed[c] - signed[by_cell.size + c]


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
    halves, earlier = np.empty(shape), np.empty(clusters + width)
    halves[:], earlier[:] = 0.0, 0.0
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
