"""Group-sequential boundaries by alpha spending, and the chances of crossing them.

The statistics z at looks j < k are normal with variance 1 and correlation √(I_j/I_k), where I is
the information. The planned direction, called benefit here, is z < 0. The density of z among
trials that are still running is carried from look to look on a Gauss-Legendre grid.
"""

from math import e, inf, pi, sqrt
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from .large_sample.quadrature import piecewise_rule
from .trial import Floats

Spending = Literal["obrien_fleming", "pocock"]

LEAST_GAIN = 0.001  # in information from look to look; the grid cannot resolve less
_FINENESS = 40  # 400 nodes
_REACH = 8.5  # standard deviations, beyond which a normal has no mass in double precision


class Stops(NamedTuple):
    """The chance of stopping at each look, for each reason."""

    benefit: Floats
    harm: Floats
    futility: Floats


def alpha_spent(spending: Spending, fractions: ArrayLike, alpha: float) -> Floats:
    """The two-sided alpha spent by each information fraction t, half of it in each tail.

    Lan and DeMets's functions, with a = alpha/2 a tail: 2Φ(Φ⁻¹(a/2)/√t) for O'Brien-Fleming, and
    a·ln(1 + (e − 1)t) for Pocock.
    """
    t = np.asarray(fractions, float)
    if spending == "pocock":
        return np.asarray(alpha * np.log1p((e - 1) * t))
    return np.asarray(4 * ndtr(ndtri(alpha / 4) / np.sqrt(t)))


def rises_enough(information: Floats) -> bool:
    return bool(information[0] > 0 and np.all(np.diff(information) > LEAST_GAIN * information[1:]))


def boundaries(
    spending: Spending, fractions: ArrayLike, alpha: float, *, one_sided: bool = False
) -> Floats:
    """The |z| at which each look rejects. The fractions rise, and the last spends what is left.

    A `one_sided` test spends half of `alpha` in its one tail, and never stops in the other.
    """
    t = np.asarray(fractions, float)
    tails = np.diff(alpha_spent(spending, np.append(t[:-1], 1), alpha), prepend=0) / 2
    running, critical = _START, []
    for tail, correlation in zip(tails, _correlations(t), strict=True):
        arriving = running.advanced(correlation)
        critical.append(arriving.upper_quantile(tail))
        running = arriving.between(-inf if one_sided else -critical[-1], critical[-1])
    return np.array(critical)


def futility_boundaries(
    fractions: ArrayLike, critical: Floats, least_power: float, *, one_sided: bool = False
) -> Floats:
    """The z above which the conditional power to find benefit is under `least_power`.

    That power is Φ((−z/√t − c)/√(1 − t)): the chance of passing the final boundary c if the trend
    so far goes on. The final look has no such boundary, so there it is infinite.
    """
    t = np.asarray(fractions, float)[:-1]
    interim = -np.sqrt(t) * (critical[-1] + ndtri(least_power) * np.sqrt(1 - t))
    return np.append(np.clip(interim, -critical[:-1], inf if one_sided else critical[:-1]), inf)


def stopping_chances(
    information: Floats,
    expected_z: Floats,
    critical: Floats,
    futile: Floats,
    *,
    one_sided: bool = False,
) -> Stops:
    """A trial stops for benefit at z ≤ −critical, harm at z ≥ critical, or else at z > futile.

    A `one_sided` test never stops for harm.
    """
    running, chances = _START, []
    for correlation, mean, c, f in zip(
        _correlations(information), expected_z, critical, futile, strict=True
    ):
        arriving = running.advanced(correlation)
        harmful = inf if one_sided else c
        low, high = -c - mean, min(f, harmful) - mean
        harm = arriving.above(harmful - mean)
        chances.append((arriving.below(low), harm, arriving.above(high) - harm))
        running = arriving.between(low, high)
    return Stops(*np.array(chances).T)


def stagewise_chance(
    information: Floats, critical: Floats, z: float, mean: float, *, one_sided: bool = False
) -> float:
    """The chance of a result as far down as this one, if the last look's z has this `mean`.

    A trial that crossed the lower boundary at an earlier look is further down than any that went on
    (the stagewise ordering of Armitage 1957). `critical` holds those looks' boundaries.
    """
    bounds, means = np.append(critical, -z), mean * np.sqrt(information / information[-1])
    never = np.full_like(bounds, inf)
    stops = stopping_chances(information, means, bounds, never, one_sided=one_sided)
    return float(stops.benefit.sum())


class _Mixture(NamedTuple):
    """z less its mean, in the trials still running: normals of one spread, and their masses."""

    centres: Floats
    masses: Floats
    spread: float = 0.0

    def advanced(self, correlation: float) -> "_Mixture":
        return _Mixture(correlation * self.centres, self.masses, sqrt(1 - correlation**2))

    def above(self, z: float) -> float:
        return float(np.sum(self.masses * ndtr((self.centres - z) / self.spread)))

    def below(self, z: float) -> float:
        return float(np.sum(self.masses * ndtr((z - self.centres) / self.spread)))

    def upper_quantile(self, tail: float) -> float:
        alone = -float(ndtri(tail))
        if alone > _REACH - 1:  # the grid does not reach so far, and earlier looks took even less
            return alone
        return float(brentq(lambda z: self.above(z) - tail, 0, alone + 1, xtol=1e-10))

    def between(self, low: float, high: float) -> "_Mixture":
        nodes, weights = piecewise_rule(np.clip([low, high], -_REACH, _REACH), _FINENESS)
        distance = (nodes[:, None] - self.centres) / self.spread
        density = np.sum(self.masses * np.exp(-(distance**2) / 2), axis=1) / sqrt(2 * pi)
        return _Mixture(nodes, weights * density / self.spread)


_START = _Mixture(np.zeros(1), np.ones(1))


def _correlations(information: Floats) -> Floats:
    """Of each look's z with the one before."""
    return np.asarray(np.sqrt(np.append(0, information[:-1]) / information))
