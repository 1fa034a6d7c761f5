"""The cheapest number and size of clusters, by formula.

Larger clusters never need to be more. So between two sizes nothing is cheaper than the larger
size's clusters at the smaller size, and most sizes need not be tried.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from math import ceil, inf

from ....analytic.large_sample.values import why_no_design_effect
from ...errors import InputError
from ...inputs import limits
from .curves import SizeCurves
from .scale import Scale, Size

_GROWTH = 1.25  # from one size on the curve to the next
_DEAREST_SHOWN = 1.6  # times the least cost
_HEADROOM = 0.03  # of power, that doubling the clusters' size must add for their number to be held


@dataclass(frozen=True)
class WholeSizes(Scale):
    """A step is one more person in every cluster."""

    @property
    def given_step(self) -> int:
        return round(self.given.cluster_size)

    @cached_property
    def steps(self) -> tuple[int, int]:
        return 1, int(limits.PARTICIPANTS.most // self.size_at(1).participants)

    def size_at(self, step: int) -> Size:
        given = self.given
        treated = step * (given.clusters_intervention or 0)
        ungrouped = ceil(treated * given.control / given.intervention)
        control = step * given.clusters_control if given.clusters_control else ungrouped
        return given._replace(control=control, intervention=treated)


@dataclass(frozen=True)
class _Search:
    """`needed` holds, by cluster size, the fewest control clusters, and their outcome."""

    curves: SizeCurves
    needed: dict[int, tuple[int, str] | None] = field(default_factory=dict)

    def scale_at(self, people: int) -> Scale:
        size = WholeSizes(base := self.curves.scale.base, "participants").size_at(people)
        settings = base.settings.with_people(size.control, size.intervention)
        return Scale(replace(base, settings=settings), "clusters")

    def curves_at(self, people: int) -> SizeCurves:
        return SizeCurves(self.scale_at(people), self.curves.analyses, self.curves.target)

    def solve(self, people: int) -> None:
        curves, found = self.curves_at(people), []
        known = {size: each[0] for size, each in self.needed.items() if each}
        start = known[min(known, key=lambda size: abs(size - people))] if known else None
        for outcome in curves.trial.design.outcomes:
            step = curves.solve(outcome, curves.models[-1], start).step
            if step and (not curves.trial.has_bias or curves.is_sound(outcome, step)):
                found.append((step, outcome))
        self.needed[people] = min(found, key=lambda each: each[0], default=None)

    def cost(self, people: int, clusters_of: int | None = None) -> float:
        """With the clusters that this size needs, or else those of another size."""
        found = self.needed[clusters_of or people]
        return self.curves.scale.cost_of(self.scale_at(people).size_at(found[0])) if found else inf

    @property
    def cheapest(self) -> int:
        return min(self.needed, key=self.cost)

    def scan(self) -> None:
        """Out from the scenario's own size, each way until the cost is far above the least."""
        start = max(round(self.curves.scale.given.cluster_size), 1)
        self.solve(start)
        for growth in (_GROWTH, 1 / _GROWTH):
            people = start
            while True:
                people = ceil(people * growth) if growth > 1 else int(people * growth)
                if not 1 <= people <= limits.PARTICIPANTS.most // self.curves.scale.given_step // 2:
                    break
                self.solve(people)
                if self.cost(people) > _DEAREST_SHOWN * self.cost(self.cheapest):
                    break

    def refine(self) -> None:
        sizes = sorted(self.needed)
        gaps, least = list(pairwise(sizes)), self.cost(self.cheapest)
        while gaps := [(a, b) for a, b in gaps if b - a > 1 and self.cost(a + 1, b) < least]:
            low, high = gap = min(gaps, key=lambda each: self.cost(each[0] + 1, each[1]))
            gaps.remove(gap)
            self.solve(middle := (low + high) // 2)
            gaps += [(low, middle), (middle, high)]
            least = min(least, self.cost(middle))


def cheapest_scale(curves: SizeCurves) -> Scale:
    """From a scale of clusters, the line through the cheapest design along which to simulate.

    It varies whichever of the clusters' number and size has the finer steps, but not the size where
    that can add little power.
    """
    scale, reason = curves.scale, why_no_design_effect(curves.trial)
    if reason and curves.models[-1] == "large_sample":
        raise InputError(
            f"--solve is cost, but no formula compares cluster sizes here: {reason}. Use the "
            "usual deciding test, or try some sizes with --solve clusters --vary clusters.size=A,B."
        ).at(argument="solve")
    search = _Search(curves)
    search.scan()
    search.refine()
    if (found := search.needed[people := search.cheapest]) is None:
        return replace(scale, frontier=())
    step, outcome = found
    tried = sorted(search.needed.items())
    frontier = tuple(search.scale_at(size).size_at(each[0]) for size, each in tried if each)
    doubled = search.curves_at(2 * people)
    if (
        step < people
        and doubled.power(outcome, doubled.models[-1], step) > curves.target + _HEADROOM
    ):
        return WholeSizes(search.scale_at(people).scenario_at(step), "participants", frontier)
    at_size = search.scale_at(people)
    return Scale(at_size.scenario_at(scale.given_step), "clusters", frontier)
