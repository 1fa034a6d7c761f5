"""What strata or matched pairs share of the differences between clusters, by moments."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..trial import Floats
from .counts import totals
from .tables import PooledPeople

_TINY = 1e-12


class Strata(NamedTuple):
    """`variance` is that of the strata's log rates, and `hazard` holds rates that vary so much.

    `fitted` is each person's stratum's rate as seen, over the mean. Clusters lie closer to it than
    to the truth, so each one's residual must grow by its `stretch`. `cost` is the number of
    clusters over that less the strata, and `freedom` is what the strata and arms leave.
    """

    variance: float
    hazard: Floats
    fitted: Floats
    stretch: Floats
    cost: float
    freedom: int


def strata_of_clusters(people: PooledPeople) -> NDArray[np.int32] | None:
    """By cluster code, with −1 for an empty cluster. None unless clusters nest in strata."""
    if people.cluster is None or people.stratum is None:
        return None
    stratum = np.full(people.cluster.max() + 1, -1, np.int32)
    stratum[people.cluster] = people.stratum
    return stratum if np.array_equal(stratum[people.cluster], people.stratum) else None


def strata_seen(
    people: PooledPeople, arm: NDArray[np.int8], events: Floats, months: Floats, effect: float
) -> Strata | None:
    """From each person's `events` and `months`. None if too few clusters share a stratum.

    Where the arms are pooled, the `effect` adds so much to the variance of the clusters' log rates.
    Randomisation balances the arms in each stratum, so all of that lies within them.
    """
    stratum, cluster, arms = strata_of_clusters(people), people.cluster, int(arm.max()) + 1
    if stratum is None or cluster is None:
        return None
    stratum, count = np.maximum(stratum, 0), int(stratum.max()) + 1
    by_arm = totals(arm, arms, events) / np.maximum(totals(arm, arms, months), _TINY)
    seen, due = (totals(cluster, stratum.size, each) for each in (events, months * by_arm[arm]))
    all_seen, all_due = totals(stratum, count, seen), totals(stratum, count, due)
    clusters, strata = np.count_nonzero(due), np.count_nonzero(all_due)
    if strata < 2 or (freedom := clusters - strata - arms + 1) < 2:
        return None
    rate = all_seen / np.maximum(all_due, _TINY)
    free = 1 - due / np.maximum(all_due[stratum], _TINY)
    shared = free > 1e-6  # a cluster that is alone says nothing, so the others stand in for it
    stretch = shared / np.sqrt(np.maximum(free, 1e-6) * due[shared].sum() / due.sum())
    fitted = due * rate[stratum]
    within = np.sum(((seen - fitted) * stretch) ** 2) * (clusters - strata) / freedom
    within = max(within - np.expm1(effect) * np.sum((fitted * stretch) ** 2), 0)
    weight = np.sum(all_due**2)
    between = np.sum((all_seen - all_due) ** 2) / max(1 - weight / due.sum() ** 2, _TINY)
    variance = float(np.log1p(max(between - within, 0) / weight))

    logs = np.log((all_seen + 0.5) / (all_due + 0.5))
    logs -= np.average(logs, weights=all_due)
    spread = np.average(logs**2, weights=all_due) * strata / (strata - 1)
    hazard = np.exp(logs * min(np.sqrt(variance / max(spread, _TINY)), 1))
    # `dispersion` will allow for the arms' rates as if no stratum's had been fitted.
    stretch *= np.sqrt((clusters - strata) / freedom * (clusters - arms) / clusters)
    cost = clusters / (clusters - strata)
    return Strata(variance, hazard, rate[stratum][cluster], stretch, cost, int(freedom))
