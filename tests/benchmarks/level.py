"""Print the deciding test's table of docs/evidence.md: python -m tests.benchmarks.level"""

import argparse
from dataclasses import dataclass

import numpy as np

from ascertain.analytic.trial import Trial
from ascertain.simulator.analysis import analyse_rows
from ascertain.simulator.fits.catalogue import MANCL_DEROUEN, Method
from ascertain.simulator.generator import generate_trial
from ascertain.simulator.performance import Fits
from ascertain.studies import load_scenario
from ascertain.studies.answers.rules.deciding_test import deciding_test
from ascertain.studies.running import open_run

MOST_IN_ALL, MOST_A_TAIL = 0.065, 0.035  # each plus 2 MCSE
MEAN_SIZE = 40

RATES = {"analysis.method": "rate_corrected", "participants.frailty_variance": 0.5}
MARGIN = {"trial.margin": 1.3}
PAIRS = {"randomisation": {"method": "paired", "pair_share": 0.5}}
WEDGE, TWICE = ["01111", "00111", "00011", "00001"], ["0101", "1010"]
COVARIATE = {"covariates.x.hazard_ratio": 1.15}
CONSTRAINED = COVARIATE | {"covariates.y.share": 0.4, "randomisation.method": "constrained"}


def strata(count, each):
    ratios = np.geomspace(0.85, 1.2, count).tolist()
    return {
        "strata": {f"s{i}": {"clusters": each, "hazard_ratio": r} for i, r in enumerate(ratios)}
    }


def scheduled(sequences, autocorrelation, *, decay=False, closed=False):
    """The hazard falls by 10% a period."""
    trend = [0.9**period for period in range(len(sequences[0]))]
    return {
        "schedule": {"period": 24 / len(trend), "sequences": sequences, "trend": trend},
        "trial": {"hazard_ratio": 0.75} | ({"enrollment": 0} if closed else {"follow_up": 12}),
        "clusters.autocorrelation": autocorrelation,
        "clusters.decay": decay,
    }


def sized(control, intervention):
    return {"participants.control": control, "participants.intervention": intervention}


# Clusters by arm, the CV of their sizes, the ICC, and anything else.
CELLS = [
    (4, 4, 0, 0.05, "", {}),
    (4, 4, 1, 0.1, "", {}),
    (5, 5, 1, 0.01, "", {}),
    (10, 10, 0.5, 0.05, "", {}),
    (10, 10, 1, 0.1, "", {}),
    (20, 20, 1, 0.05, "", {}),
    (20, 20, 1, 0.1, "", {}),
    (43, 43, 0, 0.01, "", {}),
    (43, 43, 1, 0.1, "", {}),
    (4, 24, 0, 0.1, "", {}),
    (24, 4, 1, 0.05, "", {}),
    (6, 34, 1, 0.05, "", {}),
    (12, 72, 0.5, 0.1, "", {}),
    (8, 16, 0.5, 0.01, "", {}),
    (24, 4, 0.5, 0.05, "As many people in each arm", sized(480, 480)),
    (12, 6, 0.5, 0.05, "As many people in each arm", sized(360, 360)),
    (6, 6, 0.5, 0.05, "2 strata, a covariate", strata(2, 6) | COVARIATE),
    (24, 24, 1, 0.05, "4 strata", strata(4, 12)),
    (6, 18, 0.5, 0.1, "3 strata", strata(3, 8)),
    (4, 4, 0, 0.05, "Pairs", PAIRS),
    (8, 8, 0.5, 0.1, "Pairs", PAIRS),
    (20, 20, 1, 0.05, "Pairs", PAIRS),
    (10, 10, 0.5, 0.05, "Constrained on 2 covariates", CONSTRAINED),
    (10, 10, 0.5, 0.05, "A margin of 1.3", MARGIN),
    (18, 6, 1, 0.05, "A margin of 1.3", MARGIN),
    (5, 5, 0.5, 0.05, "Rates", RATES),
    (20, 20, 1, 0.05, "Rates, 4 strata", RATES | strata(4, 10)),
    (6, 24, 0.5, 0.05, "Rates", RATES),
    ("none", 4, 0, 0.05, "", sized(160, 160)),
    ("none", 10, 0.5, 0.1, "Groups of 12", sized(120, 120)),
    # Trials in periods have only a number of clusters in all.
    (None, 8, 0, 0.05, "Wedge, 0.8", scheduled(WEDGE, 0.8)),
    (None, 8, 0.5, 0.05, "Wedge, 0.8 decaying", scheduled(WEDGE, 0.8, decay=True)),
    (None, 8, 0, 0.1, "Cohort wedge, 1", scheduled(WEDGE, 1, closed=True)),
    (None, 12, 0.5, 0.05, "Wedge, 0.8, rates", scheduled(WEDGE, 0.8) | RATES),
    (None, 24, 1, 0.1, "Wedge, 0.5 decaying", scheduled(WEDGE, 0.5, decay=True)),
    (None, 8, 0, 0.05, "Crossover, 0.8", scheduled(["01", "10"], 0.8)),
    (None, 8, 0.5, 0.1, "4-period crossover, 0.8 decaying", scheduled(TWICE, 0.8, decay=True)),
    (None, 20, 1, 0.05, "Crossover with washout, 0.8", scheduled(["0.1", "1.0"], 0.8)),
]
# Equal clusters, on which the test should be as powerful as the simpler correction.
POWER_CELLS = [(20, 20, 0, 0.01, "", {}), (20, 20, 0, 0.05, "", {}), (43, 43, 0, 0.1, "", {})]


def scenario_of(control, intervention, cv, icc, _, changes):
    if control is None:
        clusters = {"count": intervention, "size": 2 * MEAN_SIZE, "size_cv": cv, "icc": icc}
        arms = {"participants": {}, "clusters": clusters | {"icc_months": 12}}
        return load_scenario("ordinary", arms | changes)
    people = sized(MEAN_SIZE * (control != "none" and control), MEAN_SIZE * intervention)
    clusters = {"control": control, "intervention": intervention, "size_cv": cv, "icc": icc}
    return load_scenario(
        "ordinary", people | {f"clusters.{key}": value for key, value in clusters.items()} | changes
    )


@dataclass(frozen=True)
class Tests:
    trial: Trial
    methods: tuple[Method, ...]

    @property
    def people(self):
        return self.trial.design.clusters.people

    @property
    def dtype(self):
        fields = ("status", "coef", "se", "p", "freedom")
        return np.dtype([(f"primary_{m.name}_{f}", "f8") for m in self.methods for f in fields])

    def __call__(self, index, rng, /):
        history = generate_trial(self.trial, rng, recurrences=self.methods[0].of_rates)
        fits = analyse_rows(self.trial.design, history.follow_up("primary"), self.methods, rng)
        return tuple(v for f in fits.values() for v in (f.status, f.coef, f.se, f.p, f.freedom))


def under_null(run, cell, reps):
    trial = scenario_of(*cell).to_trial().under_null()
    test = deciding_test(trial.design)
    fits = Fits(run.simulate((cell,), Tests(trial, (test,)), reps), "primary", test)
    return fits, fits.rates(trial.design.hypothesis)


def holds(rates):
    limits = MOST_IN_ALL, MOST_A_TAIL, MOST_A_TAIL
    return all(rate.value <= most + 2 * rate.mcse for rate, most in zip(rates, limits, strict=True))


def markdown(run, reps):
    yield "| Clusters | Size CV | ICC | Also | df | Type I error, % | Worse tail, % |"
    yield "|---|--:|--:|---|--:|--:|--:|"
    failed, missed = 0, []
    for cell in CELLS:
        (control, intervention, cv, icc, also, _), (fits, rates) = cell, under_null(run, cell, reps)
        figures = np.median(fits.successful("freedom")), 100 * rates.power.value
        figures += (100 * max(rates.benefit.value, rates.harm.value),)
        shown = " | ".join(f"{figure:.1f}" for figure in figures)
        clusters = f"{control} and {intervention}" if control else intervention
        yield f"| {clusters} | {cv} | {icc} | {also} | {shown} |"
        failed += sum(fits.failures.values())
        missed += [] if holds(rates) else [cell[:5]]
    yield f"\nFailed fits: {failed}. Cells over the limit: {missed or 'none'}.\n"
    for cell in POWER_CELLS:
        trial = scenario_of(*cell).to_trial()
        methods = deciding_test(trial.design), MANCL_DEROUEN
        rows = run.simulate(("power", cell), Tests(trial, methods), reps)
        powers = (Fits(rows, "primary", m).rates(trial.design.hypothesis).power for m in methods)
        yield f"Power at {cell[:4]}: " + ", ".join(
            f"{m.name} {100 * p.value:.1f} ({100 * p.mcse:.1f})"
            for m, p in zip(methods, powers, strict=True)
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reps", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int)
    options = vars(parser.parse_args())
    with open_run("level", **options) as run:
        print("\n".join(markdown(run, options["reps"])))


if __name__ == "__main__":
    main()
