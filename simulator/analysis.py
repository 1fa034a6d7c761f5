"""The one analysis, of a simulated trial's rows or a real one's."""

from collections.abc import Sequence

from numpy.random import Generator

from ..analytic.trial import Design
from .fits.allocations import DRAWS
from .fits.catalogue import Method
from .fits.follow_up import Fit, FollowUp, Ties
from .fits.methods import fit_methods


def analyse_rows(
    design: Design,
    rows: FollowUp,
    methods: Sequence[Method | str],
    rng: Generator,
    *,
    ties: Ties = "efron",
    draws: int = DRAWS,
) -> dict[str, Fit]:
    """Test the design's null by each method. A permutation test repeats its randomisation."""
    allocations, margin = design.clusters.allocations, design.hypothesis.margin
    if design.schedule.has_several_arms:  # the allowed set is not one of a contrast's clusters
        allocations = None
    return fit_methods(
        rows, methods, ties=ties, rng=rng, allocations=allocations, draws=draws, margin=margin
    )
