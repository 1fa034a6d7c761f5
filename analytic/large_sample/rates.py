"""The limits of the rate ratios, which count every event, and their variances.

Given their frailty and how long they are followed, a person's events are a Poisson process. So
their influence on either estimate has a mean and a variance that are plain functions of the two,
and its variance over people needs only the frailty's first two moments.
"""

from collections.abc import Sequence
from math import expm1
from typing import NamedTuple

import numpy as np

from ..forecast import View
from ..trial import Floats
from .cox_limit import RatioLimit, cox_limit
from .population import Population

# The shares of events at which `_tail_counts` thins them: Chebyshev's points, from 0 to 1.
_KEPT = (1 - np.cos(np.linspace(0, np.pi, 9))) / 2
_DISPERSIONS = 1e-4, 1e2
_HALVINGS = 18


class Influence(NamedTuple):
    """What a person adds to the error of the log ratio, by the time their follow-up ends.

    Its mean is each true category's `gain` times their frailty for it, less what is `fitted`. Its
    Poisson variance is `noise` times their frailty.
    """

    gain: list[Floats]
    fitted: Floats
    noise: Floats


def rate_limit(population: Population, rates: list[Floats], view: View) -> RatioLimit:
    """`rates` are those of the true categories that the outcome counts."""
    if view == "counts":
        return _negative_binomial(population, rates)
    if view == "reweighted":
        return _debiased(population)
    return _andersen_gill(population, rates, sum(rates[1:], rates[0]))


def _debiased(population: Population) -> RatioLimit:
    """The weight of categories 2 and 3 is taken as known: its error is of second order."""
    confirmed = population.rates.confirmed
    first = population.category_rate(1, confirmed)
    second, third = population.category_rate(2), population.category_rate(3)
    counted, either = (
        population.all_events(one + other)[..., :1, None]
        for one, other in (population.reported_as(2, confirmed), (second, third))
    )
    w = _spread(np.nan_to_num(counted / either))
    squares = first + w**2 * (second + third)
    return _andersen_gill(population, [first, w * second, w * third], squares)


def _andersen_gill(population: Population, rates: list[Floats], squares: Floats) -> RatioLimit:
    """`rates` are those of each true category's weights, and `squares` that of all, squared."""
    now = [population.by_time(rate)[0] for rate in rates]
    at_risk = population.by_stratum(population.exposure(0))
    density = population.by_stratum(population.exposure(1) * _total(population, now))
    limit = cox_limit(at_risk, density, population.time_weights)
    centred = (limit.centred / limit.information[..., None, None, None])[..., None, None, :]
    fitted = limit.fitted[..., None, None, :]
    integral = population.integral.T
    influence = Influence(
        [(centred * rate) @ integral for rate in now],
        (centred * fitted) @ integral,
        (centred**2 * population.by_time(squares)[0]) @ integral,
    )
    return RatioLimit(limit.log_ratio, limit.events, *_precision(population, influence))


def _negative_binomial(population: Population, rates: list[Floats]) -> RatioLimit:
    """Solve the limiting score equations of both rates and the dispersion k."""
    months, weights = population.months, population.time_weights
    now, built_up = zip(*map(population.by_time, rates), strict=True)
    events = population.by_arm(population.exposure(1) * _total(population, now)) * weights
    totals, tails = events.sum(axis=-1), _tail_counts(population, rates, events)
    # Summed with a curve that starts at 0, these give its total over people, and over events, at
    # the end of the person's follow-up.
    people = population.by_arm(population.exposure(0)) * weights @ population.derivative
    so_far = population.by_arm(population.exposure(1) * _total(population, built_up)) * weights
    counted = events + so_far @ population.derivative

    rate = totals / (people @ months)
    low, high = (np.full((*totals.shape[:-1], 1, 1), bound) for bound in _DISPERSIONS)
    for _ in range(_HALVINGS):
        k = np.sqrt(low * high)
        for _ in range(3):
            mean = rate[..., None] * months
            damped = (people + k * counted) * mean / (1 + k * mean)
            step = (totals - damped.sum(axis=-1)) / np.sum(damped / (1 + k * mean), axis=-1)
            rate = rate * np.exp(np.clip(step, -1, 1))
        logs = people * np.log1p(k * rate[..., None] * months) / k
        terms = tails[..., None, :] / (1 + k * np.arange(_KEPT.size))
        rising = (logs.sum(axis=(-2, -1)) > terms.sum(axis=(-2, -1)))[..., None, None]
        low, high = np.where(rising, k, low), np.where(rising, high, k)

    mean = rate[..., None] * months
    information = np.sum((people + k * counted) * mean / (1 + k * mean) ** 2, axis=-1)
    each = _spread(np.array([[-1], [1]]) / ((1 + k * mean) * information[..., None]))
    influence = Influence(
        [each * count for count in built_up], each * _spread(mean), each**2 * sum(built_up)
    )
    log_ratio = np.log(rate[..., 1] / rate[..., 0])
    return RatioLimit(log_ratio, totals, *_precision(population, influence))


def _tail_counts(population: Population, rates: list[Floats], events: Floats) -> Floats:
    """Numbers n_j that stand in, in any smooth sum, for how many people have over j events.

    If a share s of events is kept, s·Σ n_j·(1 − s)^j people have any. That is a count of first
    events, so a few such counts give the polynomial.
    """
    values = [events.sum(axis=(-2, -1))]
    for kept in _KEPT[1:]:
        thinned = dict(enumerate(kept * rate for rate in rates))
        first = population.follow(thinned, thinned).density
        values.append(population.by_arm(first).sum(axis=-2) @ population.time_weights / kept)
    return np.asarray(np.stack(values, -1) @ np.linalg.inv(np.vander(1 - _KEPT, increasing=True)).T)


def _precision(population: Population, influence: Influence) -> tuple[Floats, Floats]:
    """A `RatioLimit`'s information and score."""
    gain, fitted = sum(influence.gain[1:], influence.gain[0]), influence.fitted
    own_frailties = expm1(population.design.type_variance) * sum(g**2 for g in influence.gain)

    def at_end(*by_power: Floats) -> Floats:
        """A cluster's mean of a polynomial in the frailty, as each person's follow-up ends."""
        slopes = (
            c @ population.derivative.T * population.exposure(p) for p, c in enumerate(by_power)
        )
        return population.until_close(sum(slopes, np.zeros(1)), population.time_weights[None])

    mean = population.over_crossing
    linear, quadratic = mean(influence.noise - 2 * gain * fitted), mean(gain**2 + own_frailties)
    square = at_end(fitted**2, linear, quadratic)
    by_group = np.sum(population.cluster_weights[..., None] * square, axis=(-3, -2))
    information = 1 / np.sum(population.people * by_group, axis=(-3, -2, -1))
    return information, at_end(-fitted, mean(gain)) * _spread(information[..., None, None])


def _total(population: Population, rates: Sequence[Floats]) -> Floats:
    return population.over_crossing(sum(rates[1:], rates[0]))


def _spread(by_arm: Floats) -> Floats:
    """From the axes (..., arm, time) to all of a `Population`'s."""
    return by_arm[..., None, None, None, :]
