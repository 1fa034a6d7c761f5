"""A trial's expected course, on a grid over time and over every random effect.

Arrays have the axes (..., arm, group, bias, frailty, time), any of which may have length 1. A
group is a set of clusters with the same bias and fixed hazard. `bias` and `frailty` run over the
nodes of a cluster's two random effects. A person's frailty is integrated out here. A cluster's
opening month only sets the share of its people who are followed for so long, so it stays out of
the curves and enters their sums. So does the month in which a lost cluster leaves. Hazards and
densities are per unit of the baseline's clock.

A rate has periods in place of times. Where people cross between the arms, it also has in place of
the frailty an axis for those who do not and those who do.
"""

from collections.abc import Iterator
from functools import cached_property
from math import ceil, log2, sqrt
from typing import NamedTuple

import numpy as np

from ..trial import Bias, Design, Floats, Trial
from .groups import group_clusters
from .quadrature import (
    beta_rule,
    frailty_rule,
    integral_matrix,
    log_stencil,
    lognormal_hazard,
    paired_modes,
    piecewise_rule,
    time_rule,
)

# Rates, by the true category of their events.
ByCategory = dict[int, Floats]


class Curves(NamedTuple):
    """A person's chance of being at risk, and density of counted events, given their cluster.

    Both are as if the trial never closed.
    """

    at_risk: Floats
    density: Floats


class Population:
    def __init__(
        self, trial: Trial, fineness: float, *, with_close: bool = False, stratified: bool = False
    ) -> None:
        """`with_close` adds the end of follow-up as a last time, with no weight.

        In a `stratified` analysis, each group has its own risk sets.
        """
        self._stratified = stratified
        self.design, self.rates = design, rates = trial.design, trial.rates
        groups, self._fineness = group_clusters(trial, fineness), fineness
        stratum, hazard, self._opens, people, self.pairs, self._partners = groups
        self._closes, self._close_weights = _closes(design, fineness)
        self.people = np.concatenate([people * weight for weight in self._close_weights], axis=-1)

        # Effect and bias are constant within each period.
        self._bias = bias = design.bias or Bias()
        self._periods = np.union1d(design.effect.months, bias.strength.months)
        self._reach = reach = _largest_cumulative_hazard(trial)
        self._knots = knots = _knots(trial, self._periods, self._opens, self._closes, reach)
        clock, self.time_weights = time_rule(knots, fineness)
        if with_close:
            clock, self.time_weights = np.append(clock, knots[-1]), np.append(self.time_weights, 0)
        self.months = design.baseline.month(clock)
        self._period = np.searchsorted(self._periods, self.months, side="right") - 1
        starts = design.baseline.clock(self._periods)
        self._lengths = np.diff(starts, append=starts[-1])
        self._into_period = clock - starts[self._period]

        self._frailty, frailty_weights = frailty_rule(
            design.frailty_family, rates.frailty_variance, fineness, reach
        )
        self._hazard = hazard[:, None, None, None]
        self._signed = rates.conversion[..., stratum]
        self._chance, bias_weights = beta_rule(np.abs(self._signed), bias.icc)
        self._weights = bias_weights, frailty_weights

        # A cluster's and a person's frailties act through their product, so the curves are worked
        # out at a few `_multipliers`, and not for every pair of nodes.
        self._persons, self._person_weights = frailty_rule(
            design.person_family, design.person_variance, fineness, reach
        )
        products = self._frailty[..., None, :] * self._persons[:, None]
        self._multipliers, self._stencil = products.reshape(*products.shape[:-2], -1), None
        if min(products.shape[-2:]) > 1:
            stencil = log_stencil(products, fineness)
            if stencil.nodes.size < self._multipliers.shape[-1]:
                self._multipliers, self._stencil = stencil.nodes, stencil

    @property
    def cells(self) -> int:
        """The size of the largest array for a single trial, known before any is made."""
        effects = max(self._multipliers.shape[-1], self._frailty.shape[-1]) * self._chance.shape[-1]
        times = max(self.time_weights.size, self._periods.size, self.people.shape[-1])
        rows = self._hazard.size * effects, self.design.category.size, self.people.shape[-1] // 2
        return 2 * max(rows) * times

    @property
    def work(self) -> int:
        """Roughly the time that one trial's curves take, in units of the plainest cell."""
        sharing = self._persons.size // 8 if self._frail_leave else 0
        return self.cells * (1 + 4 * (self.design.type_variance > 0) + sharing)

    @cached_property
    def cluster_weights(self) -> Floats:
        bias, frailty = self._weights
        return bias[..., None] * frailty[..., None, None, None, :]

    def category_rate(self, category: int, weights: Floats | float = 1.0) -> Floats:
        """The true rate of a category's events in each period, each type weighted."""
        chosen = self.design.category == category
        treated = [[0, 1], [1, 0]] if self.design.departures.people_cross else [[0], [1]]
        power = np.multiply.outer(treated, self.design.effect.at(self._periods))[..., None]
        ratio = self.rates.hazard_ratio[..., None, None, None, chosen] ** power
        rate = np.sum((self.rates.event * weights)[..., None, None, None, chosen] * ratio, axis=-1)
        return np.asarray(rate[..., None, None, :, :])

    def over_crossing(self, rate: Floats) -> Floats:
        """The mean of a rate, or of a function of one, over those who cross and the rest."""
        if not self.design.departures.people_cross:
            return rate
        return self._mixed(rate[..., :1, :], rate[..., 1:, :])

    def _mixed(self, kept: Floats, crossed: Floats) -> Floats:
        return kept + self.design.departures.crossing[:, None, None, None, None] * (crossed - kept)

    def reported_as(self, category: int, confirmed: Floats) -> tuple[Floats, Floats]:
        """The rates of true category 2, and of true category 3, events that count as 2, or as 3."""
        other, gained = 5 - category, self._conversion * (1 if category == 2 else -1)
        moved_confirmed = (self.rates.share * confirmed)[..., self.design.category == category]
        kept = self.category_rate(category, confirmed) * (1 - np.maximum(-gained, 0))
        moved = self.category_rate(other, moved_confirmed.sum(-1)[..., None]) * np.maximum(
            gained, 0
        )
        return (kept, moved) if category == 2 else (moved, kept)

    def follow(self, counted: ByCategory, ending: ByCategory) -> Curves:
        """Follow people to their first `ending` event, with the density of the `counted` ones."""
        if not self.design.departures.people_cross:
            return self._follow(counted, ending)

        def of(kind: int, rates: ByCategory) -> ByCategory:
            return {category: rate[..., [kind], :] for category, rate in rates.items()}

        kept, crossed = (self._follow(of(kind, counted), of(kind, ending)) for kind in (0, 1))
        return Curves(*map(self._mixed, kept, crossed))

    def _follow(self, counted: ByCategory, ending: ByCategory) -> Curves:
        if self.design.type_variance == 0:  # the categories then act as one
            counted, ending = ({0: sum(r.values(), np.zeros(1))} for r in (counted, ending))
        scale = self._scale(self._multipliers)
        cumulative = hazard = np.zeros(1)
        for category in counted | ending:
            survivors_frailty: Floats | float = 1.0
            if category in ending:
                built_up = scale * self.by_time(ending[category])[1]
                spent, survivors_frailty = self._over_type_frailty(built_up)
                cumulative = cumulative + spent
            if category in counted:
                hazard = hazard + self.by_time(counted[category])[0] * survivors_frailty
        # Subnormal numbers would slow the sums below a hundredfold.
        event_free, hazard = np.exp(-np.minimum(cumulative, 300)), scale * hazard
        if self._persons.size == 1:
            at_risk = event_free * self._followed(1.0)
            return Curves(at_risk, at_risk * hazard)
        return Curves(self._over_persons(event_free), self._over_persons(event_free * hazard))

    def exposure(self, power: int) -> Floats:
        """The chance of being followed, as if the trial never closed, times a power of all that
        multiplies a person's rates: their frailty, their cluster's, and its fixed hazard.
        """
        persons = zip(self._persons, self._person_weights, strict=True)
        if not self._frail_leave:
            followed = self._person_weights @ self._persons**power * self._followed(1.0)
        else:
            each = (weight * own**power * self._followed(own) for own, weight in persons)
            followed = sum(each, np.zeros(1))
        return np.asarray(followed * self._scale(self._frailty) ** power)

    def all_events(self, rate: Floats) -> Floats:
        """Each arm's expected number of events, first and later."""
        now = self.over_crossing(rate)[..., self._period]
        return self.by_arm(self.exposure(1) * now) @ self.time_weights

    @cached_property
    def integral(self) -> Floats:
        """The matrix that takes a curve to its integral from 0, on the clock."""
        return integral_matrix(self._knots, self._fineness)

    @cached_property
    def derivative(self) -> Floats:
        """Its inverse, for a curve that starts at 0 and has no jump."""
        return np.asarray(np.linalg.inv(self.integral), float)

    def by_arm(self, curve: Floats) -> Floats:
        """Add a curve up over each arm's people, leaving the axes (..., arm, time)."""
        by_group = np.einsum("...bf,...bft->...t", self.cluster_weights, curve)
        # Once nobody is left, interpolation's error is all there is, and it can be negative.
        return np.asarray(
            np.abs(np.einsum("...gt,...gt->...t", by_group, self.people @ self._entered))
        )

    def by_stratum(self, curve: Floats) -> Floats:
        """The same with the axes (..., arm, stratum, time). A group's numbers can be negative."""
        if not self._stratified:
            return self.by_arm(curve)[..., None, :]
        by_group = np.einsum("...bf,...bft->...t", self.cluster_weights, curve)
        return np.asarray(by_group * (self.people @ self._entered))

    def until_close(self, curve: Floats, weights: Floats) -> Floats:
        """Sum a curve over a person's follow-up, with `weights` by arm, stratum and time.

        The last axis becomes the cluster's closing and opening months, as in `people`.
        """
        return np.asarray(curve @ (weights[..., None, :, None] * self._entered.T))

    def covariance_of_clustermates(self, values: Floats) -> Floats:
        """Σ Cov over ordered pairs of people in one cluster, of values from `until_close`."""
        values = self._by_close(values)
        weights = self.cluster_weights[..., None, None] * self._close_weights[:, None]
        mean = np.sum(weights * values, axis=(-4, -3, -2), keepdims=True)
        variance = np.sum(weights * (values - mean) ** 2, axis=(-4, -3, -2))
        return np.asarray(np.sum(self.pairs * variance, axis=(-3, -2, -1)))

    def covariance_of_partners(self, values: Floats) -> Floats:
        """Σ Cov over ordered pairs of people in matched clusters, of values from `until_close`."""
        if self._partners is None:
            return np.zeros(())
        design, variance = self.design, self.rates.frailty_variance
        share = np.asarray(self.rates.pair_share)
        modes, correlations = paired_modes(
            design.frailty_family, variance, share, self._fineness, self._reach
        )
        values = self._close_weights @ self._by_close(values)  # partners leave independently
        by_frailty = np.sum(self._weights[0][..., None, None] * values, axis=-3)
        by_mode = np.prod(modes[..., None, None, :, :] @ by_frailty, axis=-4)  # over the two arms
        covariance = np.sum(correlations[..., None, :, None] * by_mode, axis=-2)
        return np.asarray(np.sum(self._partners.sum(axis=0) * covariance, axis=(-2, -1)))

    def _by_close(self, values: Floats) -> Floats:
        return values.reshape(*values.shape[:-1], self._closes.size, self._opens.size)

    @cached_property
    def _entered(self) -> Floats:
        """By closing and opening month, the share who enter each time's length before the close."""
        latest = self._closes[:, None, None] - self.months
        shares = self.design.enrollment.share_entered(latest, self._opens[:, None])
        shares[:-1] *= latest[:-1] > 0  # even a closed cohort's follow-up ends with its cluster
        return shares.reshape(-1, self.months.size)

    @cached_property
    def _conversion(self) -> Floats:
        chance = np.sign(self._signed)[..., None] * self._chance
        return np.asarray(chance[..., None, None] * self._bias.strength.at(self._periods))

    @property
    def _frail_leave(self) -> bool:
        return bool(self.design.death_frailty or self.design.withdrawal_frailty)

    def _scale(self, multipliers: Floats) -> Floats:
        return self._hazard * multipliers[..., None, None, None, :, None]

    def by_time(self, rate: Floats) -> tuple[Floats, Floats]:
        """A rate that is given by period, and its integral, at each time."""
        if self._periods.size == 1:
            return rate, rate * self._into_period
        before = np.cumsum(np.roll(rate * self._lengths, 1, axis=-1), axis=-1)  # the last is 0
        now = rate[..., self._period]
        return now, before[..., self._period] + now * self._into_period

    def _over_persons(self, curve: Floats) -> Floats:
        """From a curve at the `_multipliers` to its mean over people at each cluster frailty."""
        total = sum(self._followed(person) * (mix @ curve) for person, mix in self._mixtures)
        return np.abs(total)

    @cached_property
    def _mixtures(self) -> list[tuple[float, Floats]]:
        """For each kind of person who leaves at a rate of their own, the multipliers' weights."""
        mixes = self._each_persons_mixture()
        if self._frail_leave:
            return list(zip(self._persons, mixes, strict=True))
        return [(1.0, sum(mixes, np.zeros(1)))]

    def _each_persons_mixture(self) -> Iterator[Floats]:
        frailties, multipliers = self._frailty.shape[-1], self._multipliers.shape[-1]
        for index, weight in enumerate(self._person_weights):
            if self._stencil is None:
                mix = np.eye(frailties, multipliers, index * frailties)
            else:
                _, near, shares = self._stencil
                mix = np.zeros((*self._frailty.shape, multipliers))
                np.put_along_axis(mix, near[..., index, :, :], shares[..., index, :, :], axis=-1)
            yield weight * mix[..., None, None, None, :, :]

    def _followed(self, person: float) -> Floats:
        leaving = (
            self.rates.death * person**self.design.death_frailty
            + self.rates.withdrawal * person**self.design.withdrawal_frailty
        )
        return np.asarray(np.exp(-leaving[..., None, None, None, None] * self.months))

    def _over_type_frailty(self, cumulative: Floats) -> tuple[Floats, Floats | float]:
        variance = self.design.type_variance
        return lognormal_hazard(variance)(cumulative) if variance else (cumulative, 1.0)


def _largest_cumulative_hazard(trial: Trial) -> float:
    """Of any event, with frailties of 1."""
    design, rates = trial.design, trial.rates
    fastest = np.nanmax(np.sum(rates.event * np.maximum(rates.hazard_ratio, 1), axis=-1))
    clock = design.baseline.clock(np.asarray(design.longest_follow_up))
    return float(fastest * design.clusters.hazard.max() * clock)


def _closes(design: Design, fineness: float) -> tuple[Floats, Floats]:
    """Months in which a cluster may leave, and last the trial's close, with their chances."""
    duration, lost = design.duration, design.departures.clusters_lost
    if not lost:
        return np.array([duration]), np.ones(1)
    enrolled, longest = design.enrollment.period, design.longest_follow_up
    corners = np.minimum([0, enrolled, longest, enrolled + longest, duration], duration)
    months, weights = piecewise_rule(np.unique(corners), 0.4 * fineness)
    return np.append(months, duration), np.append(weights * lost / duration, 1 - lost)


def _knots(trial: Trial, periods: Floats, opens: Floats, closes: Floats, reach: float) -> Floats:
    """Clock times at which a curve has a corner, and more near 0 where curves fall steeply."""
    design, rates = trial.design, trial.rates
    entries = np.concatenate([opens, design.enrollment.rates.months, [design.enrollment.period]])
    corners = np.concatenate([design.duration - entries, periods, design.baseline.steps.months])
    corners = np.concatenate([corners, closes, closes - design.enrollment.period])
    clock = design.baseline.clock(np.unique(np.clip(corners, 0, design.longest_follow_up)))
    variance = np.nanmax(rates.frailty_variance) + design.person_variance + design.type_variance
    steepness = reach * np.exp(2 * sqrt(variance))
    steepness += np.nanmax(rates.death + rates.withdrawal) * design.longest_follow_up
    halvings = ceil(log2(max(steepness / 3, 1))) + 12 * (design.baseline.weibull_shape != 1)
    return np.union1d(clock, clock[-1] / 2 ** np.arange(halvings + 1))
