"""A snapshot as a few sums for each cluster, so that any resample is a matrix product."""

from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..cluster_layout import scattered
from ..trial import Floats
from .counts import Counts, count, totals
from .strata import Strata, strata_of_clusters, strata_seen
from .tables import PooledTables

# Beyond this, clusters are resampled in random groups, which are as independent as they are.
MOST_UNITS_AN_ARM = 500


class Moments(NamedTuple):
    """Second moments of the recurrent events, with the axes of `Counts`.

    `exposure` is the sum of t, the months on the baseline's clock times any stratum's rate.
    `person` and `cluster` end in the sums of n², n·t and t², for n events in that t. `pairs`
    ends in a person's ordered pairs of events within category 1, within categories 2 and 3, and
    across those two sets. Bias moves no event between the sets.
    """

    exposure: Floats
    person: Floats
    cluster: Floats
    pairs: Floats


Sums = TypeVar("Sums", Counts, Moments)


@dataclass(frozen=True, slots=True)
class Units:
    """What is resampled: clusters, or people if they were randomised one by one.

    `in_arm` has a column for each unit, and a row for each arm, or one in all if they are pooled.
    Pooling makes the units differ by the effect too, which adds `effect_variance` to that of their
    log frailty. `sizes` holds each arm's cluster sizes, and is None without clusters.
    `stratum_codes` go with them, if clusters nest in strata.
    """

    counts: Counts
    moments: Moments
    in_arm: Floats
    sizes: tuple[NDArray[np.intp], ...] | None
    categories: tuple[int, ...]
    effect_variance: float = 0.0
    stratum_codes: tuple[NDArray[np.int32], ...] | None = None
    strata: Strata | None = None

    @property
    def paired(self) -> bool:
        """Whether the strata are matched pairs, of which some may have only begun to enroll."""
        if self.stratum_codes is None or self.strata is None:
            return False
        return all(np.bincount(codes).max() == 1 for codes in self.stratum_codes)

    @property
    def effective_count(self) -> Floats:
        """Each arm's number of units, divided by 1 + CV² of their follow-up."""
        months = self.counts.months
        return np.asarray((self.in_arm @ months) ** 2 / (self.in_arm @ months**2))


def add_up(sums: Sums, weights: Floats) -> Sums:
    """Turn sums by unit into sums by arm. `weights` has the axes (..., arm, unit)."""
    flat = weights.reshape(-1, weights.shape[-1])
    return type(sums)(
        *((flat @ part).reshape(*weights.shape[:-1], *part.shape[1:]) for part in sums)
    )


def units_of(
    tables: PooledTables, arm_of_person: NDArray[np.int8], pooled_effect: float | None = None
) -> Units:
    """With a `pooled_effect`, as a variance, the arms are pooled and only sort the clusters."""
    people, cluster, effect = tables.people, tables.people.unit, pooled_effect or 0.0
    sizes, stratum = np.bincount(cluster), strata_of_clusters(people)
    arm = np.full(sizes.size, -1)  # a simulated cluster may have nobody in it yet
    arm[cluster] = arm_of_person
    order = np.lexsort((sizes,) if stratum is None else (sizes, stratum))
    by_arm = [order[arm[order] == code] for code in (0, 1)]
    if pooled_effect is not None:
        arm, arm_of_person = np.minimum(arm, 0), np.zeros_like(arm_of_person)
    unit, in_arm = _deal(arm)
    units, months = in_arm.shape[1], tables.design.baseline.clock(people.follow_up)
    events = totals(tables.events.person, months.size)
    strata = strata_seen(people, arm_of_person, events, months, effect)
    return Units(
        count(tables, unit[cluster], units),
        _moments(tables, cluster, unit, in_arm, months, strata),
        in_arm,
        None if people.cluster is None else tuple(sizes[own] for own in by_arm),
        tables.type_categories,
        float(np.log1p(np.expm1(effect) * strata.cost)) if strata else effect,
        None if stratum is None else tuple(stratum[own] for own in by_arm),
        strata,
    )


def _deal(arm: NDArray[np.intp]) -> tuple[NDArray[np.intp], Floats]:
    """Return each cluster's unit, and the units of each arm."""
    unit, in_each = np.zeros(arm.size, np.intp), list[int]()
    for code in range(arm.max() + 1):
        places = np.arange(np.count_nonzero(arm == code))
        if places.size > MOST_UNITS_AN_ARM:
            places = scattered(places % MOST_UNITS_AN_ARM, "units").astype(np.intp)
        unit[arm == code] = sum(in_each) + places
        in_each.append(min(places.size, MOST_UNITS_AN_ARM))
    return unit, np.repeat(np.eye(len(in_each)), in_each, axis=1)


def _moments(
    tables: PooledTables,
    cluster: NDArray[np.integer],
    unit: NDArray[np.intp],
    in_arm: Floats,
    months: Floats,
    strata: Strata | None,
) -> Moments:
    events, months = tables.events, months * strata.fitted if strata else months
    units = in_arm.shape[1]
    unbiased = tables.design.category[events.type] == 1
    first, rest = (totals(events.person[chosen], months.size) for chosen in (unbiased, ~unbiased))
    every, unit_of_person = first + rest, unit[cluster]
    in_cluster, cluster_months = (totals(cluster, unit.size, each) for each in (every, months))
    if strata:
        group = in_arm.argmax(axis=0)[unit]
        seen, exposed = (totals(group, len(in_arm), each) for each in (in_cluster, cluster_months))
        fitted = cluster_months * (seen / np.maximum(exposed, 1e-12))[group]
        in_cluster = fitted + (in_cluster - fitted) * strata.stretch

    def sums(group: NDArray[np.intp], *columns: Floats) -> Floats:
        return np.column_stack([totals(group, units, column) for column in columns])

    return Moments(
        totals(unit, units, cluster_months),
        sums(unit_of_person, every**2, every * months, months**2),
        sums(unit, in_cluster**2, in_cluster * cluster_months, cluster_months**2),
        sums(unit_of_person, first * (first - 1), rest * (rest - 1), 2 * first * rest),
    )
