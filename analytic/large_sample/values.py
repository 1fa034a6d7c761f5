"""The limits of an outcome's ratio, its design effect, the power and the estimates of the bias."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np
from scipy.optimize import brentq

from ..forecast import Declined, Forecast, View
from ..trial import Clusters, Floats, Trial
from .cox_limit import RatioLimit, cox_limit
from .layout import layout_at
from .periods import forecast_in_periods
from .population import ByCategory, Curves, Population
from .rates import rate_limit

_CLOSES: WeakKeyDictionary[Trial, float] = WeakKeyDictionary()  # each costs a dozen integrations


@dataclass(frozen=True, slots=True)
class BiasLimits:
    """What the estimates of B, P, k and ρ_C tend to, and what the intervention arm truly does.

    `B_true` is that arm's reported category 2 events over its true ones. `conversion` is the share
    of its category 3 events reported as category 2, less the share of the reverse.
    """

    B: Floats
    P: Floats
    k: Floats
    rho: Floats
    B_true: Floats
    conversion: Floats


def large_sample(
    trial: Trial, outcome: str, fineness: float = 1.0, view: View = "first_events"
) -> Forecast:
    """Integrate the model. A `fineness` of 0.5 halves every rule, for many draws at once.

    A trial that closes at a number of events is taken to close at its `expected_close`.
    """
    if not trial.design.schedule.is_parallel:
        return forecast_in_periods(trial, view)
    trial = trial.closed_at(expected_close(trial))
    population, clusters = Population(trial, fineness), trial.design.clusters
    with np.errstate(divide="ignore", invalid="ignore"):  # no events leave the limits NaN
        log_ratio, events, information, score = _limit(population, outcome, view)
        excess = population.covariance_of_clustermates(score) / information
        factor = trial.rates.measured.get(outcome, np.nan if why_no_design_effect(trial) else 1)
        unpaired = factor * (1 + excess)
        design_effect = unpaired + factor * population.covariance_of_partners(score) / information
        plain = Forecast(
            np.exp(log_ratio),
            events[..., 0],
            events[..., 1],
            information,
            design_effect,
            trial.design.hypothesis,
            clusters.count,
            sandwich_effect=unpaired if clusters.paired else None,
        )
        if not clusters.clustered or view not in ("first_events", "every_event"):
            return plain
        corrected = replace(plain, design_effect=1 + excess, sandwich_effect=None)
        if clusters.paired or why_no_design_effect(trial):
            corrected = _within_strata(trial, outcome, fineness, view, corrected)
        return replace(plain, corrected=_as_laid_out(trial, view, corrected))


def _limit(population: Population, outcome: str, view: View) -> RatioLimit:
    if view == "first_events":
        return _first_events(population, outcome)
    return rate_limit(population, [*_counted_rates(population, outcome).values()], view)


def _within_strata(
    trial: Trial, outcome: str, fineness: float, view: View, plain: Forecast
) -> Forecast:
    """Clusters are compared only with their like, and each kind is divided between the arms.

    A pair's own frailty then drops out, but for the events that it costs.
    """
    own = trial.rates.frailty_variance * (1 - trial.rates.pair_share)
    design = replace(trial.design, clusters=_divided(trial))
    rates = replace(trial.rates, frailty_variance=own, pair_share=0.0)
    population = Population(Trial(design, rates), fineness, stratified=True)
    log_ratio, events, information, score = _limit(population, outcome, view)
    kept = plain.events / events.sum(axis=-1)
    effect = 1 + kept * population.covariance_of_clustermates(score) / information
    return replace(
        plain, H_eff=np.exp(log_ratio), information=kept * information, design_effect=effect
    )


def _divided(trial: Trial) -> Clusters:
    """Unlike clusters have one chance of the intervention, whatever the allocation."""
    clusters = trial.design.clusters
    if not why_no_design_effect(trial):
        return clusters
    return replace(clusters, randomisation="simple", allocations=None)


def _as_laid_out(trial: Trial, view: View, endless: Forecast) -> Forecast:
    """With the imbalance and the degrees of freedom of the trial's own clusters.

    Those depend little on the rates, so all draws share one rough count of each cluster's events.
    """
    clusters, rates = trial.design.clusters, trial.rates
    risk = np.mean(np.nan_to_num(endless.events)) / clusters.people
    reach = -np.log1p(-np.clip(risk, 1e-6, 0.99)) if view == "first_events" else 1e-6
    shared = np.mean(np.nan_to_num(rates.frailty_variance * rates.pair_share))
    divided = why_no_design_effect(trial) is not None
    reach = reach if divided or shared else 1.0  # where clusters are alike, it cancels
    layout = layout_at(clusters, float(f"{reach:.2g}"), float(f"{shared:.2g}"), divided)
    return replace(
        endless,
        information=endless.information / layout.people,
        design_effect=1 + (endless.design_effect - 1) * layout.clusters,
        sandwich_effect=1 + (endless.design_effect - 1) * layout.seen,
        freedom=layout.freedom,
    )


def why_no_design_effect(trial: Trial) -> Declined | None:
    """Why a test that ignores strata and covariates has no large-sample power, if it has none."""
    if not trial.design.schedule.is_parallel:  # no such test is offered
        return None
    if np.ptp(trial.design.clusters.hazard) or np.any(np.ptp(trial.rates.conversion, axis=-1) > 0):
        return Declined.UNLIKE_CLUSTERS
    return None


def bias_limits(trial: Trial) -> BiasLimits:
    population = Population(trial.closed_at(expected_close(trial)), 1.0)
    first, second = (_reported_rates(population, [c], adjudicated=False) for c in (1, 2))

    def events(counted: ByCategory, ending: ByCategory) -> Floats:
        density = population.follow(counted, ending).density
        return population.by_arm(density) @ population.time_weights

    def all_events(category: int, rate: Floats) -> Floats:
        if trial.design.recurrent:
            return population.all_events(rate)
        return events({category: rate}, _counted_rates(population, trial.design.main_outcome))

    first_1, first_2 = (events(rates, first | second)[..., 0] for rates in (first, second))
    kept, converted = (all_events(c, second[c]) for c in (2, 3))
    true_2, true_3 = (all_events(c, population.category_rate(c)) for c in (2, 3))
    with np.errstate(divide="ignore", invalid="ignore"):
        rho = (kept + converted) / (true_2 + true_3)
        B = rho[..., 1] / np.where(rho[..., 0] > 0, rho[..., 0], np.nan)
        P = first_2 / (first_1 + first_2)
        net = np.where(true_3 > 0, converted / true_3, 0) - (true_2 - kept) / true_2
        B_true = (kept + converted) / true_2
    k = np.where(P > 0, 1 + P * (B - 1), 1)
    return BiasLimits(B, P, k, rho[..., 0], B_true[..., 1], net[..., 1])


def expected_close(trial: Trial) -> float:
    """The month by which the target number of events is expected, if that is before the end."""
    target, latest = trial.design.close_at_events, trial.design.duration
    if target is None:
        return latest

    def surplus(month: float) -> float:
        population = Population(trial.closed_at(month), 1.0)
        density = population.by_arm(outcome_curves(population, trial.design.main_outcome).density)
        return float(np.mean(density.sum(axis=-2) @ population.time_weights)) - target

    if trial not in _CLOSES:
        soonest = latest * 1e-9
        if not surplus(latest) > 0:
            _CLOSES[trial] = latest
        elif surplus(soonest) >= 0:  # a hazard that starts very steeply
            _CLOSES[trial] = soonest
        else:
            _CLOSES[trial] = brentq(surplus, soonest, latest, xtol=1e-7)
    return _CLOSES[trial]


def outcome_curves(population: Population, outcome: str) -> Curves:
    """To the outcome's first event. A main outcome that ends follow-up censors the others."""
    design, counted = population.design, _counted_rates(population, outcome)
    ending = dict(counted)
    if not design.recurrent:
        main, own = (design.outcomes[name].categories for name in (design.main_outcome, outcome))
        others = [category for category in main if category not in own]
        for category, rate in _reported_rates(population, others, adjudicated=True).items():
            ending[category] = ending.get(category, 0.0) + rate
    return population.follow(counted, ending)


def _counted_rates(population: Population, outcome: str) -> ByCategory:
    counted = population.design.outcomes[outcome]
    return _reported_rates(population, counted.categories, adjudicated=counted.adjudicated)


def _reported_rates(
    population: Population, categories: Collection[int], *, adjudicated: bool
) -> ByCategory:
    """Of the events that are reported as one of these categories."""
    confirmed = population.rates.confirmed
    weights = confirmed if adjudicated else np.ones_like(confirmed)
    rates = {1: population.category_rate(1, weights)} if 1 in categories else {}
    reported = zip(*(population.reported_as(c, weights) for c in categories if c > 1), strict=True)
    return rates | {true: sum(parts[1:], parts[0]) for true, parts in enumerate(reported, start=2)}


def _first_events(population: Population, outcome: str) -> RatioLimit:
    curves = outcome_curves(population, outcome)
    weights = population.time_weights
    at_risk, density = map(population.by_stratum, curves)
    limit = cox_limit(at_risk, density, weights)
    score = population.until_close(curves.density, limit.centred * weights)
    score = score - population.until_close(curves.at_risk, limit.centred * limit.fitted * weights)
    return RatioLimit(limit.log_ratio, limit.events, limit.information, score)
