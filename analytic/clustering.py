"""How alike the model makes clustermates, and the published design effects that follow."""

from dataclasses import dataclass
from math import exp, pi, sqrt, tanh
from typing import Literal

import numpy as np
from scipy.integrate import quad

from .large_sample.population import Population
from .large_sample.values import expected_close, outcome_curves
from .trial import Clusters, Floats, Trial

IccKind = Literal["event", "martingale"]


@dataclass(frozen=True, slots=True)
class Iccs:
    """Correlations between two people of one cluster, within an arm and pooled over the arms.

    `event` is that of the indicator of having had the outcome. `martingale` is that of the
    indicator less the arm's marginal cumulative hazard at the end of the person's follow-up.
    """

    event: float
    martingale: float


def iccs(trial: Trial, outcome: str) -> Iccs:
    """At the close of a single trial. NaN if the outcome counts no events."""
    population = Population(trial.closed_at(expected_close(trial)), 1.0)
    curves = outcome_curves(population, outcome)
    events = population.by_arm(curves.density) * population.time_weights
    marginal_hazard = events / np.maximum(population.by_arm(curves.at_risk), 1e-300)
    # A person's means, given their cluster. The axes are arm, group, bias, frailty and opening.
    risk = population.until_close(curves.density, population.time_weights)
    residual = risk - population.until_close(curves.at_risk, marginal_hazard[..., None, :])
    people = population.people[:, :, None, None] * population.cluster_weights[..., None]

    def by_arm(values: Floats | float) -> Floats:
        return np.asarray(np.sum(people * values, axis=(1, 2, 3, 4), keepdims=True))

    arm_risk = by_arm(risk) / by_arm(1.0)
    with np.errstate(invalid="ignore"):
        return Iccs(
            float(by_arm((risk - arm_risk) ** 2).sum() / by_arm(arm_risk * (1 - arm_risk)).sum()),
            # A martingale residual has mean 0, and its variance is the risk.
            float(by_arm(residual**2).sum() / by_arm(risk).sum()),
        )


def kendall_tau(variance: float, family: Literal["lognormal", "gamma"]) -> float:
    """Of two clustermates' uncensored event times, if the frailty alone sets people apart.

    It is E[((Z − Z′)/(Z + Z′))²] over two clusters, whatever the baseline hazard.
    """
    if family == "gamma":
        return variance / (variance + 2)
    scale = sqrt(variance / 2)  # the SD of half of ln Z − ln Z′
    half = quad(lambda x: tanh(scale * x) ** 2 * exp(-x * x / 2), 0, np.inf)[0]
    return float(half * sqrt(2 / pi))


def published_design_effects(clusters: Clusters, icc: Iccs) -> dict[str, float]:
    """Each is 1 + (size − 1)·ICC. docs/analyses.md says how each was checked.

    The size-weighted mean size, Σm²/Σm, is (1 + CV²) times the mean.
    """
    mean_size = clusters.people / clusters.count
    weighted_size = clusters.people / clusters.effective_count
    return {
        "xie_waksman": 1 + (mean_size - 1) * icc.event,
        "gangnon_kosorok": 1 + (weighted_size - 1) * icc.martingale,
        "eldridge": 1 + (weighted_size - 1) * icc.event,
    }
