"""The forecasts of a trial of several arms, from those of the two-arm trials within it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from math import inf, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtr

from .cluster_layout import midpoints, scale_sizes, scattered
from .forecast import Forecast, PowerFormula, View
from .large_sample.values import large_sample
from .multiplicity import estimated_sd
from .trial import Contrast, Design, Floats, Schedule, Trial, normal_deviate

_LOG_POINTS = 15  # of 2: a joint chance is then right to about 0.001


class ContrastForecast(NamedTuple):
    """`loadings` are each arm's part in the estimate's error. Their squares add up to 1."""

    forecast: Forecast
    loadings: Floats


def pair_design(design: Design, treated: int, reference: int) -> Design:
    """These two arms alone. Where arms are drawn at random, they are a likeness of the whole."""
    clusters = design.clusters
    own = np.concatenate([np.flatnonzero(clusters.arm == arm) for arm in (reference, treated)])
    side = (clusters.arm[own] == treated).astype(np.int8)
    pair = clusters.taken(own, side)
    if not clusters.is_fixed:
        line = np.lexsort((clusters.sizes, clusters.hazard, clusters.stratum))
        pair = clusters.taken(line[(midpoints(own.size) * line.size).astype(int)], side)
        pair = replace(
            pair,
            sizes=scale_sizes(pair.sizes, round(clusters.people * own.size / line.size)),
            hazard=pair.hazard / np.average(pair.hazard, weights=pair.sizes),
            arm=scattered(side, "pair").astype(np.int8),
            stratum=np.unique(pair.stratum, return_inverse=True)[1].astype(np.int32),
            randomisation="simple" if clusters.randomisation == "simple" else "stratified",
        )
    ratio = design.planned_ratios[treated] / design.planned_ratios[reference]
    two_arms = replace(design, schedule=Schedule(), contrasts=(Contrast(),), planned_ratios=())
    return replace(two_arms, clusters=pair, hazard_ratio=ratio)


def pair_trial(trial: Trial, treated: int, reference: int) -> Trial:
    """A reference that is itself treated stands as a control with its mean hazard."""
    design, rates = trial.design, trial.rates
    ratio, base = rates.arm_ratios[treated], rates.arm_ratios[reference]
    if reference:
        months, departures = design.planned_follow_up, design.departures
        ratio, base = (departures.mean_ratios(each)[1] for each in (ratio, base))
        rates = replace(
            rates,
            event=rates.event * base ** float(design.effect.integral(months) / months),
            death=rates.death[[1, 1]],
            withdrawal=rates.withdrawal[[1, 1]],
        )
        design = replace(design, departures=replace(departures, non_adherence=0.0))
    rates = replace(rates, hazard_ratio=np.array([ratio / base]), arm_ratios=())
    return Trial(pair_design(design, treated, reference), rates)


def contrast_forecast(
    trial: Trial, contrast: Contrast, view: View, formula: PowerFormula
) -> ContrastForecast:
    """As the test sees it. Each pair of arms is a stratum, and counts by its information."""
    design = trial.design
    pairs, clusters = contrast.pairs(design.schedule), np.bincount(design.clusters.arm)
    each = [
        large_sample(pair_trial(trial, *pair), design.main_outcome, view=view).for_test(formula)
        for pair in pairs
    ]

    def by_pair(name: str) -> Floats:
        return np.array([getattr(forecast, name) for forecast in each], float)

    information, effect, logs = map(by_pair, ("information", "design_effect", "H_eff"))
    treated, reference = by_pair("events_intervention"), by_pair("events_control")
    weight, logs, loadings = information / information.sum(), np.log(logs), np.zeros(clusters.size)
    for i, (t, r) in enumerate(pairs):
        # People's own variation goes by the arms' events, and the rest by their clusters.
        share = reference[i] / (treated[i] + reference[i])
        share += max(effect[i] - 1, 0) * clusters[r] / (clusters[t] + clusters[r])
        loadings[[t, r]] = np.sqrt(weight[i] * np.array([share, max(effect[i], 1) - share]))
        loadings[r] *= -1
    # An interaction is left in the clusters' residuals, and so widens the sandwich.
    misfit = (weight * (logs - weight @ logs)) ** 2 / np.maximum(by_pair("clusters") - 2, 1)
    seen = weight * effect / by_pair("sandwich_spread") ** 2 + information.sum() * misfit
    if formula == "plain":
        seen = weight
    with np.errstate(divide="ignore", invalid="ignore"):
        freedom = float(seen.sum() ** 2 / np.sum(seen**2 / by_pair("freedom")))
    forecast = Forecast(
        np.exp(weight @ logs),
        reference.sum(),
        treated.sum(),
        information.sum(),
        np.asarray(weight @ effect),
        design.hypothesis,
        int(by_pair("clusters").sum()),
        sandwich_effect=seen.sum(),
        freedom=freedom,
    )
    return ContrastForecast(forecast, loadings / sqrt(loadings @ loadings))


def joint_deviates(contrasts: Sequence[ContrastForecast], *, null: bool = False) -> Floats:
    """The contrasts' deviates, a column each, at equally likely points of their joint law.

    A mean over the rows is an integral. Each is a noncentral t, and contrasts that share an arm
    share its error, both in their estimates and in their standard errors.
    """
    errors, spreads = np.hsplit(_normal_points(2 * contrasts[0].loadings.size), 2)
    columns = []
    for forecast, loadings in contrasts:
        z = (errors @ loadings + (0 if null else forecast.expected_z)) * forecast.sandwich_spread
        if (freedom := forecast.freedom) != inf:
            t = z / estimated_sd(spreads @ np.abs(loadings), freedom)
            z = normal_deviate(2 * stdtr(freedom, -np.abs(t)), t)
        columns.append(z)
    return np.column_stack(columns)


@cache
def _normal_points(dimensions: int) -> Floats:
    from scipy.stats import qmc  # slow to import

    points = qmc.Sobol(dimensions, scramble=False).random_base2(_LOG_POINTS)
    return np.asarray(ndtri(points + 0.5 / len(points)))
