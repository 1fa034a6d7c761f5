"""The corrected Cox model, varied by subgroup, by stretch of time, and by clusters' weights."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from math import nan
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import fdtrc

from ...analytic.trial import Floats
from .adjusted import AdjustedModel
from .cells import cells_of
from .follow_up import EVENT, EveryEvent, Fit, FollowUp, Status, Ties
from .likelihood import Likelihood
from .risk_sets import NO_FLOATS, Codes, RiskSets, weighted_risk_sets
from .wald import unless_one_cluster_arm

Mask = NDArray[np.bool_]


@dataclass(frozen=True, slots=True)
class AtRisk:
    """`rows` are at risk until their `time`. Each event has an `owner` among them, and a `when`."""

    rows: FollowUp
    owner: Codes
    when: Floats
    ties: Ties

    @classmethod
    def of(cls, data: FollowUp, *, every_event: bool = False, ties: Ties = "efron") -> Self:
        data = data.in_full() if every_event and data.in_full else data
        rows, events = replace(data, events=None, periods=None, in_full=None), data.events
        if not every_event or events is None:
            owner = np.flatnonzero(data.status == EVENT).astype(np.int32)
            return cls(rows, owner, data.time[owner], ties)
        counted = events.confirmed & events.counted[events.type]
        rows = replace(rows, time=events.follow_up)
        return cls(rows, events.person[counted], events.time[counted], "breslow")

    def only(self, kept: Mask) -> Self:
        rows = {k: v[kept] for k, v in _by_row(self.rows).items()}
        own, place = kept[self.owner], (np.cumsum(kept) - 1).astype(np.int32)
        owner, when = place[self.owner[own]], self.when[own]
        return replace(self, rows=replace(self.rows, **rows), owner=owner, when=when)

    def with_terms(self, terms: Floats) -> Self:
        known = [] if self.rows.covariates is None else [self.rows.covariates]
        return replace(self, rows=replace(self.rows, covariates=np.hstack([*known, terms])))

    def sets(self, weights: Floats | None = None) -> RiskSets:
        """With any `weights` of the clusters' events."""
        kind = np.zeros_like(self.owner) if weights is None else self.rows.cluster[self.owner]
        table = np.ones((2, 1 if weights is None else weights.size, 2))
        table[..., 1] = 1 if weights is None else weights
        yes, unused = np.ones(kind.size, np.bool_), np.empty(0, np.int8)
        events = EveryEvent("", self.rows.time, self.owner, self.when, kind, yes, unused, yes)
        return weighted_risk_sets(self.rows, events, table, stratified=True)


def _by_row(rows: FollowUp) -> dict[str, Any]:
    named = {name: getattr(rows, name) for name in FollowUp.__slots__}
    return {name: value for name, value in named.items() if isinstance(value, np.ndarray)}


class Model:
    """Cox's, of the arm and the covariates. With any `weights` of the clusters."""

    def __init__(self, data: AtRisk, weights: Floats | None = None) -> None:
        self.rows, cells = data.rows, cells_of(data.rows)
        by_cell = NO_FLOATS if weights is None else weights[cells.cluster]
        self.cox = AdjustedModel(Likelihood(cells, data.sets(weights), data.ties, by_cell))

    def fit(self, combination: Floats | None = None) -> Fit:
        """The corrected test of this sum of the coefficients, by default the arm's alone."""
        along = None if combination is None else combination / np.append(1, self.cox.cells.units)
        return unless_one_cluster_arm(self.rows, self.cox.bias_reduced(along))

    def without_each_cluster(self) -> Floats:
        """The arm's coefficient, to first order, by the code of the cluster that is left out."""
        shift = np.bincount(self.cox.cells.cluster, self.cox.influence()[1], self.rows.clusters)
        return np.asarray(self.cox.coef[0] - shift)


class ByLevel(NamedTuple):
    """The arm's fit in each level, and the test that all which have one are the same."""

    fits: list[Fit]
    p: float = nan
    freedom: float = nan


def by_subgroup(data: AtRisk, level: NDArray[np.intp], levels: int) -> ByLevel:
    """Adds terms for the levels, and for the arm in each. A row of level −1 is left out."""
    return _by_level(data.with_terms(level[:, None] == np.arange(1, levels)), level, levels)


def by_stretch(data: AtRisk, cuts: Sequence[float]) -> ByLevel:
    """Each stretch of time runs from just after one of the `cuts` to the next."""
    pieces, ends = list(_stretches(data, cuts)), len(cuts) + 1
    sizes = [piece.rows.arm.size for piece in pieces]
    level, first = np.repeat(np.arange(ends), sizes), np.cumsum([0, *sizes[:-1]])
    columns = [_by_row(piece.rows) for piece in pieces]
    joined: dict[str, Any] = {key: np.concatenate([c[key] for c in columns]) for key in columns[0]}
    rows = replace(data.rows, **joined)
    stratum = level if rows.stratum is None else level + ends * rows.stratum
    owner = np.concatenate([piece.owner + n for piece, n in zip(pieces, first, strict=True)])
    when = np.concatenate([piece.when for piece in pieces])
    rows = replace(rows, stratum=stratum.astype(np.int32))
    return _by_level(AtRisk(rows, owner.astype(np.int32), when, data.ties), level, ends)


def _stretches(data: AtRisk, cuts: Sequence[float]) -> list[AtRisk]:
    """Each with its own events, and the rows that are at risk in it."""
    pieces, rows = [], data.rows
    for start, end in zip([-np.inf, *cuts], [*cuts, np.inf], strict=True):
        own = (data.when > start) & (data.when <= end)
        piece = replace(data, owner=data.owner[own], when=data.when[own])
        begun = True if rows.start is None else rows.start < end
        pieces.append(piece.only((rows.time > start) & begun))
    return pieces


def _by_level(data: AtRisk, level: NDArray[np.intp], levels: int) -> ByLevel:
    """The test is Hotelling's, as in Pustejovsky and Tipton (JBES 2018).

    Its Wishart has the mean variance of those that Satterthwaite gives the pairwise differences,
    so with two levels it is the corrected t test of their difference.
    """
    fits = [Fit(_can_compare(data, level == each)) for each in range(levels)]
    usable = [each for each in range(levels) if fits[each].status is Status.OK]
    if not usable:
        return ByLevel(fits)
    kept = np.isin(level, usable)
    data, further = data if kept.all() else data.only(kept), len(usable) - 1
    model = Model(data.with_terms((level[kept, None] == usable[1:]) * data.rows.arm[:, None]))
    effects = np.zeros((further + 1, model.cox.coef.size))
    effects[:, 0], effects[1:, effects.shape[1] - further :] = 1, np.eye(further)
    for each, effect in zip(usable, effects, strict=True):
        fits[each] = model.fit(effect)
    pairs = {
        (a, b): model.fit(effects[b] - effects[a]) for a, b in combinations(range(further + 1), 2)
    }
    if not pairs or any(fit.status is not Status.OK for fit in pairs.values()):
        return ByLevel(fits)
    squares = np.zeros((further + 1, further + 1))
    for (a, b), fit in pairs.items():
        squares[a, b] = squares[b, a] = fit.se**2
    covariance = (squares[0, 1:, None] + squares[0, 1:] - squares[1:, 1:]) / 2
    differences = np.array([pairs[0, b].coef for b in range(1, further + 1)])
    wishart = 1 / float(np.mean([1 / fit.freedom for fit in pairs.values()]))
    if (freedom := wishart - further + 1) <= 0 or np.linalg.matrix_rank(covariance) < further:
        return ByLevel(fits)
    statistic = differences @ np.linalg.solve(covariance, differences) * freedom / wishart / further
    return ByLevel(fits, float(fdtrc(further, freedom, statistic)), freedom)


def _can_compare(data: AtRisk, own: Mask) -> Status:
    arms = [own & (data.rows.arm == arm) for arm in (0, 1)]
    if not all(each[data.owner].any() for each in arms):
        return Status.INFINITE_ESTIMATE
    spread = all(np.ptp(data.rows.cluster[each]) for each in arms)
    return Status.OK if spread else Status.ONE_CLUSTER_ARM


def equally_weighted(data: AtRisk) -> Fit:
    """Each person counts as one over their cluster's size."""
    rows = data.rows
    once = slice(None) if rows.person is None else np.unique(rows.person, return_index=True)[1]
    sizes = np.bincount(rows.cluster[once], minlength=rows.clusters)
    return Model(data, sizes[sizes > 0].mean() / np.maximum(sizes, 1)).fit()
