"""The draw, and the designs that are refused before anyone sees one."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from ....analytic.trial import Floats
from ....analytic.trial.allocation import (
    Allocations,
    AllowedSet,
    allowed_set,
    count_rearrangements,
    draw_allocations,
    numbers_dealt,
)
from ....simulator.fits.allocations import smallest_p
from ...errors import InputError
from ...inputs.cluster_table import ClusterTable
from ...inputs.tables.column import shown
from ...output.numbers import count_of, percent
from .plan import DrawPlan

_LEAST_OF_SHARE = 0.25  # below this part of its due chance, a cluster is all but placed
_LOOK_ALIKES = 1000  # draws that show which pairs an unconstrained design ties


@dataclass(frozen=True, slots=True)
class Draw:
    """`allowed` is None without a constraint, when `count` is of the allocations like this one.

    `possible` holds the allowed set, or else a sample of what might have been drawn.
    """

    allocation: Allocations
    possible: Allocations
    allowed: AllowedSet | None
    count: int
    least_p: float


def draw(table: ClusterTable, plan: DrawPlan, seed: int) -> Draw:
    stratum, rng = table.stratum, np.random.default_rng(seed)
    if plan.in_periods and stratum.size < (fewest := max(len(plan.shares), 4)):
        raise InputError(
            f"With {count_of(stratum.size, 'cluster')}, a sequence would have none, or a condition "
            f"only one, so the scenario's schedule cannot be tested. Randomise at least {fewest}."
        )
    if not plan.in_periods and stratum.size * min(plan.shares) < 2 * sum(plan.shares):
        raise InputError(
            f"With {count_of(stratum.size, 'cluster')}, an arm could have fewer than two, and then "
            "no test can tell the intervention's effect from a cluster's. Randomise at least "
            f"{ceil(2 * sum(plan.shares) / min(plan.shares))}."
        )
    whole_order = plan.in_periods and len(plan.shares) > 2  # one test permutes all the groups
    if not plan.constrained:
        allocation = draw_allocations(stratum, plan.shares, 1, rng)[0]
        numbers = numbers_dealt(stratum, allocation)
        least = max(smallest_p(list(numbers.sum(axis=1) - own), list(own)) for own in numbers.T)
        count = count_rearrangements(stratum, allocation)
        least = 1 / count if whole_order else least
        others = draw_allocations(stratum, plan.shares, _LOOK_ALIKES, rng)
        return Draw(allocation, others, None, count, least)
    # Candidates come from the seed, or the table and a few clusters' arms would give away the rest.
    allowed = allowed_set(table.terms, stratum, plan.shares, plan.candidates, plan.best_share, rng)
    kept = allowed.kept
    members = [(kept == group).astype(np.int8) for group in range(len(plan.shares))]
    least = max(smallest_p(0, 0, allocations=member) for member in members)
    least = 1 / len(kept) if whole_order else least
    if least > plan.level:
        raise _too_few(allowed, least, plan)
    _check_chances(table, plan, chances(kept, len(plan.shares)))
    return Draw(kept[rng.integers(len(kept))], kept, allowed, len(kept), least)


def chances(allocations: Allocations, groups: int) -> Floats:
    """Of each group (a row) for each cluster (a column)."""
    return np.array([np.mean(allocations == group, axis=0) for group in range(groups)])


def _too_few(allowed: AllowedSet, least_p: float, plan: DrawPlan) -> InputError:
    # Twice as many, since an allocation and its mirror image are equally extreme.
    needed = 2 * ceil(1 / plan.level)
    share = ceil(1000 * needed / allowed.candidates) / 1000
    way_out = f"Raise --best-share to {share:g} or more." if share < 1 else "Give --best-share 1."
    return InputError(
        f"The constraint keeps {len(allowed.kept):,} of {allowed.candidates:,} allocations, so a "
        f"permutation test's least p would be {least_p:.3g}, and it could never reject at "
        f"{plan.level:g}. Nothing was drawn. {way_out}"
    ).at(argument="best_share")


def _check_chances(table: ClusterTable, plan: DrawPlan, chance: Floats) -> None:
    due = np.array(plan.shares)[:, None] / sum(plan.shares)
    group, cluster = np.unravel_index(np.argmin(chance / due), chance.shape)
    if chance[group, cluster] < _LEAST_OF_SHARE * due[group, 0]:
        raise InputError(
            f"The constraint all but decides the {plan.kind} of {shown(table.names[cluster])}: its "
            f"chance of {plan.groups[group]} is {percent(chance[group, cluster])}, where "
            f"{percent(due[group, 0])} is due. Nothing was drawn. Raise --best-share, or balance "
            "on a column in which it stands out less, such as a rank or a logarithm."
        ).at(argument="best_share")
