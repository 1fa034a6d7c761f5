"""From a protocol's numbers to the model's: an ICC, marginal risks and ratios, and a margin.

The model's hazards hold given the frailties. A protocol quotes what a study would see, averaged
over them. Each function here solves for the one, and gives NaN where nothing gives the other.
"""

from collections.abc import Mapping
from dataclasses import replace
from math import exp, log, log1p, nan
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq, root
from scipy.special import exprel, logit

from .design_effect import MOST_VARIANCE
from .estimates import Estimand, Estimates, build_trial
from .large_sample.population import Population
from .large_sample.values import large_sample, outcome_curves
from .trial import Clusters, Departures, Design, Enrollment, Floats, Steps, Trial

_CLOSE_ENOUGH = 1e-6  # on the log scale
_LEAST_DEATH_RISK = 0.001  # it is found as a difference, so a smaller one is left as given
_LEAST_ICC = 1e-9  # a smaller one is lost in rounding, and changes no trial
_NEARLY_ALL = 0.999
_FURTHEST_LOG = 12.0
_SHIFT = 20.0  # MINPACK sizes its steps by the unknowns, so they must not start near 0
_MINPACK: Any = {"xtol": 1e-10, "eps": 1e-14, "factor": 0.1}
_NEAR_ONE = 0.9  # stands in for a hazard ratio of 1, which every scale shares


class Quoted(NamedTuple):
    """A risk or an ICC, among control participants who are all followed for so many `months`.

    Death competes, except for a median.
    """

    value: float
    months: float
    competing: bool = True


def implied_risk(hazard: float, competing: float, months: float) -> Quoted:
    """By constant hazards, at `months` or as soon as nearly everyone has had the event.

    Later than that, the risk would rest on the few in a frailty's far tail, and matching it would
    hasten everyone else's events.
    """
    total = hazard + competing
    if hazard > _NEARLY_ALL * total:
        months = min(months, -log1p(-_NEARLY_ALL * total / hazard) / total)
    return Quoted(hazard * months * float(exprel(-total * months)), months)


def with_risks_and_icc(
    design: Design, estimates: Estimates, wanted: Mapping[str, Quoted]
) -> Estimates:
    """Match whichever are `wanted` of the competing risks "event" and "death", and the "icc"."""
    cohort, start = _cohort(design), {}
    if event := wanted.get("event"):
        start["event"] = log(event.months / design.baseline.clock(np.asarray(event.months)))
    if "death" in wanted and wanted["death"].value > _LEAST_DEATH_RISK:
        start["death"] = 0.0
    if (icc := wanted.get("icc")) and icc.value > _LEAST_ICC:
        start["icc"] = log(_likely_variance(estimates, icc))
    if not start:
        return estimates

    def tried(logs: Floats) -> Estimates:
        within = np.clip(np.nan_to_num(logs), -40, _FURTHEST_LOG)  # a lost solver tries NaN
        values = dict(zip(start, np.exp(within).tolist(), strict=True))
        factors = replace(
            estimates.calibration, hazard=values.get("event", 1.0), death=values.get("death", 1.0)
        )
        variance = min(values.get("icc", float(estimates.frailty_variance)), 2 * MOST_VARIANCE)
        return replace(estimates, frailty_variance=variance, calibration=factors)

    def misses(shifted: Floats) -> list[float]:
        trial = _undisturbed(build_trial(cohort, tried(shifted - _SHIFT)))
        times = {wanted[name][1:] for name in start.keys() - {"icc"}}
        risks = {when: _risks(trial, *when) for when in times}

        def miss(name: str) -> float:
            value, months, competing = wanted[name]
            if name == "icc":
                return float(logit(_icc(trial, months)) - logit(value))
            # As the log of a cumulative hazard, a risk is nearly linear in what is solved for.
            return float(np.log(np.log1p(-risks[months, competing][name]) / log1p(-value)))

        return list(map(miss, start))

    with np.errstate(all="ignore"):
        solved = root(misses, np.array([*start.values()]) + _SHIFT, options=_MINPACK)
    found = tried(solved.x - _SHIFT)
    if np.all(np.abs(solved.fun) < _CLOSE_ENOUGH) and found.frailty_variance <= MOST_VARIANCE:
        return found
    return replace(estimates, frailty_variance=nan)


def marginal_hazard(design: Design, estimates: Estimates) -> float:
    """The constant hazard that gives the model's risk over the trial's own follow-up.

    It is what a protocol would quote, and `with_risks_and_icc` turns it back into the model's.
    """
    cohort, death = _undisturbed(build_trial(_cohort(design), estimates)), float(estimates.death)

    def surplus(log_hazard: float) -> float:
        risk, months, _ = implied_risk(exp(log_hazard), death, design.planned_follow_up)
        return _risks(cohort, months)["event"] - risk

    least, most = np.log(estimates.hazard) + np.array([-_FURTHEST_LOG, 3])
    return (
        exp(brentq(surplus, least, most, xtol=1e-8)) if surplus(most) < 0 < surplus(least) else nan
    )


def _likely_variance(estimates: Estimates, icc: Quoted) -> float:
    """By the delta method, from the slope of a cluster's risk in its log frailty."""
    hazard, death = float(estimates.hazard), float(estimates.death)
    risk, months, _ = implied_risk(hazard, death, icc.months)
    if risk < _LEAST_ICC:
        return 1.0
    share = hazard / (hazard + death)
    slope = risk * (1 - share) + share * hazard * months * exp(-(hazard + death) * months)
    # As the risk nears 1, a gamma frailty's ICC tends to 2^(−1/variance).
    return min(icc.value * risk * (1 - risk) / slope**2, log(0.5) / log(icc.value))


def with_marginal_ratio(design: Design, estimates: Estimates, estimand: Estimand) -> Estimates:
    """Make the estimates' hazard ratio Cox's at the design's duration, or else the rate ratio.

    It is that of a trial with no departures, and holds given any strata and covariates.
    """
    ratio = float(estimates.hazard_ratio)
    ratio = ratio if abs(ratio - 1) > 1e-3 else _NEAR_ONE
    whole = replace(design, close_at_events=None, departures=Departures())
    within = Estimand(rate=estimand.rate, given_covariates=True)
    power = _power(build_trial(whole, estimates), ratio, within)
    return replace(estimates, calibration=replace(estimates.calibration, effect=power))


def with_null(design: Design, estimates: Estimates, estimand: Estimand | None = None) -> Estimates:
    """Find the null trial, in which what the deciding test estimates lies at any margin.

    Call it again, with no `estimand`, for a design whose duration has changed.
    """
    known = replace(estimates.calibration, estimand=estimand or estimates.calibration.estimand)
    if margin := design.hypothesis.margin:
        power = _power(build_trial(design, estimates), margin, known.estimand)
        effect = float(known.effect)
        same = abs(power - effect) < _CLOSE_ENOUGH  # so that H at the margin is the null
        known = replace(known, null=effect if same else power)
    return replace(estimates, calibration=known)


def _power(trial: Trial, ratio: float, estimand: Estimand) -> float:
    """The power of `ratio` which, given the frailties, makes the estimand equal `ratio`.

    The effect is taken as the same at all times and on all types, and there is no bias.
    """
    if estimand.rate:  # frailties multiply both arms' rates alike
        return log(trial.design.departures.undiluted(ratio)) / log(ratio)
    trial = _as_seen(trial.without_bias(), estimand)
    design, rates = trial.design, trial.rates

    def seen(power: float) -> float:
        varied = replace(rates, hazard_ratio=np.full_like(rates.hazard_ratio, ratio**power))
        return float(np.log(large_sample(Trial(design, varied), design.main_outcome).H_eff))

    # Unlike clusters, or frail people who leave one arm, set the arms apart even with no effect.
    uneven = np.ptp(design.clusters.hazard) or design.death_frailty or design.withdrawal_frailty
    apart = seen(0.0) if uneven else 0.0
    last, last_share, power = 0.0, 0.0, 1.0
    for _ in range(30):  # the secant method
        share = (seen(power) - apart) / log(ratio)
        if not abs(share - 1) > 1e-9:  # an outcome with no events has nothing to calibrate
            return power
        if share == last_share:
            break
        step = (1 - share) * (power - last) / (share - last_share)
        last, last_share, power = power, share, power + step
        if not 0 < power * abs(log(ratio)) < _FURTHEST_LOG:
            break
    return last if abs(last_share - 1) < 100 * _CLOSE_ENOUGH else nan


def _as_seen(trial: Trial, estimand: Estimand) -> Trial:
    """Without those differences between clusters that the deciding test takes out."""
    clusters, variance = trial.design.clusters, trial.rates.frailty_variance
    hazard = clusters.hazard
    if estimand.given_cluster or estimand.given_covariates:
        hazard = np.ones_like(hazard)
    elif estimand.given_stratum:
        means = np.bincount(clusters.stratum, hazard) / np.bincount(clusters.stratum)
        hazard = hazard / means[clusters.stratum]
    left = (not estimand.given_cluster) * (1 - trial.rates.pair_share * estimand.given_stratum)
    schedule = replace(trial.design.schedule, exposure=(1.0,))
    clusters = replace(clusters, hazard=hazard)
    clusters = _lumped(clusters) if schedule.is_parallel else clusters
    design = replace(trial.design, clusters=clusters, schedule=schedule, effect=Steps())
    return Trial(design, replace(trial.rates, frailty_variance=variance * left))


def _lumped(clusters: Clusters) -> Clusters:
    """One cluster an arm, if all are alike. That changes only the design effect."""
    if np.ptp(clusters.hazard) or not clusters.open_together:
        return clusters
    treated = clusters.sizes @ clusters.intervention_probability
    return Clusters.alike(np.maximum(np.rint([clusters.people - treated, treated]), 1), (0, 1))


def _cohort(design: Design) -> Design:
    """Everyone enters at once, and keeps to their arm."""
    design = design.in_parallel
    clusters = _lumped(replace(design.clusters, opens=np.zeros(design.clusters.count)))
    plain = replace(design, follow_up=None, effect=Steps(), departures=Departures())
    return replace(plain, clusters=clusters, enrollment=Enrollment(0))


def _undisturbed(trial: Trial) -> Trial:
    rates = trial.without_bias().rates
    untreated = np.ones_like(rates.hazard_ratio)
    return replace(trial, rates=replace(rates, withdrawal=np.zeros(2), hazard_ratio=untreated))


def _risks(cohort: Trial, months: float, competing: bool = True) -> dict[str, float]:
    """The control arm's risks by then of a self-reported outcome, and of death before one."""
    reported = replace(cohort.rates, confirmed=np.ones_like(cohort.rates.confirmed))
    reported = replace(reported, death=reported.death * competing)
    population = Population(replace(cohort.closed_at(months), rates=reported), 1.0, with_close=True)
    curves = outcome_curves(population, cohort.design.main_outcome)
    at_risk, density = (population.by_arm(c)[0] / population.people[0].sum() for c in curves)
    event = float(density @ population.time_weights)
    return {"event": event, "death": float(1 - at_risk[-1]) - event}


def _icc(cohort: Trial, months: float) -> float:
    """Of having had the main outcome by then, in the control arm."""
    population = Population(cohort.closed_at(months), 2.0)  # a squared risk is twice as steep
    density = outcome_curves(population, cohort.design.main_outcome).density
    risk = density[0] @ population.time_weights  # by group, bias and frailty
    people = population.people[0, :, :, None] * population.cluster_weights[0]
    mean = np.sum(people * risk) / people.sum()
    return float(np.sum(people * (risk - mean) ** 2) / people.sum() / (mean * (1 - mean)))
