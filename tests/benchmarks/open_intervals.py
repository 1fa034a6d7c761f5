"""How often the open report's 95% intervals hold the truth, if the hypothesised effect is true.

From the repository's root: python -m tests.benchmarks.open_intervals
"""

import numpy as np
import pandas as pd

from ascertain.analytic.models import large_sample_forecasts
from ascertain.analytic.snapshot.blinding import blind_draws
from ascertain.simulator.fits.catalogue import COX_ROBUST
from ascertain.simulator.generator import generate_trial
from ascertain.simulator.monte_carlo import proportion
from ascertain.studies import load_scenario
from ascertain.studies.answers.rules.snapshot_checks import checked_blind_fit
from ascertain.studies.inputs.snapshot.simulated import snapshot_of
from ascertain.studies.output.numbers import rate
from ascertain.studies.questions.interim.projections import project_snapshot
from tests.analytic.snapshot.examples import blinded

DEATHS = {
    "trial": {"duration": 36, "enrollment": 12, "hazard_ratio": 0.75, "recurrent": False},
    "participants": {"control": 1000, "intervention": 1000},
    "clusters": {"control": 20, "intervention": 20, "size_cv": 0.5, "frailty_variance": 0.05},
    "rate_per_year": {"event": 0.5},
}
UNEVEN = {"bias.B": 1.5, "bias.cluster_icc": 0.5, "clusters.frailty_variance": 0.05}
TRIALS = {"deaths": (DEATHS, {}, 24), "uneven bias": ("stride", UNEVEN, 25)}


def snapshots_of(scenario, month, count, seed=0):
    trial, rng = scenario.to_trial(), np.random.default_rng(seed)
    for _ in range(count):
        yield snapshot_of(scenario, generate_trial(trial, rng).cut(month))


def intervals_covered(settings, changes, month, count):
    scenario, rng = load_scenario(settings, changes), np.random.default_rng(1)
    forecasts = large_sample_forecasts(scenario.to_trial())
    truths = {(name, "power"): forecast.power_robust for name, forecast in forecasts.items()}
    if scenario.design.bias:
        truths["protocol", "B"] = scenario.estimates.B
    for blind in map(blinded, snapshots_of(scenario, month, count)):
        fit = checked_blind_fit(blind)
        found = project_snapshot(fit, blind_draws(fit, blind.bias, 79, rng), COX_ROBUST).modelled
        bounds = {key: found.bounds(key) for key in truths}
        yield {" ".join(k): bool(b.low <= truths[k] <= b.high) for k, b in bounds.items()}


def main():
    for name, trial in TRIALS.items():
        for quantity, held in pd.DataFrame(intervals_covered(*trial, 200)).items():
            print(f"{name}, {quantity}: {rate(*proportion(held.to_numpy())[:2])}")


if __name__ == "__main__":
    main()
