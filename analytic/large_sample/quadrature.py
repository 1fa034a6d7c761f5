"""Gaussian rules for the model's random effects. Nodes and weights run along the last axis."""

from collections.abc import Callable
from functools import lru_cache
from math import ceil, sqrt
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from numpy.polynomial.legendre import leggauss, legint, legvander
from numpy.typing import ArrayLike, NDArray
from scipy.interpolate import CubicSpline
from scipy.linalg import eigh_tridiagonal
from scipy.special import logsumexp

from ..trial import Family, Floats

Rule = tuple[Floats, Floats]
_hermite, _legendre = lru_cache(hermegauss), lru_cache(leggauss)
_MOST_NODES = 250
_STENCIL = np.arange(8)
_LOG_RANGE = -25, 16  # a multiplier beyond these gives no events, or gives one at once


class Stencil(NamedTuple):
    """At each point, a smooth f is nearly Σ weight·f(nodes[near]), summed over the last axis."""

    nodes: Floats
    near: NDArray[np.intp]
    weight: Floats


def piecewise_rule(knots: Floats, fineness: float) -> Rule:
    """Gauss-Legendre between each pair of neighbouring knots."""
    nodes, weights = _legendre(ceil(10 * fineness))
    half = np.diff(knots)[:, None] / 2
    return (knots[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()


def time_rule(knots: Floats, fineness: float) -> Rule:
    """As `piecewise_rule` from 0 on, with fewer nodes in a piece that is short for its place.

    The curves are smooth but near 0, so each piece gets the nodes that make it as exact as one
    that reaches from t to 2t, by the size of its Bernstein ellipse through 0.
    """
    middle, half = (knots[1:] + knots[:-1]) / 2, np.diff(knots) / 2
    counts = _nodes_by_piece(knots, fineness)
    nodes, weights = map(np.concatenate, zip(*map(_legendre, counts.tolist()), strict=True))
    middle, half = np.repeat(middle, counts), np.repeat(half, counts)
    return middle + half * nodes, half * weights


def integral_matrix(knots: Floats, fineness: float) -> Floats:
    """Takes a curve's values at the nodes of `time_rule` to its integrals from 0 to each."""
    weights, end = time_rule(knots, fineness)[1], 0
    matrix = np.tri(weights.size) * weights
    for count, half in zip(_nodes_by_piece(knots, fineness), np.diff(knots) / 2, strict=True):
        piece, end = slice(end, end + count), end + count
        matrix[piece, piece] = half * _partial_integrals(count)
    return matrix


@lru_cache
def _partial_integrals(count: int) -> Floats:
    """From −1 to each Legendre node, of the polynomial through the values at the nodes."""
    nodes = _legendre(count)[0]
    coefficients = np.linalg.inv(legvander(nodes, count - 1))
    return np.asarray(legvander(nodes, count) @ legint(coefficients, lbnd=-1))


def _nodes_by_piece(knots: Floats, fineness: float) -> NDArray[np.intp]:
    middle, half = (knots[1:] + knots[:-1]) / 2, np.diff(knots) / 2
    ease = np.arccosh(np.maximum(middle / half, 3)) / np.arccosh(3)
    return np.asarray(np.ceil(ceil(10 * fineness) / ease), np.intp)


def log_stencil(points: Floats, fineness: float) -> Stencil:
    """Lagrange interpolation of degree 7, for multipliers of a hazard, at even steps of the log."""
    logs = np.log(np.clip(np.nan_to_num(points, nan=1.0), *np.exp(_LOG_RANGE)))
    step, lowest = 0.25 / sqrt(fineness), logs.min()
    first, beyond = np.divmod((logs - lowest) / step, 1)
    gaps = [beyond + 3 - k for k in _STENCIL]
    weight = [np.prod([gaps[k] / (j - k) for k in _STENCIL if k != j], axis=0) for j in _STENCIL]
    near = first.astype(np.intp)[..., None] + _STENCIL
    nodes = np.exp(lowest + step * (np.arange(near.max() + 1) - 3))
    return Stencil(nodes, near, np.stack(weight, axis=-1))


def linear_stencil(points: Floats, count: int) -> Stencil:
    """Linear interpolation between `count` even nodes, for a function that has corners."""
    nodes = np.linspace(points.min(), points.max(), count)
    place = np.interp(points, nodes, np.arange(count))
    first = np.minimum(place.astype(np.intp), count - 2)
    beyond = place - first
    return Stencil(nodes, first[:, None] + np.arange(2), np.column_stack([1 - beyond, beyond]))


def lognormal_rule(variance: ArrayLike, fineness: float) -> Rule:
    """Gauss-Hermite for a lognormal with mean 1, whose logarithm has this variance."""
    variance = np.asarray(variance, float)[..., None]
    nodes, weights = _hermite(_node_count(variance, fineness))
    return np.exp(np.sqrt(variance) * nodes - variance / 2), weights / weights.sum()


def gamma_rule(variance: ArrayLike, fineness: float, reach: float = 0.0) -> Rule:
    """Gauss-Laguerre for a gamma with mean 1 and this variance.

    `reach` is the largest cumulative hazard that it multiplies. The few who outlast a large one
    have frailties near 0, where it takes many nodes to put any.
    """
    return _from_recurrence(*_laguerre(_gamma_steps(variance, fineness, reach)))


def frailty_rule(family: Family, variance: ArrayLike, fineness: float, reach: float) -> Rule:
    if family == "gamma":
        return gamma_rule(variance, fineness, reach)
    return lognormal_rule(variance, fineness)


def paired_modes(
    family: Family, variance: Floats, share: Floats, fineness: float, reach: float = 0.0
) -> Rule:
    """For two frailties with a `share` of their variance in common, Cov[f, g] = Σ ρ·(M f)·(M g).

    Return M, whose rows project values at the rule's nodes on its orthogonal polynomials, and ρ.
    This is Mehler's expansion for lognormals, and Lancaster's for gammas with a common summand.
    """
    if family == "gamma":
        steps = _gamma_steps(variance, fineness, reach)
        vectors = _eigen(*_laguerre(steps))[1]
    else:
        steps = np.zeros(_node_count(variance, fineness))
        vectors = _eigen(steps, np.arange(1.0, steps.size))[1]
    correlations = np.cumprod((share[..., None] + steps) / (1 + steps), axis=-1)[..., :-1]
    return vectors[..., :1, :] * vectors[..., 1:, :], np.asarray(correlations)


def beta_rule(mean: Floats, icc: float) -> Rule:
    """Gauss-Jacobi for a beta with this mean, and variance mean·(1 − mean)·icc."""
    mean = mean[..., None]
    if icc == 0:
        return mean, np.ones_like(mean)
    # The continued fraction's terms. Four nodes are exact to degree 7, and the hazard is linear.
    total, k, mean = 1 / icc - 1, np.arange(1, 4), np.clip(mean, 0, 1)
    even = k * (total * (1 - mean) + k - 1) / ((total + 2 * k - 2) * (total + 2 * k - 1))
    later = (total * mean + k) * (total + k - 1) / ((total + 2 * k - 1) * (total + 2 * k))
    odd = np.concatenate([mean, later], axis=-1)
    return _from_recurrence(np.concatenate([mean, even + later], axis=-1), odd[..., :-1] * even)


@lru_cache(maxsize=16)
def lognormal_hazard(variance: float) -> Callable[[Floats], tuple[Floats, Floats]]:
    """For lognormal W, map s to −ln E[exp(−Ws)] and its derivative, the survivors' mean W."""
    w, weights = lognormal_rule(variance, 3.0)
    log_s = np.linspace(-30, 12, 337)
    exponent = -np.exp(log_s)[:, None] * w
    lost = -np.expm1(exponent) @ weights
    cumulative = np.where(
        lost < 0.5, -np.log1p(-np.minimum(lost, 0.5)), -logsumexp(exponent, b=weights, axis=1)
    )
    log_ratio = CubicSpline(log_s, np.log(cumulative) - log_s)

    def hazard(s: Floats) -> tuple[Floats, Floats]:
        x = np.log(np.clip(s, np.exp(log_s[0]), np.exp(log_s[-1])))
        ratio = np.exp(log_ratio(x))
        return s * ratio, ratio * (1 + log_ratio(x, 1))

    return hazard


def _node_count(variance: Floats, fineness: float) -> int:
    most = float(np.nanmax(variance, initial=0))
    return min(ceil(fineness * (4 + 24 * sqrt(most) + 8 * most)), _MOST_NODES) if most > 0 else 1


def _gamma_steps(variance: ArrayLike, fineness: float, reach: float) -> Floats:
    variance = np.asarray(variance, float)[..., None]
    # With n nodes, the error in E[exp(−Z·reach)] falls as exp(−4n/(variance·reach)).
    needed = min(_MOST_NODES, 4 * fineness * reach * np.nanmax(variance, initial=0))
    return np.asarray(np.arange(max(_node_count(3 * variance, fineness), ceil(needed))) * variance)


def _laguerre(steps: Floats) -> tuple[Floats, Floats]:
    return 1 + 2 * steps, steps[..., 1:] * (1 + steps[..., :-1])


def _from_recurrence(diagonal: Floats, squared_off_diagonal: Floats) -> Rule:
    """Golub and Welsch's method. SciPy's rules take no arrays, and overflow at tiny variances."""
    nodes, vectors = _eigen(diagonal, squared_off_diagonal)
    return nodes, vectors[..., 0, :] ** 2


def _eigen(diagonal: Floats, squared_off_diagonal: Floats) -> tuple[Floats, Floats]:
    if diagonal.ndim == 1 and diagonal.size > 1:  # a dense solver would start threads
        off_diagonal = np.sqrt(np.nan_to_num(squared_off_diagonal))
        nodes, vectors = eigh_tridiagonal(np.nan_to_num(diagonal), off_diagonal)
        return np.asarray(nodes), np.asarray(vectors)
    index = np.arange(diagonal.shape[-1])
    jacobi = np.zeros((*diagonal.shape, index.size))
    jacobi[..., index, index] = diagonal
    jacobi[..., index[1:], index[:-1]] = np.sqrt(squared_off_diagonal)
    return np.linalg.eigh(np.nan_to_num(jacobi))
