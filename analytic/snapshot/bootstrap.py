"""Resample whole clusters within arms, and estimate every input from each resample."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from ..cluster_layout import midpoints
from ..design_effect import MOST_VARIANCE
from ..estimates import Estimates
from ..trial import Floats
from .counts import Counts, membership, totals
from .estimator import SnapshotFit, Variances, variances_of
from .frailties import dispersion
from .rates import shares
from .units import Moments, Units, add_up

_WEIGHTS_A_BLOCK = 1_000_000
_LEAST_SPREAD = 0.9  # of the binomial standard error, which leaves room for ordinary noise
_MOST_RATIO = 20.0  # no widened draw strays further than this from its estimate


class Resamples(NamedTuple):
    """Sums by arm, with a leading axis of resamples."""

    arms: Counts
    moments: Moments


class Draws(NamedTuple):
    """The inputs, and the variances that `Estimates` has no place for."""

    estimates: Estimates
    variances: Variances


def resample(units: Units, draws: int, rng: np.random.Generator) -> Resamples:
    size = _WEIGHTS_A_BLOCK // units.in_arm.size
    counts, moments = [], []
    for start in range(0, draws, size):
        weights = _weights(units, min(size, draws - start), rng)
        counts.append(add_up(units.counts, weights))
        moments.append(add_up(units.moments, weights))
    return Resamples(
        Counts._make(map(np.concatenate, zip(*counts, strict=True))),
        Moments._make(map(np.concatenate, zip(*moments, strict=True))),
    )


def bootstrap(fit: SnapshotFit, draws: int, rng: np.random.Generator) -> Draws:
    return widened_draws(fit, resample(fit.units, draws, rng))


def plain_draws(fit: SnapshotFit, resamples: Resamples) -> Draws:
    """Each resample's own estimates."""
    variances = variances_of(*resamples, fit.units, fit.differences)
    return Draws(fit.estimates(_never_empty(fit, resamples.arms), variances), variances)


def widened_draws(fit: SnapshotFit, resamples: Resamples, arms: Counts | None = None) -> Draws:
    """The recommended draws: further from the estimates, for the number of clusters.

    Pooled resamples come with `arms`: their counts, split between the arms.
    """
    variances = _widened_variances(fit, resamples)
    drawn = fit.estimates(_never_empty(fit, resamples.arms if arms is None else arms), variances)
    centre = fit.point

    def widened(name: str) -> Floats:
        return _stretch(getattr(drawn, name), getattr(centre, name), fit.widening)

    to_category = membership(fit.units.categories)
    changed: dict[str, Any] = {
        **{name: widened(name) for name in ("hazard", "revised_hazard", "death", "withdrawal")},
        **{name: np.minimum(widened(name), 0.999) for name in ("P", "rho")},
        **{name: shares(widened(name), to_category) for name in ("share", "share_revised")},
        "B": _no_tighter_than_chance(fit, widened("B")) if fit.plan.bias else drawn.B,
        "confirmed": np.minimum(widened("confirmed"), 1.0),
    }
    return Draws(replace(drawn, **changed), variances)


def _weights(units: Units, draws: int, rng: np.random.Generator) -> Floats:
    """How often each resample holds each unit. The control arm's units come first."""
    in_each = units.in_arm.sum(axis=1).astype(int)
    total, ends = int(in_each.sum()), np.cumsum(in_each)
    chosen = np.hstack(
        [rng.integers(end - n, end, (draws, n)) for n, end in zip(in_each, ends, strict=True)]
    )
    cells = (chosen + total * np.arange(draws)[:, None]).ravel()
    return totals(cells, draws * total).reshape(draws, 1, total) * units.in_arm


def _never_empty(fit: SnapshotFit, arms: Counts) -> Counts:
    """Give half an event to a category that a resample has missed, so that each has estimates."""
    to_category = membership(fit.units.categories)
    same_category = to_category @ to_category.T

    def filled(name: str) -> Floats:
        drawn, seen = getattr(arms, name), getattr(fit.arms, name)
        half = seen / np.maximum(seen @ same_category, 1e-9) / 2
        return np.asarray(np.where(drawn @ same_category > 0, drawn, half))

    def some(name: str) -> Floats:
        return np.asarray(np.maximum(getattr(arms, name), getattr(fit.arms, name) / _MOST_RATIO))

    return arms._replace(
        **{name: filled(name) for name in ("first", "first_revised", "reported")},
        **{name: some(name) for name in ("months", "at_risk", "at_risk_revised")},
    )


def _widened_variances(fit: SnapshotFit, resamples: Resamples) -> Variances:
    """A variance's estimate is skewed, and too low when its resamples are.

    So each draw is reflected about the estimate: the basic bootstrap, on the log scale.
    """
    power = -fit.variance_widening
    ratio = _stretch(dispersion(*resamples, fit.units).ratio, fit.dispersion.ratio, power)
    drawn = variances_of(*resamples, fit.units, fit.differences)
    person, by_type = (
        np.clip(centre - fit.widening * (value - centre), 0, MOST_VARIANCE)
        for value, centre in zip(drawn[1:3], fit.variances[1:3], strict=True)
    )
    return Variances(fit.dispersion._replace(ratio=ratio).variance, person, by_type, drawn.stratum)


def _no_tighter_than_chance(fit: SnapshotFit, B: Floats) -> Floats:
    """Clusters that happen to agree closely, as a few easily can, do not make B better known."""
    second, third = (fit.arms.reported @ membership(fit.units.categories))[:, 1:].T
    binomial = np.sum(third / second / (second + third))  # the variance of ln B
    lacking = max(_LEAST_SPREAD**2 * binomial - np.var(np.log(B)), 0)
    return np.asarray(B * np.exp(np.sqrt(lacking) * ndtri(midpoints(B.size))))


def _stretch(drawn: Floats, centre: Floats, power: float) -> Floats:
    """Multiply each draw's distance from the centre, on the log scale."""
    ratio = np.maximum(drawn / np.maximum(centre, 1e-300), 1e-9)
    furthest = np.log(_MOST_RATIO)
    return np.asarray(centre * np.exp(np.clip(power * np.log(ratio), -furthest, furthest)))
