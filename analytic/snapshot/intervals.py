"""From the bootstrap's draws to intervals for the projections."""

from dataclasses import dataclass, replace

import numpy as np

from ..forecast import PowerFormula, View
from ..models import Model
from ..trial import Design
from ..uncertainty.batching import take
from ..uncertainty.bounds import Bounds, bounds_of
from ..uncertainty.propagation import Key, Propagated, joined, propagate
from .bootstrap import Draws
from .estimator import SnapshotFit

_DRAWS_A_GROUP = 39
_MOST_GROUPS = 20


@dataclass(frozen=True, slots=True)
class Recommended:
    """The widened draws, carried through as they are and with the `least_clustering`."""

    drawn: Propagated
    least_clustered: Propagated

    def bounds(self, key: Key) -> Bounds:
        bounds = bounds_of(self.drawn, key)
        if key[1] not in ("power", "power_test"):
            return bounds
        upper = bounds_of(self.least_clustered, key)
        if upper.high > bounds.high:
            return bounds._replace(high=upper.high, high_mcse=upper.high_mcse)
        return bounds


def least_clustering(fit: SnapshotFit, draws: Draws) -> Draws:
    """Hold the clusters' variance at the lower end of its interval, for the upper end of power.

    Draws of a variance stop at 0. Where the truth is near 0 they can only take power away, and
    the upper percentile of power falls short far more than one time in 40.
    """
    least = fit.cluster_variance_bounds[0]
    return draws._replace(estimates=fit.clustered(draws.estimates, least))


def propagate_draws(
    design: Design,
    draws: Draws,
    model: Model,
    formula: PowerFormula | None = "robust",
    view: View = "first_events",
) -> Propagated:
    """The large-sample model integrates over one person and type variance at a time.

    So draws with like variances go through it in groups, each at the group's mean.
    """
    person, by_type = draws.variances.person, draws.variances.type
    if model == "paper" or not (person.any() or by_type.any()):
        return propagate(design, draws.estimates, model, formula, break_even=False, view=view)
    order = np.argsort(person + by_type, kind="stable")
    parts = []
    for group in np.array_split(order, np.clip(order.size // _DRAWS_A_GROUP, 1, _MOST_GROUPS)):
        means = float(person[group].mean()), float(by_type[group].mean())
        alike = replace(design, person_variance=means[0], type_variance=means[1])
        inputs = take(draws.estimates, group)
        parts.append((group, propagate(alike, inputs, model, formula, break_even=False, view=view)))
    return joined(parts)
