"""Rows that a model cannot tell apart, so that its work is done once for all of them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Floats
from ..compiled import kernel
from .follow_up import FollowUp
from .risk_sets import NO_CODES, Codes

_NO_COVARIATES = np.empty((0, 0))


class Cells(NamedTuple):
    """Runs of neighbouring rows with the same cluster, stratum, arm and covariates.

    Cell k has the rows from `first[k]` to `first[k + 1] - 1`. `columns` has a row a cell: the
    centred arm, then each covariate, centred and divided by its entry of `units`. Rows in another
    order make more cells, and the same fit.
    """

    first: NDArray[np.int64]
    of_row: Codes
    cluster: Codes
    stratum: Codes
    arm: NDArray[np.int8]
    columns: Floats
    units: Floats


def cells_of(data: FollowUp, *, stratified: bool = True, adjusted: bool = True) -> Cells:
    stratum = data.stratum if stratified and data.stratum is not None else NO_CODES
    covariates = data.covariates if adjusted and data.covariates is not None else _NO_COVARIATES
    covariates = np.ascontiguousarray(covariates, np.float64)
    return Cells._make(_runs(data.cluster, stratum, data.arm, covariates))


@kernel
def _runs(
    cluster: Codes, stratum: Codes, arm: NDArray[np.int8], covariates: Floats
) -> tuple[NDArray[np.int64], Codes, Codes, Codes, NDArray[np.int8], Floats, Floats]:
    """`stratum` and `covariates` may be empty."""
    rows, terms = arm.size, covariates.shape[1]
    differs = np.empty(rows + 1, np.bool_)  # from the next row
    for i in range(rows - 1):  # a pass for each column, for vector instructions
        differs[i] = (cluster[i + 1] != cluster[i]) | (arm[i + 1] != arm[i])
    for i in range(stratum.size - 1):
        differs[i] |= stratum[i + 1] != stratum[i]
    for j in range(terms):
        for i in range(rows - 1):
            differs[i] |= covariates[i + 1, j] != covariates[i, j]
    differs[rows - 1] = True
    first, count = np.empty(rows + 1, np.int64), 0
    first[0] = 0
    for i in range(rows):
        if differs[i]:
            count += 1
            first[count] = i + 1

    of_row, share, units = np.empty(rows, np.int32), np.empty(count), np.empty(terms)
    own_cluster, own_stratum = np.empty(count, np.int32), np.empty(count, np.int32)
    own_arm, columns = np.empty(count, np.int8), np.empty((count, terms + 1))
    for k in range(count):
        i, share[k] = first[k], (first[k + 1] - first[k]) / rows
        for member in range(np.uint64(i), np.uint64(first[k + 1])):
            of_row[member] = k
        own_cluster[k], own_stratum[k] = cluster[i], stratum[i] if stratum.size else 0
        own_arm[k] = columns[k, 0] = arm[i]
        for j in range(terms):
            columns[k, j + 1] = covariates[i, j] - covariates[0, j]  # so a constant is exactly 0
    for j in range(terms + 1):
        reach = mean = spread = 0.0
        for k in range(count):
            reach = max(reach, abs(columns[k, j]))
        reach = reach if reach else 1.0  # divided out first, so that no square overflows
        for k in range(count):
            columns[k, j] /= reach
            mean += columns[k, j] * share[k]
        for k in range(count):
            columns[k, j] -= mean
            spread += columns[k, j] * columns[k, j] * share[k]
        if j:
            spread = np.sqrt(spread) if spread else 1.0
            units[j - 1] = reach * spread
            for k in range(count):
                columns[k, j] /= spread
    return first[: count + 1], of_row, own_cluster, own_stratum, own_arm, columns, units
