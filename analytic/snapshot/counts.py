"""A snapshot's counts and follow-up, added up over groups of people."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..trial import Floats
from .tables import Adjudication, Ending, PooledTables


class Counts(NamedTuple):
    """Sums of self-reported events and of months. The axes are (..., group) or (..., group, type).

    A group is a cluster or an arm. `first` counts each person's first event of category 1 or 2,
    and `at_risk` the months until then; `first_revised` and `at_risk_revised` do so for category
    1. An event that awaits adjudication is neither `confirmed` nor `refuted`. All but `reported`
    go by the adjudicated type, where there is one, and a move into category 3 is a refutation.
    Months at risk are on the clock of the plan's baseline, where its rates are constant.
    """

    months: Floats
    deaths: Floats
    withdrawals: Floats
    at_risk: Floats
    at_risk_revised: Floats
    first: Floats
    first_revised: Floats
    reported: Floats
    confirmed: Floats
    refuted: Floats


def count(tables: PooledTables, group: NDArray[np.integer], groups: int) -> Counts:
    """`group` gives each person's group, as a number below `groups`."""
    people, events, types = tables.people, tables.events, len(tables.design.type_names)
    categories, group = tables.design.category, group.astype(np.intp)
    kind = np.where(categories[events.final_type] == 3, events.type, events.final_type)
    category, cell = categories[kind], group[events.person] * types + kind
    demoted = category < categories[events.final_type]
    clock = tables.design.baseline.clock

    def by_type(chosen: NDArray[np.bool_] | NDArray[np.intp]) -> Floats:
        return totals(cell[chosen], groups * types).reshape(groups, types)

    def until_first(highest: int) -> tuple[Floats, Floats]:
        counted = np.flatnonzero(category <= highest)
        first = counted[np.diff(events.person[counted], prepend=-1) > 0]
        months = people.follow_up.copy()
        months[events.person[first]] = events.time[first]
        return totals(group, groups, clock(months)), by_type(first)

    (at_risk, first), (at_risk_revised, first_revised) = until_first(2), until_first(1)
    return Counts(
        totals(group, groups, people.follow_up),
        totals(group[people.ending == Ending.DEATH.value], groups),
        totals(group[people.ending == Ending.WITHDRAWAL.value], groups),
        at_risk,
        at_risk_revised,
        first,
        first_revised,
        totals(group[events.person] * types + events.type, groups * types).reshape(groups, types),
        by_type(events.adjudication == Adjudication.CONFIRMED.value),
        by_type((events.adjudication == Adjudication.REFUTED.value) | demoted),
    )


def totals(group: NDArray[np.integer], groups: int, values: Floats | None = None) -> Floats:
    """Each group's sum of the values, or else its number of members."""
    return np.asarray(np.bincount(group, values, groups), float)


def membership(categories: tuple[int, ...]) -> Floats:
    """The matrix that adds counts by type into counts by category, 1 to 3."""
    return np.asarray(np.equal.outer(categories, (1, 2, 3)), float)
