"""Which inputs cause the uncertainty: shares of a quantity's variance over the draws.

The quantity is fitted as a sum of curves f_g, one for each group of inputs, and a group's share is
Cov(f_g, y)/Var(y). Inputs that share events are dependent, so a share is the group's own part,
Var(f_g)/Var(y), plus a part through its covariance with the others, which can be negative.
"""

from collections.abc import Iterator, Mapping
from math import nan
from typing import NamedTuple

import numpy as np

from ..estimates import Estimates
from ..models import Model
from ..trial import Floats
from .batching import drawn_fields, take

INTERACTIONS = "interactions"
FEWEST_DRAWS, MOST_DRAWS = 500, 100_000
_GROUPS = {
    "B_and_P": ("B", "P", "rho"),
    "hazard_ratio": ("hazard_ratio",),
    "event_risk": ("hazard", "revised_hazard"),
    "death_and_withdrawal": ("death", "withdrawal"),
    "confirmation": ("confirmed", "share", "share_revised"),
    "clustering": ("V_protocol", "V_revised", "frailty_variance", "icc"),
}
_UNREAD = {
    "paper": ("frailty_variance", "icc"),
    "large_sample": ("revised_hazard", "share_revised", "V_protocol", "V_revised"),
}
_KNOTS = (0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98)
_JACKKNIFE_BLOCKS = 20


class Share(NamedTuple):
    input: str
    share: float
    mcse: float
    own: float


def variance_shares(
    estimates: Estimates, model: Model, quantities: Mapping[str, Floats]
) -> dict[str, list[Share]]:
    """Shares add up to 1, with what the curves leave as "interactions". MCSEs are by jackknife.

    A quantity that does not vary, or lacks a value in some draws, has no shares.
    """
    usable = {
        name: values[:MOST_DRAWS]
        for name, values in quantities.items()
        if values.size >= FEWEST_DRAWS and np.isfinite(values).all() and np.ptp(values) > 1e-9
    }
    terms = list(_terms(take(estimates, slice(MOST_DRAWS)), model)) if usable else []
    if not terms:
        return {}
    groups = np.array([group for group, _ in terms])
    columns = np.array([*(term for _, term in terms), *usable.values()])
    columns = (columns - columns.mean(axis=1, keepdims=True)) / columns.std(axis=1, keepdims=True)
    whole, *left_out = (_split(covariance, groups) for covariance in _covariances(columns))
    mcse = np.std(left_out, axis=0)[0] * np.sqrt(_JACKKNIFE_BLOCKS - 1)
    names = [*dict.fromkeys(groups.tolist()), INTERACTIONS]
    return {
        quantity: [
            Share(name, float(whole[0, g, q]), float(mcse[g, q]), float(whole[1, g, q]))
            for g, name in enumerate(names)
        ]
        for q, quantity in enumerate(usable)
    }


def _terms(estimates: Estimates, model: Model) -> Iterator[tuple[str, Floats]]:
    """Quadratics for most inputs, and broken lines for the two in which power is far from one."""
    drawn = drawn_fields(estimates)
    if estimates.icc is not None:  # the variance then follows the risk too, so it is no input
        drawn.pop("frailty_variance", None)
    k = np.asarray(1 + estimates.P * (estimates.B - 1))
    for group, names in _GROUPS.items():
        terms: list[Floats] = []
        for name in (name for name in names if name in drawn and name not in _UNREAD[model]):
            for column in np.atleast_2d(drawn[name].T):
                terms += [column, (column - column.mean()) ** 2]
        curved = {"B_and_P": k, "hazard_ratio": drawn.get("hazard_ratio")}.get(group)
        if curved is not None and curved.ndim:
            terms += [curved, *(np.minimum(curved, knot) for knot in np.quantile(curved, _KNOTS))]
        yield from ((group, term) for term in terms if np.ptp(term) > 1e-12 * np.abs(term).max())


def _covariances(columns: Floats) -> Iterator[Floats]:
    """Of all the draws, and then with each block of them left out."""
    with_ones = np.vstack([np.ones(columns.shape[1]), columns])
    blocks = [block @ block.T for block in np.array_split(with_ones, _JACKKNIFE_BLOCKS, axis=1)]
    total = np.sum(blocks, axis=0)
    for sums in (total, *(total - block for block in blocks)):
        means = sums / sums[0, 0]
        yield means[1:, 1:] - np.outer(means[0, 1:], means[0, 1:])


def _split(covariance: Floats, groups: np.ndarray) -> Floats:
    """Return the axes (share or own part, group, quantity)."""
    size = groups.size
    among, with_y = covariance[:size, :size], covariance[:size, size:]
    variance = np.maximum(np.diag(covariance)[size:], 1e-300)
    slopes = np.linalg.pinv(among, rcond=1e-10, hermitian=True) @ with_y
    members = [slopes * (groups == name)[:, None] for name in dict.fromkeys(groups)]
    shares = np.array([np.sum(own * with_y, axis=0) for own in members]) / variance
    alone = np.array([np.sum(own * (among @ own), axis=0) for own in members]) / variance
    return np.array([[*shares, 1 - shares.sum(axis=0)], [*alone, np.full_like(variance, nan)]])
