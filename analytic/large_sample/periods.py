"""An approximate forecast for a trial in periods.

The events and Cox's limit are integrated. The variance is that of a Poisson model with a cell for
each cluster and period, given the frailty's covariances. So are the mean of its bias-reduced
sandwich and that sandwich's degrees of freedom, as in `layout.py`.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..forecast import Forecast, View
from ..trial import Clusters, Floats, Trial
from .cox_limit import cox_limit
from .period_course import ExpectedCourse, Grid

MOST_HAZARDS = 8  # clusters with more fixed hazards than this are interpolated
_ROWS = 240  # clusters times allocations
_TINY = 1e-9


class _Figures(NamedTuple):
    """The log ratio's variance is given in truth, and as the sandwich finds it."""

    log_ratio: float
    true: float
    seen: float
    freedom: float


def forecast_in_periods(trial: Trial, view: View) -> Forecast:
    """By the corrected test. The forecast `within` is by the model with a term for each cluster.

    The design effect is against a parallel trial of single people that has as many events.
    """
    design, rates = trial.design, trial.rates
    ends = dict.fromkeys(("event", "hazard_ratio", "death", "withdrawal"), 1)
    ends["frailty_variance"] = 0  # how many last axes belong to one trial
    given = {name: np.asarray(getattr(rates, name)) for name in ends}
    shape = np.broadcast_shapes(*(v.shape[: v.ndim - ends[name]] for name, v in given.items()))
    spread = {n: np.broadcast_to(v, shape + v.shape[v.ndim - ends[n] :]) for n, v in given.items()}
    found = np.full((*shape, 10), np.nan)
    for index in np.ndindex(shape):
        own: dict[str, Any] = {name: values[index] for name, values in spread.items()}
        if all(np.isfinite(value).all() for value in own.values()) and own["event"].any():
            found[index] = _figures(Trial(design, replace(rates, **own)), view == "first_events")
    control, intervention, *figures = np.moveaxis(found, -1, 0)

    information = (control + intervention) / 4

    def forecast(log_ratio: Floats, true: Floats, seen: Floats, freedom: Floats) -> Forecast:
        return Forecast(
            np.exp(log_ratio),
            control,
            intervention,
            information,
            true * information,
            design.hypothesis,
            design.clusters.count,
            sandwich_effect=seen * information,
            freedom=float(np.mean(freedom)),
        )

    return replace(forecast(*figures[:4]), within=forecast(*figures[4:]))


def _figures(trial: Trial, first_events: bool) -> list[float]:
    """The events under each condition, then the figures between clusters and within them."""
    design, clusters, grid = trial.design, trial.design.clusters, Grid(trial)
    hazards, mix = _hazard_levels(clusters)
    by_level = (grid.course(hazard, first_events=first_events) for hazard in hazards)
    course = ExpectedCourse(*map(np.array, zip(*by_level, strict=True)))  # by level, then sequence
    arms = design.contrasts[0].arms(design.schedule)

    people = np.outer(clusters.sizes @ mix, np.bincount(clusters.arm) / clusters.count)
    side = arms[:, grid.period] == np.arange(2)[:, None, None]
    at_risk, density = (np.einsum("ls,asn,lsn->aln", people, side, each) for each in course[:2])
    limit = cox_limit(at_risk, density, np.ones(grid.period.size))

    rng = np.random.default_rng(0)
    alike = not np.ptp(clusters.sizes) and hazards.size == 1 and clusters.covariates is None
    draws = 1 if alike and not clusters.stratum.any() else max(_ROWS // clusters.count, 1)
    allocations = [clusters.allocate(rng) for _ in range(draws)]
    between, within = (
        _mean([_laid_out(clusters, mix, course, arms, each, within) for each in allocations])
        for within in (False, True)
    )
    # With a term each, clusters weigh as their own events do, and so unequally.
    within = within._replace(freedom=within.freedom / course.unevenness.mean())
    return [*limit.events, *between._replace(log_ratio=float(limit.log_ratio)), *within]


def _mean(found: list[_Figures]) -> _Figures:
    """Over the allocations in which the effect can be told apart."""
    rows = np.array(found)
    known = np.isfinite(rows).all(axis=1)
    return _Figures(*(rows[known].mean(axis=0) if known.any() else rows[0]))


def _hazard_levels(clusters: Clusters) -> tuple[Floats, Floats]:
    """A few fixed hazards, and each cluster's weights on them."""
    levels = np.unique(clusters.hazard)
    if levels.size > MOST_HAZARDS:
        levels = np.geomspace(levels[0], levels[-1], MOST_HAZARDS)
    weights = [np.interp(clusters.hazard, levels, row) for row in np.eye(levels.size)]
    return levels, np.column_stack(weights)


def _laid_out(
    clusters: Clusters,
    mix: Floats,
    course: ExpectedCourse,
    arms: NDArray[np.int8],
    sequence: NDArray[np.int8],
    within: bool,
) -> _Figures:
    """For one allocation. Arrays are by cluster and period, then by period or by term."""

    def total(by_person: Floats, count: NDArray[np.int64] = clusters.sizes) -> Floats:
        weights = mix * count[:, None]
        return np.asarray(np.einsum("cl,lc...->c...", weights, by_person[:, sequence]))

    events, offset, arm = total(course.events), total(course.offset), arms[sequence] == 1
    fit = _poisson_limit(events, offset, _terms(clusters, arm), within)
    if fit is None:
        return _Figures(*[np.nan] * 4)
    log_ratio, fitted, basis, contrast = fit

    # The covariances of the standardised residuals, and their means where the model is wrong.
    scale = np.where(fitted > 0, 1 / np.sqrt(np.maximum(fitted, 1e-300)), 0)
    mates = total(
        course.within if within else course.between, clusters.sizes * (clusters.sizes - 1)
    )
    counts = events[..., None] * np.eye(events.shape[1]) + mates + total(course.own)
    spread, misfit = scale[..., None] * counts * scale[:, None], (events - fitted) * scale

    def variances(weights: Floats) -> Floats:
        return np.asarray(np.einsum("cp,cpq,cq->c", weights, spread, weights))

    free, vectors = np.linalg.eigh(np.eye(events.shape[1]) - basis @ basis.transpose(0, 2, 1))
    root = np.where(free > _TINY, 1 / np.sqrt(np.maximum(free, _TINY)), 0)
    g = np.einsum("cpk,ck->cp", vectors, root * np.einsum("cpk,cp->ck", vectors, contrast))
    t, spread_basis = np.einsum("cpk,cp->ck", basis, g), spread @ basis
    overlap = np.tensordot(basis, spread_basis, ((0, 1), (0, 1)))
    seen = variances(g).sum() - 2 * np.einsum("cp,cpk,ck->", g, spread_basis, t)
    seen += np.sum(overlap * (t.T @ t)) + np.sum(np.sum(g * misfit, axis=1) ** 2)
    own, shared = np.sum(g**2, axis=1), np.sum(t**2, axis=1)
    squares = np.sum(own * (own - 2 * shared)) + np.sum((t.T @ t) ** 2)
    freedom = np.sum(own - shared) ** 2 / squares
    return _Figures(log_ratio, variances(contrast).sum(), seen, freedom)


def _terms(clusters: Clusters, arm: NDArray[np.bool_]) -> Floats:
    """The arm, then one for each stratum and period, then the covariates."""
    count, periods = arm.shape
    stratum = np.unique(clusters.stratum, return_inverse=True)[1]
    cell = stratum[:, None] * periods + np.arange(periods)
    terms = [arm[..., None], cell[..., None] == np.arange(cell.max() + 1)]
    if (covariates := clusters.covariates) is not None:
        scaled = (covariates - covariates.mean(axis=0)) / covariates.std(axis=0)
        terms.append(np.broadcast_to(scaled[:, None], (count, periods, scaled.shape[1])))
    return np.concatenate(terms, axis=-1, dtype=float)


def _poisson_limit(
    events: Floats, offset: Floats, terms: Floats, within: bool
) -> tuple[float, Floats, Floats, Floats] | None:
    """The arm's coefficient, the fitted events, an orthonormal basis of the weighted terms, and the
    arm's row of their pseudo-inverse. None if the other terms leave nothing of the arm.

    Terms for the clusters are absorbed, by centring the rest `within` each.
    """
    seen, fitted = (events > 0) & (offset > 0), events
    for _ in range(30):
        log_rate = np.log(np.where(seen, fitted, 1) / np.where(seen, offset, 1))
        working = log_rate + (events - fitted) / np.where(seen, fitted, 1)
        columns = np.concatenate([working[..., None], terms], axis=-1)
        level = np.zeros_like(columns[:, :1])
        if within:
            shares = fitted / np.maximum(fitted.sum(axis=1, keepdims=True), 1e-300)
            level = shares[:, None] @ columns
        centred = columns - level
        weighted = (np.sqrt(fitted)[..., None] * centred).reshape(events.size, -1)
        basis, lengths, turn = np.linalg.svd(weighted[:, 1:], full_matrices=False)
        kept = lengths > _TINY * np.sqrt(events.sum())
        basis, inverse = basis[:, kept], turn[kept].T / lengths[kept]
        if np.sum(turn[kept, 0] ** 2) < 1 - 1e-6:
            return None
        coef = inverse @ (basis.T @ weighted[:, 0])
        previous, fitted = fitted, seen * offset * np.exp(level[..., 0] + centred[..., 1:] @ coef)
        if np.allclose(fitted, previous, rtol=1e-4, atol=0):
            break
    contrast = (basis @ inverse[0]).reshape(events.shape)
    return float(coef[0]), fitted, basis.reshape(*events.shape, -1), contrast
