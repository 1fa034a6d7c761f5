"""Print the table of trials in periods of docs/evidence.md: python -m tests.benchmarks.periods"""

import argparse

from ascertain.analytic.large_sample.values import large_sample
from ascertain.simulator.performance import Fits
from ascertain.studies import load_scenario
from ascertain.studies.answers.rules.deciding_test import deciding_test, within_cluster
from ascertain.studies.running import open_run

from .level import Tests

COHORT = {
    "trial": {"enrollment": 0, "hazard_ratio": 0.7},
    "schedule": {"period": 4, "sequences": ["0111", "0011", "0001"]},
    "clusters": {"count": 18, "size": 150, "frailty_variance": 0.1, "autocorrelation": 1},
    "rate_per_year.event": 0.48,
}
MANY = {"clusters.count": 24, "clusters.size": 80}
STRATA = {"strata": {"a": {"clusters": 12}, "b": {"clusters": 12, "hazard_ratio": 1.6}}}
RATES = {"analysis.method": "rate_corrected", "participants.frailty_variance": 0.5}
# The first three are also simulated under the null.
DESIGNS = {
    "`wedge`": ("wedge", {}),
    "`crossover`": ("crossover", {}),
    "A closed cohort wedge": ("wedge", COHORT),
    "`wedge`, 2 periods late": ("wedge", {"schedule.exposure": [0, 0, 1]}),
    "Wedge, size CV 0.8, decay": (
        "wedge",
        MANY | {"clusters.size_cv": 0.8, "clusters.decay": True},
    ),
    "Wedge, strata, transitions": (
        "wedge",
        MANY | STRATA | {"schedule.sequences": ["0.111", "00.11", "000.1"], "clusters.size": 160},
    ),
    "Cohort, drift, deaths, Weibull": (
        "wedge",
        COHORT
        | MANY
        | {"clusters.autocorrelation": 0.6, "rate_per_year.death": 0.3}
        | {"baseline.weibull_shape": 0.7},
    ),
    "Cohort, rates": ("wedge", COHORT | MANY | RATES | {"clusters.autocorrelation": 0.8}),
    "Crossover, 4 periods, kept": (
        "crossover",
        MANY
        | {"schedule.sequences": ["0101", "1010"], "schedule.at_switch": "keep"}
        | {"clusters.frailty_variance": 0.4, "clusters.decay": True},
    ),
    "A baseline period": ("crossover", MANY | {"schedule.sequences": ["00", "01"]}),
}


def markdown(run, reps):
    yield "| Design | Test | Ratio | Formula | Simulated | Finds harm | Type I error | Failed |"
    for place, (name, given) in enumerate(DESIGNS.items()):
        trial = load_scenario(*given).to_trial()
        test, hypothesis = deciding_test(trial.design), trial.design.hypothesis
        methods, count = (test, within_cluster(test)), reps if place < 3 else reps // 2
        rows = run.simulate((name,), Tests(trial, methods), count)
        null = run.simulate((name, "null"), Tests(trial.under_null(), methods), count * (place < 3))
        forecast = large_sample(trial, "primary", view=test.view)
        for method in methods:
            fits = Fits(rows, "primary", method)
            rates, error = fits.rates(hypothesis), Fits(null, "primary", method).rates(hypothesis)
            formula = forecast.rejections(method.formula).planned(hypothesis)
            chances = formula, rates.benefit.value, rates.harm.value, error.power.value
            shown = " | ".join(f"{100 * chance:.1f}" for chance in chances)
            failed = sum(fits.failures.values())
            yield f"| {name} | {method.name} | {fits.estimate.value:.3f} | {shown} | {failed} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reps", type=int, default=4000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int)
    options = vars(parser.parse_args())
    with open_run("periods", **options) as run:
        for line in markdown(run, options["reps"]):
            print(line, flush=True)


if __name__ == "__main__":
    main()
