"""One data set, arranged once for the many passes of a frailty fit."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....analytic.trial import Floats
from ...compiled import kernel, kernel_part
from ..cells import Cells
from ..follow_up import Ties
from ..likelihood import EventSteps, steps_of
from ..risk_sets import Codes, RiskSets

Indices = NDArray[np.uint32]  # unsigned, so that kernels need not test for negative indices


class Order(NamedTuple):
    """The people, in the order in which they leave. Each has a `slot` and a `cell`.

    Row k of the risk sets has two slots: 2k + 2 for those whose event it is, and 2k + 3 for the
    others who are last at risk there. `start` is the first person of each slot.

    An interval with a late entry is follow-up to its end, less follow-up to its start. So it adds
    a person who leaves at its start and counts −1, and whose `cell` is its own plus the number of
    cells.
    """

    slot: Indices
    cell: Indices
    start: Indices


class Layout(NamedTuple):
    """`cluster`, `columns` and `offset`, which is added to the log hazard, have a row a cell.

    The `columns` are the arm and then any covariates, each divided by its range, which `units`
    holds. Clusters with nobody at risk are left out, and `codes` gives the original code of the
    others. Clusters that a chain of shared strata links are a `group`, named by one of them.
    """

    steps: EventSteps
    order: Order
    offset: Floats
    cluster: Indices
    columns: Floats
    units: Floats
    codes: Indices
    cluster_events: Floats
    group: Indices


def lay_out(cells: Cells, sets: RiskSets, ties: Ties, offset: Floats | None = None) -> Layout:
    steps = steps_of(cells, sets, ties)
    order = Order._make(_in_order(sets.last, sets.entry, sets.person, cells.first, sets.time.size))
    arranged = _arrange(steps, cells.cluster, cells.stratum, cells.columns)
    return Layout(steps, order, np.zeros(cells.arm.size) if offset is None else offset, *arranged)


@kernel
def _in_order(
    last: Codes, entry: Codes, failing: Codes, first: NDArray[np.int64], rows: int
) -> tuple[Indices, Indices, Indices]:
    """A counting sort. Those who are never at risk come first, in a slot that is never read."""
    people, cells = last.size, first.size - 1
    own, start = np.empty(people + entry.size, np.uint32), np.zeros(2 * rows + 4, np.uint32)
    for i in range(people):
        own[i] = 2 * last[i] + 3
    for i in range(entry.size):
        own[people + i] = 2 * entry[i] + 3
    for person in failing:
        own[np.uint32(person)] -= 1
    for each in own:  # two places on, so that dealing people out leaves each start in its place
        start[each + np.uint32(2)] += 1
    running = np.uint32(0)
    for s in range(start.size):
        running = start[s] = np.uint32(running + start[s])
    slot, cell = np.empty(own.size, np.uint32), np.empty(own.size, np.uint32)
    for late in range(2 if entry.size else 1):
        for k in range(cells):
            for i in range(
                np.uint64(first[k] + late * people), np.uint64(first[k + 1] + late * people)
            ):
                place = start[own[i] + np.uint32(1)]
                start[own[i] + np.uint32(1)] += 1
                slot[place], cell[place] = own[i], k + late * cells
    return slot, cell, start


@kernel
def _arrange(
    steps: EventSteps, code: Codes, stratum: Codes, given: Floats
) -> tuple[Indices, Floats, Floats, Indices, Floats, Indices]:
    """A cell that is never at risk adds to no sum. It is given the first cluster, and no terms."""
    (cells, terms), first, last, highest = given.shape, steps.first, steps.last, 0
    counts = np.zeros(cells, np.bool_)
    for k in range(cells):
        highest = max(highest, code[k])
        for i in range(first[k], first[k + 1]):
            if last[i] >= 0:
                counts[k] = True
                break
    number, codes = np.zeros(highest + 1, np.uint32), np.empty(highest + 1, np.uint32)
    for k in range(cells):
        number[code[k]] |= counts[k]
    clusters = 0
    for c in range(number.size):
        if number[c]:
            number[c], codes[clusters] = clusters, c
            clusters += 1

    cluster, events = np.zeros(cells, np.uint32), np.zeros(clusters)
    columns, units = np.zeros((cells, terms)), np.empty(terms)
    for k in range(cells):
        cluster[k] = number[code[k]]
        events[cluster[k]] += steps.observed[k]
    for j in range(terms):
        low, high = np.inf, -np.inf
        for k in range(cells):
            if counts[k]:
                low, high = min(low, given[k, j]), max(high, given[k, j])
        units[j] = high - low if high > low else 1.0
        for k in range(cells):
            if counts[k]:
                columns[k, j] = (given[k, j] - low) / units[j] - 0.5
    group = _groups(cluster, stratum, counts, clusters, steps.strata.size - 1)
    return cluster, columns, units, codes[:clusters], events, group


@kernel_part
def _groups(
    cluster: Indices, stratum: Codes, counts: NDArray[np.bool_], clusters: int, strata: int
) -> Indices:
    """Join those of each stratum's cells. A cluster points to an earlier one, or to itself."""
    group, member = np.zeros(clusters, np.uint32), np.zeros(strata, np.int64)  # member + 1
    if strata == 1:
        return group
    for j in range(clusters):
        group[j] = j
    for k in range(cluster.size):
        if counts[k]:
            own = np.int64(cluster[k])
            other, member[stratum[k]] = member[stratum[k]] - 1, own + 1
            while other >= 0 and own != other:  # climb from the later, until the two meet
                own, other = max(own, other), min(own, other)
                above, group[own] = np.int64(group[own]), min(np.int64(group[own]), other)
                own = other if above == own else above
    for j in range(clusters):
        group[j] = group[group[j]]
    return group
