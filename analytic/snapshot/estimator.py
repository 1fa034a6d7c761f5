"""The one estimator behind `interim` and `coverage`: every input, from sums by arm."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri, ndtri_exp, stdtrit

from ..cluster_layout import midpoints
from ..design_effect import MOST_VARIANCE
from ..estimates import Estimates
from ..trial import Design, Floats
from .counts import Counts
from .frailties import (
    Dispersion,
    EstimatedFrailties,
    conditional_hazard,
    dispersion,
    person_variances,
)
from .rates import crude_estimates
from .tables import PooledTables, SnapshotTables
from .units import Moments, Units, add_up, units_of

_CLEAR_EVIDENCE = 2.0  # standard errors


class Variances(NamedTuple):
    """Of the log frailty of a cluster in its stratum, a person, their category, and a stratum."""

    cluster: Floats
    person: Floats
    type: Floats
    stratum: float

    @property
    def total(self) -> Floats:
        return self.cluster + self.person + self.type + self.stratum


@dataclass(frozen=True, slots=True)
class SnapshotFit:
    """A snapshot, reduced to what the estimates need.

    `arms` holds the counts by arm. `follow_up` holds quantiles of the months that people with no
    event are followed. `widening` is the factor by which an interval must grow for the number of
    clusters. The planned ratio, raised to the power `effect`, holds given the frailties.
    """

    plan: Design
    month: float
    final: bool
    people: tuple[int, ...]
    stratum_names: tuple[str, ...]
    units: Units
    arms: Counts
    follow_up: Floats
    differences: EstimatedFrailties
    dispersion: Dispersion
    variances: Variances
    cluster_variance_bounds: tuple[float, float]
    widening: float
    variance_widening: float
    dispersion_error: float
    effect: float = 1.0

    @property
    def point(self) -> Estimates:
        return self.estimates(self.arms, self.variances)

    def likely_variances(self, count: int) -> Floats:
        """So many values of the variance within strata, in order, each as likely as the next.

        The dispersion's log is normal, with a flat prior over what a variance of 0 or more allows.
        So clusters that agree more closely than chance has it are not taken to be known alike.
        """
        ratio, slope, effect_variance = self.dispersion
        least = np.log((1 + np.expm1(effect_variance) * slope) / ratio) / self.dispersion_error
        deviates = -ndtri_exp(log_ndtr(-least) + np.log1p(-midpoints(count)))
        likely = ratio * np.exp(np.minimum(deviates * self.dispersion_error, 50))
        return self.dispersion._replace(ratio=likely).variance

    def estimates(self, arms: Counts, variances: Variances) -> Estimates:
        """The inputs that these counts give, with any leading axes. V is left at 1."""
        crude = crude_estimates(arms, self.units.categories, self.plan.hazard_ratio)
        shared, P = variances.cluster + variances.person + variances.stratum, crude.P
        # The sum of two categories' frailties is taken as a lognormal of the same variance.
        both = np.log1p(np.expm1(variances.type) * (P**2 + (1 - P) ** 2))
        hazard, revised = (
            conditional_hazard(np.asarray(rate), shared + own, self.follow_up)
            for rate, own in ((crude.hazard, both), (crude.revised_hazard, variances.type))
        )
        return self.clustered(
            replace(crude, hazard=hazard, revised_hazard=revised), variances.cluster
        )

    def clustered(self, estimates: Estimates, within: Floats | float) -> Estimates:
        """With this variance within strata. Pairs share a frailty, and strata have fixed rates."""
        if not (self.units.paired and self.variances.stratum):
            return replace(estimates, frailty_variance=within)
        whole = np.minimum(within + self.variances.stratum, MOST_VARIANCE)
        return replace(estimates, frailty_variance=whole, pair_share=1 - within / whole)


def fit_snapshot(tables: SnapshotTables) -> SnapshotFit:
    """Each arm needs two clusters with follow-up, and events of every category."""
    arm = tables.people.arm
    return fit_units(tables, units_of(tables, arm), tuple(np.bincount(arm).tolist()))


def fit_units(tables: PooledTables, units: Units, people: tuple[int, ...]) -> SnapshotFit:
    """Nothing here is random. Standard errors come from leaving out one unit at a time."""
    arms, moments = add_up(units.counts, units.in_arm), add_up(units.moments, units.in_arm)
    others = units.in_arm * (1 - np.eye(units.in_arm.shape[1]))[:, None, :]
    left_out = add_up(units.counts, others), add_up(units.moments, others)
    widening = _widening(units)

    def is_clear(fitted: EstimatedFrailties, which: int) -> bool:
        whole, each = (
            person_variances(*sums, units, fitted)[which] for sums in ((arms, moments), left_out)
        )
        return bool(whole > _CLEAR_EVIDENCE * widening * _jackknife_error(each))

    by_type = 2 in units.categories and is_clear(EstimatedFrailties(person=True, type=True), 1)
    differences = EstimatedFrailties(
        is_clear(EstimatedFrailties(person=True, type=by_type), 0), by_type
    )
    spread = dispersion(arms, moments, units)
    error = _jackknife_error(np.log(dispersion(*left_out, units).ratio))
    of_variance = widening
    if units.strata:  # their clusters' residuals are tied, and a few can agree closely by chance
        least = np.sqrt(2 / units.strata.freedom)
        of_variance *= max(np.sqrt(units.strata.cost), least / max(error, 1e-3))
    margin = ndtri(0.975) * of_variance * error
    ends = spread.ratio * np.exp(np.clip([-margin, margin], -50, 50))
    low, high = spread._replace(ratio=ends).variance.tolist()
    return SnapshotFit(
        plan=tables.design,
        month=tables.month,
        people=people,
        final=tables.final,
        stratum_names=tables.stratum_names,
        units=units,
        arms=arms,
        follow_up=tables.design.baseline.clock(_typical_follow_up(tables)),
        differences=differences,
        dispersion=spread,
        variances=variances_of(arms, moments, units, differences),
        cluster_variance_bounds=(low, high),
        widening=widening,
        variance_widening=of_variance,
        dispersion_error=max(of_variance * error, 1e-3),
    )


def variances_of(
    arms: Counts, moments: Moments, units: Units, fitted: EstimatedFrailties
) -> Variances:
    person, by_type = np.clip(person_variances(arms, moments, units, fitted), 0, MOST_VARIANCE)
    stratum = min(units.strata.variance, MOST_VARIANCE) if units.strata else 0.0
    return Variances(dispersion(arms, moments, units).variance, person, by_type, stratum)


def _typical_follow_up(tables: PooledTables) -> Floats:
    """Someone whose event ended their follow-up would otherwise have stayed as long as planned."""
    plan, people, events = tables.design, tables.people, tables.events
    months = people.follow_up.copy()
    if not plan.recurrent:
        ended = events.person[np.isclose(events.time, months[events.person])]
        months[ended] = np.minimum(tables.month - people.entry[ended], plan.follow_up or np.inf)
    return np.asarray(np.quantile(months[months > 0], midpoints(6)))


def _jackknife_error(each_left_out: Floats) -> float:
    return float(np.std(each_left_out) * np.sqrt(each_left_out.size - 1))


def _widening(units: Units) -> float:
    """√(n/(n − 1)) mends the bootstrap's variance, and t/z allows for its being estimated.

    n is an arm's effective number of clusters. The degrees of freedom are Satterthwaite's, for
    arms whose clusters vary alike.
    """
    n = np.maximum(units.effective_count, 2.0)
    freedom = np.sum(1 / n) ** 2 / np.sum(1 / (n**2 * (n - 1)))
    unbiased = np.sum(1 / n) / np.sum((n - 1) / n**2)
    return float(np.sqrt(unbiased) * stdtrit(freedom, 0.975) / ndtri(0.975))
