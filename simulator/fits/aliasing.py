"""Which columns of a model the data can tell apart, judged from its information matrix.

Column 0 is the arm. A direction is empty if its information is below `floor`.
"""

from math import isnan

import numpy as np

from ...analytic.trial import Floats
from .cholesky import inverse_root

_TAKES_PART = 1e-4  # a column's weight in an empty direction of length 1


def are_distinct(information: Floats, columns: list[int], floor: float) -> bool:
    return not isnan(inverse_root(information, np.array(columns), floor)[-1, -1])


def distinct_among(information: Floats, columns: list[int], floor: float) -> list[int]:
    """Keep each column that adds to those before it, as R does."""
    kept: list[int] = []
    for column in columns:
        if are_distinct(information, [*kept, column], floor):
            kept.append(column)
    return kept


def empty_directions(information: Floats, columns: list[int], floor: float) -> Floats:
    """One row a direction among `columns`, with zeros for the other columns."""
    values, vectors = np.linalg.eigh(information[np.ix_(columns, columns)])
    empty = vectors.T[: max(1, np.count_nonzero(values < floor))]
    directions = np.zeros((len(empty), len(information)))
    directions[:, columns] = empty
    return directions


def taking_part(directions: Floats) -> set[int]:
    return set(np.flatnonzero(np.abs(directions).max(axis=0) > _TAKES_PART).tolist())
