"""The clusters' block of the information, as a sum over pairs of people."""

import numpy as np

from ....analytic.trial import Floats
from ...compiled import kernel, kernel_part
from ..likelihood import running_sums
from .layout import Indices, Layout, Order
from .likelihood import FrailtyPoint

_LANES = 8  # rows padded to a multiple of this are added wholly by vector instructions


@kernel
def overlap(layout: Layout, point: FrailtyPoint, full: bool) -> Floats:
    """Return H, where the block is diag(expected) − (H + H′). Unless `full`, only H's diagonal.

    H + H′ sums jump² r r′ over events, where r holds each cluster's risk there. A pair of people
    adds the product of their risks and the sum of jump² until the first of them leaves, so the
    cost is people × clusters.
    """
    steps, order, risk, jump, clusters = (
        layout.steps,
        layout.order,
        point.risk,
        point.jump,
        layout.codes.size,
    )
    strata, row, gone, start = steps.strata, steps.row, steps.gone, order.start
    signed, cluster = np.empty(2 * risk.size), np.empty(2 * risk.size, np.uint32)
    for k in range(risk.size):
        signed[k], signed[risk.size + k] = risk[k], -risk[k]
        cluster[k] = cluster[risk.size + k] = layout.cluster[k]
    squares, by_slot = np.empty(jump.size), np.empty(2 * strata[-1] + 2)
    for t in range(jump.size):
        squares[t] = jump[t] * jump[t]
    by_place, missed = running_sums(steps, squares)
    for place in range(by_place.size):
        by_slot[2 * place] = by_slot[2 * place + 1] = by_place[place]
    for k in range(missed.size):
        by_slot[2 * k + 2] -= missed[k]

    width = -(-clusters // _LANES) * _LANES if full else 1
    sums = np.zeros((clusters, width)), np.zeros(clusters + width)
    for s in range(strata.size - 1):
        first, stop = start[2 * strata[s] + 2], start[2 * strata[s + 1] + 2]
        _add_pairs(sums, order, first, stop, by_slot, cluster, signed)
    for t in range(gone.size):  # two tied events each lose Efron's fraction, not one
        slot = 2 * row[t] + 2
        by_slot[slot] = by_slot[slot] + squares[t] * gone[t] * (gone[t] - 1) if gone[t] else 0.0
        if gone[t] and (t + 1 == gone.size or not gone[t + 1]):
            _add_pairs(sums, order, start[slot], start[slot + 1], by_slot, cluster, signed)
    return sums[0]


@kernel_part
def _add_pairs(
    sums: tuple[Floats, Floats],
    order: Order,
    first: int,
    stop: int,
    by_slot: Floats,
    cluster: Indices,
    risk: Floats,
) -> None:
    """Add each pair within this run of people once, in the row of the one who leaves later."""
    (halves, earlier), (slot, cell, _) = sums, order
    width = halves.shape[1]
    for i in range(np.uint64(first), np.uint64(stop)):
        own, j = risk[cell[i]], cluster[cell[i]]
        share = own * by_slot[slot[i]]
        if width == 1:
            halves[j, 0] += own * (earlier[j] + 0.5 * share)
        else:
            for other in range(width):
                halves[j, other] += own * earlier[other]
            halves[j, j] += 0.5 * own * share
        earlier[j] += share
    if stop - first > earlier.size:
        for each in range(earlier.size):
            earlier[each] = 0.0
    else:
        for i in range(np.uint64(first), np.uint64(stop)):
            earlier[cluster[cell[i]]] = 0.0
