"""The sums over people that the partial likelihood and its derivatives are made of.

Let P[t, c] count the people of cell c who are at risk at event t, less Efron's fraction of those
whose event is tied with it. P is never stored: running sums apply it in linear time.
"""

from math import log

import numpy as np

from ....analytic.trial import Floats
from ...compiled import kernel
from .layout import Indices, Order, sum_by

_LANES = 8  # rows padded to a multiple of this are added wholly by vector instructions


@kernel
def baseline(order: Order, risk: Floats, jump: Floats, expected: Floats) -> float:
    """Fill in the baseline hazard's step at each event, and each cell's expected events.

    Return the sum of the steps' logarithms.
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
    return logs + log(product)


@kernel
def growth_of_expected(
    order: Order, risk: Floats, jump: Floats, expected: Floats, change: Floats
) -> Floats:
    """Return how fast each cell's expected events grow as the log hazards move along `change`."""
    moved = np.zeros(risk.size)
    for c in range(risk.size):
        moved[c] = risk[c] * change[c]
    by_event = _over_risk_sets(order, moved)
    for t in range(jump.size):
        by_event[t] *= jump[t] * jump[t]
    growth = _over_follow_up(order, by_event, risk.size)
    for c in range(risk.size):
        growth[c] = expected[c] * change[c] - risk[c] * growth[c]
    return growth


def over_pairs(
    order: Order, by_event: Floats, risk: Floats, cluster: Indices, clusters: int, *, full: bool
) -> Floats:
    """Return the sum over events of x r r', where r holds each cluster's risk at the event.

    Unless `full`, return only its diagonal. A pair of people adds the product of their risks and
    the sum of x until the first of them leaves, so the cost is people × clusters.
    """
    shape = clusters, (-(-clusters // _LANES) * _LANES if full else 1)
    if order.late_entry:
        cluster, risk = np.tile(cluster, 2), np.concatenate((risk, -risk))
    people = order.slot, order.cell, cluster, risk
    edges = order.start[2 * order.first]
    halves = _pairs(shape, edges[:-1], edges[1:], _accumulate(order, by_event), *people)
    if order.row.size > order.first[-1]:  # two tied events each lose Efron's fraction, not one
        excess = by_event * order.fraction * (order.fraction - 1)
        by_slot = sum_by(2 * order.row, excess)
        tied = by_slot.nonzero()[0]
        halves += _pairs(shape, order.start[tied], order.start[tied + 1], by_slot, *people)
    return halves[:, :clusters] + halves[:, :clusters].T if full else 2 * halves[:, 0]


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
    starts: Indices,
    stops: Indices,
    by_slot: Floats,
    slot: Indices,
    cell: Indices,
    cluster: Indices,
    risk: Floats,
) -> Floats:
    """Add each pair within each run of people once, in the row of the one who leaves later."""
    clusters, width = shape
    halves, earlier = np.zeros(shape), np.zeros(max(clusters, width))
    for run in range(starts.size):
        for i in range(starts[run], stops[run]):
            own, j = risk[cell[i]], cluster[cell[i]]
            if width == 1:
                halves[j, 0] += own * earlier[j]
            else:
                for other in range(width):
                    halves[j, other] += own * earlier[other]
            share = own * by_slot[slot[i]]
            halves[j, np.uint32(j * (width > 1))] += 0.5 * own * share
            earlier[j] += share
        for i in range(starts[run], stops[run]):
            earlier[cluster[cell[i]]] = 0.0
    return halves
