"""The power of a design whose formula declines, and the factor that carries it to like trials."""

from dataclasses import replace
from math import exp, log

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from ....analytic.forecast import PowerFormula
from ....analytic.large_sample.values import large_sample
from ....analytic.trial import Trial
from ....simulator.batches import replicate_rng
from ....simulator.fits.catalogue import Method
from ....simulator.looks import LooksTask
from ....simulator.monte_carlo import Measured
from ....simulator.performance import rejection_rates
from ... import defaults

FORMULA: PowerFormula = "permutation"  # a t test that gains from any pairs
_PEOPLE = 20_000_000  # simulated in all, within the limits on the trials
_FEWEST, _MOST = 200, 2000
_LEAST_FACTOR, _MOST_FACTOR = 0.1, 1000.0


def simulated_power(trial: Trial, test: Method) -> dict[str, Measured]:
    """By outcome, in the planned direction. The seed is fixed, as a point estimate's must be."""
    task, hypothesis = LooksTask(trial, test), trial.design.hypothesis
    reps = _FEWEST if test.frailty else min(max(_PEOPLE // task.people, _FEWEST), _MOST)
    rows = [task(index, replicate_rng(defaults.SEED, index)) for index in range(reps)]
    table = pd.DataFrame(np.array(rows, task.dtype))
    return {
        outcome: rejection_rates(table[f"{outcome}_z_1"], hypothesis).planned(hypothesis)
        for outcome in trial.design.outcomes
    }


def measured_inflation(trial: Trial, outcome: str, test: Method, power: Measured) -> float:
    """The factor on the frailties' design effect at which the t formula gives this `power`."""
    hypothesis = trial.design.hypothesis
    balanced = replace(trial, rates=replace(trial.rates, measured={outcome: 1.0}))
    forecast = large_sample(balanced, outcome, view=test.view)
    target = min(power.value, 1 - 0.5 / power.n)

    def surplus(log_factor: float) -> float:
        chances = forecast.inflated(lambda effect: effect * exp(log_factor)).rejections(FORMULA)
        return float(chances.planned(hypothesis)) - target

    least, most = log(_LEAST_FACTOR), log(_MOST_FACTOR)
    no_effect = not (trial.has_effect and hypothesis.direction * forecast.ranking_z > 0)
    if no_effect or (power.value == 1 and surplus(0) >= 0):  # the trials then fix no factor
        return 1.0
    if not surplus(most) < 0 < surplus(least):
        return _MOST_FACTOR if surplus(most) >= 0 else _LEAST_FACTOR
    return exp(brentq(surplus, least, most))
