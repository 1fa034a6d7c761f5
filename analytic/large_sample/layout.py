"""What a finite number of clusters costs the test that allows for strata and covariates.

Each cluster is one row of a linear model, weighted by its expected events. The model gives the
variance of the arm's coefficient, and Satterthwaite's degrees of freedom for its bias-reduced
sandwich (Bell and McCaffrey 2002). Both are averaged over allocations that the trial could draw.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ..trial import Clusters, Floats
from ..trial.clusters import ALIKE_SIZES

_ROWS = 1500  # clusters times allocations: the more clusters, the less allocations differ
_TINY = 1e-9


class Layout(NamedTuple):
    """Factors on an endless trial's variance among independent `people`, and on the excess of its
    design effect, which is due to `clusters`. They depart from 1 as the arms are unbalanced.
    """

    people: float
    clusters: float
    freedom: float


def layout_of(clusters: Clusters, events: Floats, endless: Floats, treated: Floats) -> Layout:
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
        return Layout(np.nan, np.nan, np.nan)
    arm = arm[:, told_apart] / np.sqrt(information[told_apart])

    mates = 1 - 1 / clusters.sizes
    shares = np.array([1 - treated, treated]) * endless
    totals = shares.sum(axis=1)
    of_people = 1 / (information.mean() * np.sum(1 / totals))
    excess = np.sum(shares @ (endless * mates) / totals**2) / np.sum(1 / totals)
    of_clusters = np.mean((events * mates) @ arm**2) / excess if excess else 1.0
    freedom = _freedom(strata, covariates, arm, 1.0)
    if np.ptp(emphasis := _emphasis(arms[told_apart], events)):
        freedom = np.minimum(freedom, _freedom(strata, covariates, arm, emphasis))
    return Layout(float(of_people), float(of_clusters), float(freedom.mean()))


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


def _freedom(
    strata: csr_array, covariates: Floats, arm: Floats, emphasis: Floats | float
) -> Floats:
    """(tr G)² / tr G², for each column of `arm`. G is g(I − P)g, where P is the hat matrix and g is
    diagonal. The first arguments are P's orthonormal basis, so that no square matrix is needed.
    """
    others = np.ravel(strata.power(2).sum(axis=0)) + np.sum(covariates**2, axis=1)
    leverage = others[:, None] + arm**2
    g2 = emphasis * np.where(leverage < 1 - _TINY, arm**2 / np.maximum(1 - leverage, _TINY), 0)
    terms = [arm, *covariates.T[:, :, None]]
    square = np.sum(g2**2 * (1 - 2 * leverage), axis=0) + np.sum((strata.power(2) @ g2) ** 2, 0)
    for term in terms:
        square += 2 * np.sum((strata @ (g2 * term)) ** 2, axis=0)
        square += sum(np.sum(g2 * term * other, axis=0) ** 2 for other in terms)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.sum(g2 * (1 - leverage), axis=0) ** 2 / square)
