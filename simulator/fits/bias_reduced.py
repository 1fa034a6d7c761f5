"""The bias-reduced sandwich (CR2) and Satterthwaite's degrees of freedom, for any estimator.

Both are Bell and McCaffrey's (Survey Methodology 2002), for a working model: weighted least squares
of independent cells on their strata and columns. With P its hat matrix, l the arm's row of its
pseudo-inverse, and r its standardised residuals, cluster c has

    g_c = (I − P_cc)^(−1/2) l_c,    and its influence gains (g_c − l_c)·r_c
    G_cd = g_c′ (I − P)_cd g_d,     df = (tr G)² / tr G²

No matrix of cells is formed. With W an orthonormal basis of the model, P = WW′ and l = Wa. Then
g_c = W_c (I − A_c)^(−1/2) a, where A_c = W_c′W_c is diagonal in the strata, with a border for the
columns. The root is summed as a power series, so a cluster's cost is linear in its strata.
"""

from collections.abc import Sequence
from math import isnan, nan, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import ALIKE_SIZES, Floats
from ..compiled import kernel, kernel_part
from .cells import Cells
from .cholesky import inverse_root
from .follow_up import Fit, Status
from .risk_sets import Codes
from .wald import FEWEST_CLUSTERS, wald

_MOST_TERMS = 50_000  # enough for a leverage of 0.999. At 1, one cluster is all the evidence.
_TOLERANCE = 1e-19  # of a term's squared length, against the first's
_VANISHED = 1e-12


class WorkingModel(NamedTuple):
    """Each cell's `weight` is the inverse variance of its mean, and its `residual` is that weight
    times the mean's error: for a count, the expected events and the observed less the expected.

    `exposure` is a cell's size, in any unit that the effect does not move. `terms` are the cells'
    columns that were fitted, the arm first.
    """

    cells: Cells
    weight: Floats
    residual: Floats
    exposure: Floats
    terms: Sequence[int] = (0,)


def bias_reduced(coef: float, influence: Floats, model: WorkingModel) -> Fit:
    """Test `coef`, whose error is to first order the sum of the cells' `influence`."""
    cells, weight, residual, exposure, terms = model
    by_cell = cells.cluster, cells.stratum, cells.arm, cells.columns
    se, freedom = _se_and_freedom(*by_cell, np.array(terms), weight, residual, exposure, influence)
    return Fit(Status.TOO_FEW_CLUSTERS, coef) if isnan(se) else wald(coef, se, freedom)


@kernel
def _se_and_freedom(
    cluster: Codes,
    stratum: Codes,
    arm: NDArray[np.int8],
    columns: Floats,
    terms: NDArray[np.int64],
    weight: Floats,
    residual: Floats,
    exposure: Floats,
    influence: Floats,
) -> tuple[float, float]:
    variance, clusters, own, first, strata, in_strata, in_terms = _reduce(
        cluster, stratum, columns, terms, weight, residual, influence
    )
    alike, trace = np.empty(own.size), 0.0
    for c in range(own.size):
        alike[c], trace = 1.0, trace + own[c]
    if clusters < FEWEST_CLUSTERS or not variance >= _VANISHED * trace:
        return nan, nan
    freedom = _freedom(alike, own, first, strata, in_strata, in_terms)
    emphasis = _emphasis(cluster, arm, exposure, own.size)
    if emphasis.size:
        freedom = min(freedom, _freedom(emphasis, own, first, strata, in_strata, in_terms))
    return sqrt(variance), freedom


@kernel_part
def _reduce(
    cluster: Codes,
    stratum: Codes,
    columns: Floats,
    terms: NDArray[np.int64],
    weight: Floats,
    residual: Floats,
    influence: Floats,
) -> tuple[float, int, Floats, NDArray[np.int64], Codes, Floats, Floats]:
    """The variance, or NaN; the number of clusters with weight; and what G is made of.

    G_cc is `own`, and G_cd is −t_c·t_d, where t_c = W_c′g_c. A cluster has a slot for each of its
    strata, from `first[c]`, and t_c is `in_strata` at those slots and `in_terms` for the columns.
    """
    cells, size, strata, clusters = cluster.size, terms.size, 0, 0
    for k in range(cells):
        strata, clusters = max(strata, stratum[k] + 1), max(clusters, cluster[k] + 1)
    total, mean = np.zeros(strata), np.zeros((strata, size))
    latest, earlier = np.zeros(clusters, np.int64), np.empty(cells, np.int64)  # lists, by cell + 1
    for k in range(cells):
        if weight[k] > 0:
            earlier[k], latest[cluster[k]] = latest[cluster[k]], k + 1
            total[stratum[k]] += weight[k]
            for j in range(size):
                mean[stratum[k], j] += weight[k] * columns[k, terms[j]]
    centred, moments = np.zeros((cells, size)), np.zeros((columns.shape[1], columns.shape[1]))
    for k in range(cells):
        if weight[k] > 0:
            for j in range(size):
                centred[k, j] = columns[k, terms[j]] - mean[stratum[k], j] / total[stratum[k]]
                for m in range(j + 1):
                    moments[terms[j], terms[m]] += weight[k] * centred[k, j] * centred[k, m]
    whiten = inverse_root(moments, terms, 0.0)  # a is its first column
    length = 0.0
    for j in range(size):
        length += whiten[j, 0] * whiten[j, 0]

    own, first = np.zeros(clusters), np.zeros(clusters + 1, np.int64)
    in_terms, in_strata = np.zeros((clusters, size)), np.zeros(cells)
    slot_of, slot_stratum = np.zeros(strata, np.int64), np.empty(cells, np.int32)  # slot + 1
    # A_c's diagonal, border and corner; W_c′r_c; and the series' present term.
    share, border, corner = np.zeros(cells), np.zeros((cells, size)), np.empty((size, size))
    error_strata, error_terms = np.zeros(cells), np.empty(size)
    term_strata, term, following = np.zeros(cells), np.empty(size), np.empty(size)
    variance, used, slots = 0.0, 0, 0
    for c in range(clusters):
        for j in range(size):
            error_terms[j], term[j] = 0.0, whiten[j, 0]
            for m in range(size):
                corner[j, m] = 0.0
        score, link = 0.0, latest[c]
        used += link > 0
        while link:
            k = link - 1
            s, link = stratum[k], earlier[k]
            if slot_of[s] <= first[c]:
                slot_stratum[slots] = s
                slots = slot_of[s] = slots + 1
            slot, scale = slot_of[s] - 1, 1 / sqrt(total[s])
            score += influence[k]
            share[slot] += weight[k] / total[s]
            error_strata[slot] += residual[k] * scale
            for j in range(size):
                following[j] = 0.0
                for m in range(j + 1):
                    following[j] += whiten[j, m] * centred[k, m]
            for j in range(size):
                border[slot, j] += weight[k] * following[j] * scale
                error_terms[j] += residual[k] * following[j]
                for m in range(size):
                    corner[j, m] += weight[k] * following[j] * following[m]
        first[c + 1] = slots

        coefficient = 1.0  # of Aⁿ in (I − A)^(−1/2)
        for n in range(_MOST_TERMS):
            gain = left = 0.0
            for j in range(size):
                following[j] = 0.0
                for m in range(size):
                    following[j] += corner[j, m] * term[m]
            for slot in range(first[c], slots):
                value = share[slot] * term_strata[slot]
                for j in range(size):
                    value += border[slot, j] * term[j]
                    following[j] += border[slot, j] * term_strata[slot]
                term_strata[slot] = value
                in_strata[slot] += coefficient * value
                gain, left = gain + value * error_strata[slot], left + value * value
            for j in range(size):
                if n == 0:
                    own[c] += term[j] * following[j]
                value = term[j] = following[j]
                in_terms[c, j] += coefficient * value
                gain, left = gain + value * error_terms[j], left + value * value
            coefficient *= (2 * n + 1) / (2 * n + 2)
            score += coefficient * gain
            if not left > _TOLERANCE * length:
                break
        else:
            score = nan
        variance += score * score
    return variance, used, own, first, slot_stratum[:slots], in_strata[:slots], in_terms


@kernel_part
def _freedom(
    emphasis: Floats,
    own: Floats,
    first: NDArray[np.int64],
    stratum: Codes,
    in_strata: Floats,
    in_terms: Floats,
) -> float:
    """Satterthwaite's, with each cluster's part of the variance multiplied by its `emphasis`.

    The squares of all t_c·t_d sum to those of the entries of Σ t_c t_c′, which is sparse.
    """
    (clusters, size), strata = in_terms.shape, 0
    for s in stratum:
        strata = max(strata, s + 1)
    corner, border = np.zeros((size, size)), np.zeros((strata, size))
    latest, earlier = np.zeros(strata, np.int64), np.empty(stratum.size, np.int64)  # by slot + 1
    owner = np.empty(stratum.size, np.int64)
    trace = squares = 0.0
    for c in range(clusters):
        length = 0.0
        for j in range(size):
            length += in_terms[c, j] * in_terms[c, j]
            for m in range(size):
                corner[j, m] += emphasis[c] * in_terms[c, j] * in_terms[c, m]
        for slot in range(first[c], first[c + 1]):
            s = stratum[slot]
            owner[slot], earlier[slot], latest[s] = c, latest[s], slot + 1
            length += in_strata[slot] * in_strata[slot]
            for j in range(size):
                border[s, j] += emphasis[c] * in_strata[slot] * in_terms[c, j]
        trace += emphasis[c] * own[c]
        squares += emphasis[c] * emphasis[c] * (own[c] * own[c] - length * length)
    for j in range(size):
        for m in range(size):
            squares += corner[j, m] * corner[j, m]
    line = np.zeros(strata)
    for s in range(strata):
        for j in range(size):
            squares += 2 * border[s, j] * border[s, j]
        for adding in (True, False):  # then square and clear only the entries that were reached
            link = latest[s]
            while link:
                c, factor, link = owner[link - 1], in_strata[link - 1], earlier[link - 1]
                for slot in range(first[c], first[c + 1]):
                    if adding:
                        line[stratum[slot]] += emphasis[c] * factor * in_strata[slot]
                    else:
                        squares += line[stratum[slot]] * line[stratum[slot]]
                        line[stratum[slot]] = 0.0
    return trace * trace / squares


@kernel_part
def _emphasis(cluster: Codes, arm: NDArray[np.int8], exposure: Floats, clusters: int) -> Floats:
    """Empty, unless one arm's clusters are far larger than the other's.

    The working model knows nothing of clustering, which inflates that arm's variance the most. So
    its clusters are given more of the say, and against single people they have nearly all of it.
    """
    sizes, total, count = np.zeros((clusters, 2)), np.zeros(2), np.zeros(2)
    for k in range(cluster.size):
        sizes[cluster[k], arm[k]] += exposure[k]
    for c in range(clusters):
        for a in range(2):
            total[a] += (sizes[c, 0] + sizes[c, 1]) * (sizes[c, a] > 0)
            count[a] += sizes[c, a] > 0
    ratio = total[1] * count[0] / (total[0] * count[1])
    smaller, excess = int(ratio < 1), max(ratio, 1 / ratio) / ALIKE_SIZES
    emphasis = np.empty(clusters if excess > 1 else 0)
    for c in range(emphasis.size):
        emphasis[c] = 1.0 if sizes[c, smaller] > 0 else excess * excess
    return emphasis
