"""Each method's error and power with few clusters: python -m tests.benchmarks.few_clusters"""

import argparse
from dataclasses import dataclass

import numpy as np

from ascertain.analytic.trial import Hypothesis, Trial
from ascertain.simulator.fits.catalogue import METHODS
from ascertain.simulator.fits.methods import fit_methods
from ascertain.simulator.generator import generate_trial
from ascertain.simulator.performance import Fits
from ascertain.studies import load_scenario
from ascertain.studies.output.numbers import with_mcse
from ascertain.studies.running import open_run

CLUSTERS = (6, 10, 20, 40, 86)
TESTS = (
    "logrank",
    "cox",
    "cox_robust",
    "cox_kauermann_carroll",
    "cox_fay_graubard",
    "cox_mancl_derouen",
    "cox_corrected",
    "permutation",
    "frailty_lognormal",
    "frailty_gamma",
    "fine_gray",
    "fine_gray_robust",
)


def stride_with(clusters):
    """STRIDE with this many clusters of its mean size, no bias and a frailty variance of 0.05."""
    stride = load_scenario("stride").design.clusters
    overrides = {"bias.B": 1, "clusters.frailty_variance": 0.05}
    for arm in ("control", "intervention"):
        overrides[f"clusters.{arm}"] = clusters // 2
        overrides[f"participants.{arm}"] = round(stride.sizes.mean() * clusters / 2)
    return load_scenario("stride", overrides)


@dataclass(frozen=True)
class ProtocolTests:
    """The protocol definition alone, which halves the work."""

    trial: Trial
    methods: tuple[str, ...]

    @property
    def people(self):
        return self.trial.design.clusters.people + 10_000

    @property
    def dtype(self):
        fields = (("status", "i1"), ("p", "f8"), ("coef", "f8"), ("z", "f8"))
        return np.dtype([(f"protocol_{m}_{f}", kind) for m in self.methods for f, kind in fields])

    def __call__(self, index, rng, /):
        data = generate_trial(self.trial, rng).follow_up("protocol")
        fits = fit_methods(data, self.methods, rng=rng).values()
        return tuple(value for fit in fits for value in (fit.status, fit.p, fit.coef, fit.z))


def measure(counts, reps, **options):
    """The fits by (table, clusters, method)."""
    fits = {}
    with open_run("few-clusters", reps=reps, **options) as run:
        for count in counts:
            trial = stride_with(count).to_trial()
            for table, version in (("Type I error", trial.under_null()), ("Power", trial)):
                rows = run.simulate((table, count), ProtocolTests(version, TESTS), reps)
                fits |= {(table, count, m): Fits(rows, "protocol", METHODS[m]) for m in TESTS}
    return fits


def markdown(fits, counts):
    for table in ("Type I error", "Power"):
        yield f"| {table}, % | {' | '.join(f'{count} clusters' for count in counts)} |"
        yield "|---" * (len(counts) + 1) + "|"
        for method in TESTS:
            rates = (fits[table, count, method].rates(Hypothesis()).power for count in counts)
            cells = (with_mcse(100 * rate.value, 100 * rate.mcse, 1) for rate in rates)
            yield f"| {METHODS[method].label} | {' | '.join(cells)} |"
        yield ""
    failed = {key: each.failures for key, each in fits.items() if each.failures}
    yield f"Failed fits: {sum(sum(causes.values()) for causes in failed.values())}"
    for (table, count, method), causes in failed.items():
        yield f"- {table}, {count} clusters, {method}: {causes}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clusters", type=int, nargs="+", default=CLUSTERS)
    parser.add_argument("--reps", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--out", help="a folder from which an interrupted run can go on")
    options = vars(parser.parse_args())
    counts = options.pop("clusters")
    print("\n".join(markdown(measure(counts, progress=True, **options), counts)))


if __name__ == "__main__":
    main()
