"""The corrected test's power by formula and by simulation. Usage: corrected_power.py [REPS]"""

import sys

import numpy as np
from scipy.stats import norm

from ascertain.analytic.large_sample.values import large_sample
from ascertain.simulator.batches import replicate_rng
from ascertain.simulator.fits.catalogue import METHODS
from ascertain.simulator.looks import LooksTask
from ascertain.studies import load_scenario

PLAN = {
    "trial": {"duration": 18, "enrollment": 6, "hazard_ratio": 0.72},
    "participants": {"control": 500, "intervention": 500},
    "rate_per_year": {"event": 0.7, "death": 0.1},
    "clusters": {"control": 10, "intervention": 10, "frailty_variance": 0.04},
}
STRATA = {"strata": {f"s{i}": {"clusters": 5, "hazard_ratio": 1.7**i} for i in range(4)}}
PAIRS = {
    "randomisation": {"method": "paired", "pair_share": 0.85},
    "clusters.frailty_variance": 0.3,
}
UNEQUAL = {"clusters.size_cv": 0.8}
COVARIATES = {"covariates": {"x": {"hazard_ratio": 1.5}, "y": {"hazard_ratio": 1.5, "share": 0.4}}}
MANY = {"clusters.control": 24, "clusters.intervention": 24, "trial.hazard_ratio": 0.78}
DESIGNS = {
    "plain": {},
    "plain, CV 0.8": UNEQUAL,
    "strata": STRATA,
    "strata, CV 0.8": STRATA | UNEQUAL,
    "strata, a common event": STRATA | {"rate_per_year.event": 4},
    "strata, rates": STRATA | {"analysis.method": "rate_corrected"},
    "pairs": PAIRS,
    "pairs, CV 0.8": PAIRS | UNEQUAL,
    "pairs, a common event": PAIRS | {"rate_per_year.event": 4},
    "pairs, gamma": PAIRS | {"clusters.frailty": "gamma"},
    "24 pairs": PAIRS | MANY,
    "covariates": COVARIATES,
    "covariates, constrained": COVARIATES | {"randomisation.method": "constrained"},
    "6 against 34": {"clusters.control": 34, "clusters.intervention": 6},
    "10 groups against single people": {"clusters.control": 500},
}


def powers(changes, reps):
    trial = load_scenario(PLAN, changes).to_trial()
    test = METHODS[trial.design.analysis or "cox_corrected"]
    forecast, task = large_sample(trial, "primary", view=test.view), LooksTask(trial, test)
    z = np.array([task(index, replicate_rng(1, index))[-1] for index in range(reps)])
    return float(forecast.rejections(test.formula).benefit), np.mean(z <= norm.ppf(0.025))


if __name__ == "__main__":
    reps = int(sys.argv[1]) if sys.argv[1:] else 10_000
    for name, changes in DESIGNS.items():
        formula, simulated = powers(changes, reps)
        mcse = np.sqrt(simulated * (1 - simulated) / reps)
        print(f"{name:34}{100 * formula:6.1f}{100 * simulated:6.1f} ({100 * mcse:.1f})")
