"""What a finite number of clusters costs the test that allows for strata and covariates.

Each cluster is one row of a linear model, weighted by its expected events. The model gives the
variance of the arm's coefficient, and Satterthwaite's degrees of freedom for its bias-reduced
sandwich (Bell and McCaffrey 2002). Both are averaged over allocations that the trial could draw.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.special import ndtri

from ..cluster_layout import midpoints, scattered
from ..trial import ALIKE_SIZES, Clusters, Floats

_ROWS = 1500  # clusters times allocations: the more clusters, the less allocations differ
_TINY = 1e-9


class LayoutFactors(NamedTuple):
    """Factors on an endless trial's variance among independent `people`, and on the excess of its
    design effect: as the `clusters` make it, and as it is `seen` by the sandwich.
    """

    people: float
    clusters: float
    seen: float
    freedom: float


@lru_cache(maxsize=8)  # it costs more than the integrals, and searches ask for it many times
def layout_at(clusters: Clusters, reach: float, shared: float, divided: bool) -> LayoutFactors:
    """At a mean cumulative hazard of `reach`, where pairs have this `shared` variance.

    If `divided`, the endless trial gives every cluster one chance of the intervention.
    """
    of_pair = np.ones(clusters.count)
    if clusters.paired:
        quantiles = scattered(ndtri(midpoints(clusters.count // 2)), "pairs")
        of_pair = np.exp(np.sqrt(shared) * quantiles)[clusters.stratum]
    events, even = (
        clusters.sizes * -np.expm1(-reach * clusters.hazard * each) for each in (of_pair, 1.0)
    )
    treated = clusters.intervention_probability
    if divided:
        treated = np.full_like(treated, clusters.arm.mean())
    return layout_of(clusters, events / events.sum(), even / even.sum(), treated)


def layout_of(
    clusters: Clusters, events: Floats, endless: Floats, treated: Floats
) -> LayoutFactors:
    """`events` are each cluster's. In the endless trial, clusters with the `endless` events are
    divided between the arms by the shares `treated`.
    """
    count = clusters.count
    arms = _allocations(clusters)
    stratum = np.unique(clusters.stratum, return_inverse=True)[1]
    root = np.sqrt(events)
    unit = root / np.sqrt(np.bincount(stratum, events))[stratum]
    strata = csr_array((unit, (stratum, np.arange(count))))  # orthonormal rows

    def within_strata(columns: Floats) -> Floats:
        weighted = root[:, None] * columns
        return np.asarray(weighted - strata.T @ (strata @ weighted))

    covariates = np.empty((count, 0))
    if clusters.covariates is not None:
        scaled = clusters.covariates / np.maximum(np.ptp(clusters.covariates, axis=0), _TINY)
        basis, lengths, _ = np.linalg.svd(within_strata(scaled), full_matrices=False)
        covariates = basis[:, lengths > _TINY]
    arm = within_strata(arms.T.astype(float))
    arm -= covariates @ (covariates.T @ arm)
    information = np.sum(arm**2, axis=0)
    told_apart = information > _TINY * events.sum()
    if not told_apart.any():
        return LayoutFactors(np.nan, np.nan, np.nan, np.nan)
    arm = arm[:, told_apart] / np.sqrt(information[told_apart])

    mates = 1 - 1 / clusters.sizes
    shares = np.array([1 - treated, treated]) * endless
    totals = shares.sum(axis=1)
    of_people = 1 / (information.mean() * np.sum(1 / totals))
    excess = np.sum(shares @ (endless * mates) / totals**2) / np.sum(1 / totals)
    clustering = (events * mates / max(excess, _TINY))[:, None]

    model = _Model(strata, covariates, arm)
    weights, emphasis = model.sandwich_weights, _emphasis(arms[told_apart], events)
    freedom = np.minimum(model.freedom(weights), model.freedom(weights * emphasis))
    true, seen = np.sum(clustering * arm**2, axis=0), model.paired_sum(weights, clustering)
    return LayoutFactors(float(of_people), *(float(each.mean()) for each in (true, seen, freedom)))


def _allocations(clusters: Clusters) -> NDArray[np.int8]:
    """The same ones each time."""
    rng = np.random.default_rng(0)
    draws = 1 if clusters.is_fixed else max(_ROWS // clusters.count, 1)
    return np.array([clusters.allocate(rng) for _ in range(draws)])


def _emphasis(arms: NDArray[np.int8], events: Floats) -> Floats:
    """By cluster and allocation. An arm of far larger clusters has more of the say, as in a fit."""
    control, treated = (own @ events / own.sum(axis=1) for own in (1 - arms, arms))
    ratio = np.where(arms.T, treated / control, control / treated)
    return np.asarray(np.maximum(ratio / ALIKE_SIZES, 1) ** 2)


@dataclass(frozen=True)
class _Model:
    """An orthonormal basis, so that the hat matrix P is never formed.

    `arm`, and what the methods take, have a column for each allocation.
    """

    strata: csr_array
    covariates: Floats
    arm: Floats

    @cached_property
    def leverage(self) -> Floats:
        others = np.ravel(self.strata.power(2).sum(axis=0)) + np.sum(self.covariates**2, axis=1)
        return np.asarray(others[:, None] + self.arm**2)

    @property
    def sandwich_weights(self) -> Floats:
        """Of the clusters' squared residuals."""
        free = 1 - self.leverage
        return np.where(free > _TINY, self.arm**2 / np.maximum(free, _TINY), 0)

    def paired_sum(self, x: Floats, y: Floats) -> Floats:
        """Σ x_c·y_d·(I − P)_cd², over all clusters c and d."""
        terms, squares = [self.arm, *self.covariates.T[:, :, None]], self.strata.power(2)
        total = np.sum(x * y * (1 - 2 * self.leverage), 0) + np.sum(
            (squares @ x) * (squares @ y), 0
        )
        for term in terms:
            total += 2 * np.sum((self.strata @ (x * term)) * (self.strata @ (y * term)), 0)
            total += sum(np.sum(x * term * t, 0) * np.sum(y * term * t, 0) for t in terms)
        return np.asarray(total)

    def freedom(self, weights: Floats) -> Floats:
        mean = np.sum(weights * (1 - self.leverage), axis=0)
        return np.asarray(mean**2 / self.paired_sum(weights, weights))
