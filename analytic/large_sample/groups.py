"""A trial's clusters, reduced to a few groups and opening months, however many there are."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..trial import Floats, Trial
from .quadrature import Stencil, linear_stencil, log_stencil

_MOST_OPENINGS = 64


class ClusterGroups(NamedTuple):
    """A group has one fixed `hazard`, and the bias of one `stratum`.

    `people`, and `pairs` of clustermates (ordered), are expected numbers by arm, group and opening
    month. A cluster that falls between groups or months is shared among them by the weights that
    interpolate it, so a number can be negative. `partners` are ordered pairs of people in matched
    clusters, where those share a frailty.
    """

    stratum: NDArray[np.intp]
    hazard: Floats
    opens: Floats
    people: Floats
    pairs: Floats
    partners: Floats | None = None


def group_clusters(trial: Trial, fineness: float) -> ClusterGroups:
    clusters, conversion = trial.design.clusters, trial.rates.conversion
    treated, sizes = clusters.intervention_probability, clusters.sizes
    kinds = [sizes, sizes * (sizes - 1)]
    if np.any(trial.rates.pair_share):
        kinds.append(sizes * np.roll(sizes, clusters.count // 2))
    counts = [n * arm for n in kinds for arm in (1 - treated, treated)]
    if clusters.open_together and not (np.ptp(clusters.hazard) or conversion.shape[-1] > 1):
        totals = np.reshape([count.sum() for count in counts], (-1, 2, 1, 1))
        return ClusterGroups(np.zeros(1, np.intp), clusters.hazard[:1], np.zeros(1), *totals)

    by_stratum = conversion.reshape(-1, conversion.shape[-1]).T
    first_alike: dict[bytes, int] = {}
    alike = np.array([first_alike.setdefault(c.tobytes(), i) for i, c in enumerate(by_stratum)])
    keys, group, hazards = min(
        (
            _groups(alike.take(clusters.stratum, mode="clip"), stencil)
            for stencil in (_exact(clusters.hazard), log_stencil(clusters.hazard, fineness))
        ),
        key=lambda grouping: grouping[0].size,
    )
    opens = _exact(clusters.opens)
    if opens.nodes.size > _MOST_OPENINGS:
        opens = linear_stencil(clusters.opens, _MOST_OPENINGS)
    shape = keys.size, opens.nodes.size
    cell = (group[:, :, None] * shape[1] + opens.near[:, None]).ravel()
    share = hazards.weight[:, :, None] * opens.weight[:, None]
    sums = [np.bincount(cell, (n[:, None, None] * share).ravel(), np.prod(shape)) for n in counts]
    stratum, node = np.divmod(keys, hazards.nodes.size)
    return ClusterGroups(
        stratum, hazards.nodes[node], opens.nodes, *np.reshape(sums, (-1, 2, *shape))
    )


def _exact(points: Floats) -> Stencil:
    nodes, index = np.unique(points, return_inverse=True)
    return Stencil(nodes, index[:, None], np.ones((points.size, 1)))


def _groups(
    stratum: NDArray[np.intp], hazards: Stencil
) -> tuple[NDArray[np.intp], NDArray[np.intp], Stencil]:
    """The pairs of a stratum and a hazard's node that occur, and each cluster's among them."""
    keys = stratum[:, None] * hazards.nodes.size + hazards.near
    distinct, group = np.unique(keys, return_inverse=True)
    return distinct, group.reshape(keys.shape), hazards
