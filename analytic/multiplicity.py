"""Several contrasts tested together, so that the chance of any false rejection is alpha.

Each method gives every contrast a level of its own. Its verdict and its interval are at that level,
and its adjusted p is at most alpha just when its own p is at most that.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from math import inf
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import chdtri, ndtr, ndtri, stdtr, stdtrit

from .trial import Design, Floats, Hypothesis, Multiplicity, Rejections

_SCORES = np.linspace(-7, 7, 113)  # the trapezoid rule, which a normal weight makes very accurate
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.sum(np.exp(-(_SCORES**2) / 2))
_NODES = 9  # of degrees of freedom, between which the level is interpolated
_ROUNDING = 1e-10


def estimated_sd(scores: Floats, freedom: float) -> Floats:
    """The quantiles of √(χ²/freedom) at these normal scores."""
    if freedom == inf:
        return np.ones_like(scores)
    quantiles = np.sqrt(chdtri(freedom, ndtr(-_SCORES)) / freedom)
    return np.asarray(np.interp(scores, _SCORES, quantiles))


def dunnett_tail(bound: float, shares: tuple[float, ...], freedom: float, sides: int) -> float:
    """The chance that any of several t statistics passes `bound` (Dunnett 1955).

    Their common control gives each of them one of these `shares` of its variance.
    """
    share = np.array(shares)[:, None, None]
    reach, common = bound * estimated_sd(_SCORES, freedom)[:, None], np.sqrt(share) * _SCORES
    beyond = sum(ndtr((side * common - reach) / np.sqrt(1 - share)) for side in (1, -1)[:sides])
    return float(_WEIGHTS @ (1 - np.prod(1 - np.asarray(beyond), axis=0)) @ _WEIGHTS)


@lru_cache(maxsize=256)
def dunnett_critical(level: float, shares: tuple[float, ...], freedom: float, sides: int) -> float:
    alone, bonferroni = (-stdtrit(freedom, level / sides / n) for n in (0.9, 1.1 * len(shares)))
    return float(
        brentq(lambda bound: dunnett_tail(bound, shares, freedom, sides) - level, alone, bonferroni)
    )


@dataclass(frozen=True, slots=True)
class Adjustment:
    """Arrays end in an axis of contrasts. `deviates` are each one's own, and NaN for a failed fit.

    `shares` are as in `dunnett_tail`.
    """

    hypothesis: Hypothesis
    method: Multiplicity
    shares: tuple[float, ...]

    @classmethod
    def of(cls, design: Design) -> Self:
        """Clusters and people may give different shares. The less is the safer."""
        clusters = design.clusters
        sizes = np.array([np.bincount(clusters.arm), clusters.people_by_arm], float)
        pairs = (contrast.pairs(design.schedule)[0] for contrast in design.contrasts)
        shares = tuple(float(np.min(sizes[:, t] / (sizes[:, t] + sizes[:, r]))) for t, r in pairs)
        return cls(design.hypothesis, design.multiplicity, shares)

    @property
    def _sides(self) -> int:
        return len(self.hypothesis.directions)

    def own_p(self, deviates: ArrayLike) -> Floats:
        """Unadjusted, on the hypothesis's own sides. A failed fit has 1."""
        z = np.asarray(deviates, float)
        p = 2 * ndtr(-np.abs(z)) if self._sides == 2 else ndtr(-self.hypothesis.direction * z)
        return np.asarray(np.nan_to_num(p, nan=1.0))

    def levels(self, deviates: ArrayLike, freedom: ArrayLike) -> Floats:
        p, level = self.own_p(deviates), self.hypothesis.level
        if self.method == "none":
            return np.full_like(p, level)
        if self.method == "dunnett":
            return np.broadcast_to(self._dunnett_levels(np.asarray(freedom, float)), p.shape)
        # Holm (1979) steps down from the least p. Those left are all held where the steps ended.
        count, rank = p.shape[-1], p.argsort(axis=-1).argsort(axis=-1)
        passes = np.sort(p, axis=-1) <= level / np.arange(count, 0, -1) + _ROUNDING
        passed = passes.cumprod(axis=-1).sum(axis=-1, keepdims=True)
        return np.asarray(level / (count - np.minimum(rank, passed)))

    def rejections(self, deviates: ArrayLike, freedom: ArrayLike) -> Rejections:
        critical = -ndtri(self.levels(deviates, freedom) / self._sides)
        return self.hypothesis.rejections(deviates, critical)

    def at_level(self, level: float) -> Hypothesis:
        """The hypothesis of a contrast that has this level."""
        hypothesis = self.hypothesis
        return replace(hypothesis, alpha=float(hypothesis.alpha * level / hypothesis.level))

    def adjusted_p(self, deviates: Floats, freedom: Floats) -> Floats:
        """Of one trial, on the hypothesis's own sides."""
        p = adjusted = self.own_p(deviates)
        if self.method == "holm":
            steps = np.maximum.accumulate(np.sort(p) * np.arange(p.size, 0, -1))
            adjusted = steps[p.argsort().argsort()]
        elif self.method == "dunnett":
            bounds = -stdtrit(freedom, np.clip(p, 1e-15, 1 - 1e-15) / self._sides)
            tails = [
                dunnett_tail(bound, self.shares, own, self._sides)
                for bound, own in zip(bounds, freedom, strict=True)
            ]
            adjusted = np.clip(tails, p, p.size * p)  # which holds a far tail to its true bounds
        return np.where(np.isnan(deviates), np.nan, np.minimum(adjusted, 1))

    def _dunnett_levels(self, freedom: Floats) -> Floats:
        inverse = np.nan_to_num(1 / freedom)
        nodes = np.unique(inverse)
        if nodes.size > max(_NODES, len(self.shares)):
            nodes = np.linspace(nodes[0], nodes[-1], _NODES)
        levels = []
        for own in (1 / node if node else inf for node in nodes.tolist()):
            bound = dunnett_critical(self.hypothesis.level, self.shares, own, self._sides)
            levels.append(self._sides * stdtr(own, -bound))
        return np.asarray(np.interp(inverse, nodes, levels))
