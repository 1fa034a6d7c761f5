"""Solve with the information matrix of the penalised likelihood, which is never formed.

Were each cluster's share of its risk sets constant, the baseline would act as one intercept for
each group of clusters, and the clusters' block would be a diagonal less rank one a group. That
rough matrix is cheap to invert, and close enough that conjugate gradients need a step or two.
"""

from math import nan, sqrt
from typing import NamedTuple

import numpy as np

from ....analytic.trial import Floats
from ...compiled import kernel, kernel_part
from ..cholesky import solve as solve_small
from ..likelihood import dot
from .layout import Indices, Layout
from .likelihood import FrailtyPoint, information_times, plus

_STEPS = 500
_TOLERANCE = 1e-6  # on the residual's squared length, as a share of that at the start


class Information(NamedTuple):
    """`curvature` is the penalty's second derivative, which adds to the clusters' diagonal.

    The rest is the rough matrix, with the clusters and their groups' intercepts eliminated. The
    clusters' block has the inverse diag(`inverse`) + `shared` `shared`′, within each `group`. Row k
    of `slopes` is column k's regression on the clusters, which leaves their block as `left`.
    """

    curvature: Floats
    group: Indices
    inverse: Floats
    shared: Floats
    slopes: Floats
    left: Floats


@kernel_part
def information_at(layout: Layout, point: FrailtyPoint, curvature: Floats) -> Information:
    cluster, columns, group = layout.cluster, layout.columns, layout.group
    expected, own, terms = point.expected, point.cluster_expected, layout.units.size
    inverse, slack, shared = np.empty(own.size), np.zeros(own.size), np.empty(own.size)
    for j in range(own.size):
        inverse[j] = 1 / (own[j] + curvature[j])
        slack[group[j]] += own[j] * curvature[j] * inverse[j]
    for j in range(own.size):
        shared[j] = own[j] * inverse[j] / sqrt(slack[group[j]])
    slopes, left = np.zeros((terms, own.size)), np.zeros((terms, terms))
    for k in range(terms):
        intercept = np.zeros(own.size)
        for c in range(cluster.size):
            j = cluster[c]
            part = expected[c] * columns[c, k] * inverse[j]
            slopes[k, j] += part
            intercept[group[j]] += part * curvature[j] / slack[group[j]]
        for j in range(own.size):
            slopes[k, j] -= own[j] * inverse[j] * intercept[group[j]]
        for c in range(cluster.size):
            residual = columns[c, k] - slopes[k, cluster[c]] - intercept[group[cluster[c]]]
            for m in range(terms):
                left[k, m] += expected[c] * residual * columns[c, m]
    return Information(curvature, group, inverse, shared, slopes, left)


@kernel_part
def solve_roughly(information: Information, right: Floats) -> Floats:
    _, group, inverse, shared, slopes, left = information
    (terms, clusters), solution = slopes.shape, np.empty(right.size)
    remainder, every, by_group = np.empty(terms), np.empty(terms, np.int64), np.zeros(clusters)
    for k in range(terms):
        remainder[k], every[k] = right[clusters + k] - dot(slopes[k], right), k
    coefs = solve_small(left, every, remainder)
    for j in range(clusters):
        by_group[group[j]] += shared[j] * right[j]
    for j in range(clusters):
        solution[j] = inverse[j] * right[j] + shared[j] * by_group[group[j]]
    for k in range(terms):
        solution[clusters + k] = coefs[k]
        for j in range(clusters):
            solution[j] -= slopes[k, j] * coefs[k]
    return solution


@kernel
def solve(layout: Layout, point: FrailtyPoint, information: Information, right: Floats) -> Floats:
    """By conjugate gradients. All is NaN if they fail."""
    solution, residual, curvature = np.zeros(right.size), right, information.curvature
    direction = solve_roughly(information, right)
    size = dot(direction, right)
    if size == 0:
        return solution
    goal = _TOLERANCE * size
    for _ in range(_STEPS):
        product = information_times(layout, point, direction)
        for j in range(curvature.size):
            product[j] += curvature[j] * direction[j]
        along = dot(direction, product)
        if not (along > 0 and size > 0):
            break
        solution = plus(solution, size / along, direction)
        residual = plus(residual, -size / along, product)
        rough, before = solve_roughly(information, residual), size
        size = dot(rough, residual)
        if size <= goal:
            return plus(solution, 1.0, rough)
        direction = plus(rough, size / before, direction)
    return plus(solution, nan, solution)
