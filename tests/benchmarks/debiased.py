"""Measure the debiased ratio, and draw its figure: python -m tests.benchmarks.debiased"""

import argparse
from dataclasses import dataclass
from math import log
from pathlib import Path

import numpy as np
from scipy.special import stdtrit

from ascertain.analytic.large_sample.values import large_sample
from ascertain.analytic.trial import Hypothesis, Trial
from ascertain.simulator.fits.catalogue import COX_ROBUST, DEBIASED, MANCL_DEROUEN, RATE_ROBUST
from ascertain.simulator.fits.methods import fit_methods
from ascertain.simulator.fits.rates.debiased import Debiased
from ascertain.simulator.generator import generate_trial
from ascertain.simulator.monte_carlo import proportion
from ascertain.simulator.performance import Fits
from ascertain.studies import load_scenario
from ascertain.studies.output import style
from ascertain.studies.output.drawing import draw_chart, image_bytes
from ascertain.studies.output.numbers import with_mcse
from ascertain.studies.output.result import Chart
from ascertain.studies.running import open_run

H, H_3 = "trial.hazard_ratio", "types.2c.hazard_ratio"
FRAIL = {"participants.frailty_variance": 1}
TRUTHS = {
    "As built in": {},
    "Person variance 1": FRAIL,
    "Cluster variance 0.05": {"clusters.frailty_variance": 0.05},
    "H = 1, B = 0.9": {H: 1, "bias.B": 0.9},
    "No effect on category 3": {H_3: 1},
    "H = 1, B = 1, H₃ = 0.9": {H: 1, "bias.B": 1, H_3: 0.9},
}
STRAINS = {
    "B = 1.5": {"bias.B": 1.5},
    "Bias in both arms, 1.5 and 1.2": {"bias.B": 1.5, "bias.B_control": 1.2},
    "Person and type variances of 1": FRAIL | {"participants.type_variance": 1},
    "Deaths share the person's frailty": FRAIL | {"death.frailty_power": 1},
}
TWENTY = {
    f"{section}.{arm}": number
    for section, number in (("clusters", 10), ("participants", 634))  # of STRIDE's mean size
    for arm in ("control", "intervention")
}
ALONE = (("protocol", DEBIASED),)
COLUMNS = ("protocol", COX_ROBUST), ("revised", COX_ROBUST), ("revised", RATE_ROBUST), *ALONE
ANSWERS = {
    "Protocol": ("protocol", MANCL_DEROUEN),
    "Revised": ("revised", MANCL_DEROUEN),
    "Debiased": ("protocol", DEBIASED),
}
AXES = {
    "B, with δ = 1": (0.8, 1.4, lambda B, ratio: {H: ratio, "bias.B": B}),
    "δ, with STRIDE's B": (0.75, 1.35, lambda delta, ratio: {H: ratio, H_3: ratio * delta}),
}


@dataclass(frozen=True)
class Analyses:
    """Pairs of an outcome and a method. A debiased fit assumes this `delta`."""

    trial: Trial
    pairs: tuple
    delta: float = 1.0

    @property
    def people(self):
        return self.trial.design.clusters.people

    @property
    def dtype(self):
        fields = ("status", "i1"), ("coef", "f8"), ("se", "f8"), ("p", "f8")
        return np.dtype([(f"{o}_{m.name}_{f}", kind) for o, m in self.pairs for f, kind in fields])

    def __call__(self, index, rng, /):
        history, row = generate_trial(self.trial, rng), []
        for outcome, method in self.pairs:
            data = history.follow_up(outcome)
            if method.name == DEBIASED.name:
                fit = Debiased(data).fit(self.delta)
            else:
                fit = fit_methods(data, [method])[method.name]
            row += fit.status, fit.coef, fit.se, fit.p
        return tuple(row)


def stride(changes):
    return load_scenario("stride", changes).to_trial()


def simulate(run, changes, pairs, reps, delta=1.0):
    task = Analyses(stride(changes), tuple(pairs), delta)
    rows = run.simulate((changes, len(task.pairs), delta), task, reps)
    fits = [Fits(rows, *pair) for pair in task.pairs]
    assert not any(each.failures for each in fits), changes
    return fits


def per_cent(rate):
    return with_mcse(100 * rate.value, 100 * rate.mcse, 1)


def coverage(fits, clusters, ratio):
    reach = stdtrit(clusters - 2, 0.975) * fits.column("se")
    return proportion(np.abs(fits.column("coef") - log(ratio)) <= reach)


def truths_table(run, reps):
    yield "Truth", "Protocol, Cox", "Revised, Cox", "Revised, rate", "Debiased", "SD of the logs"
    runs = [(name, simulate(run, changes, COLUMNS, reps)) for name, changes in TRUTHS.items()]
    runs.append(("The same, at δ = 1.25", simulate(run, {H_3: 1}, ALONE, reps, 1.25)))
    for name, fits in runs:
        cells = (
            f"{with_mcse(*each.estimate[:2], 4)}, {per_cent(each.rates(Hypothesis()).benefit)}"
            for each in fits
        )
        yield name, *cells, ", ".join(f"{each.column('coef').std():.4f}" for each in fits)


def strains_table(run, reps):
    yield "Truth", "Rejects, 86 clusters", "Covers, 86", "Rejects, 20 clusters", "Covers, 20"
    for name, changes in STRAINS.items():
        cells = []
        for clusters, size in ((86, {}), (20, TWENTY)):
            (null,), (given,) = (
                simulate(run, changes | size | {H: h}, ALONE, reps) for h in (1, 0.8)
            )
            cells += null.rates(Hypothesis()).power, coverage(given, clusters, 0.8)
        yield name, *map(per_cent, cells)


def chart(run, reps):
    """Lines are by the noncentral t, and points are simulated."""
    colours = style.outcome_colours(name.lower() for name in ANSWERS).values()
    rows = {(0.8, "benefit"): "Power at H = 0.8", (1, "power"): "False findings at H = 1"}

    def panel(axes, low, high, changes, ratio, kind):
        fine, coarse = np.linspace(low, high, 49), np.linspace(low, high, 7)
        trials = [stride(changes(x, ratio)) for x in fine.tolist()]
        fits = [simulate(run, changes(x, ratio), ANSWERS.values(), reps) for x in coarse.tolist()]
        for (name, (outcome, method)), colour, marker, found in zip(
            ANSWERS.items(), colours, "^so", zip(*fits, strict=True), strict=True
        ):
            limits = (large_sample(t, outcome, view=method.view).rejections("t") for t in trials)
            line = [each.benefit if kind == "benefit" else each.either for each in limits]
            axes.plot(fine, line, color=colour)
            points = [getattr(each.rates(Hypothesis()), kind).value for each in found]
            axes.plot(
                coarse, points, marker, color=colour, label=name, ms=4 if marker == "o" else 7
            )
        axes.axhline(0.8 if kind == "benefit" else 0.05, color="black", linestyle=":")
        axes.set_ylim(0, 1.04 if kind == "benefit" else 0.84)
        style.percent_axis(axes.yaxis)

    def draw(figure):
        grid = figure.subplots(2, 2, sharex="col", sharey="row")
        for row, (truth, label) in zip(grid, rows.items(), strict=True):
            for axes, axis in zip(row, AXES.values(), strict=True):
                panel(axes, *axis, *truth)
            row[0].set_ylabel(label)
        for axes, label in zip(grid[1], AXES, strict=True):
            axes.set_xlabel(label)
        grid[0, 0].set_title("As the bias grows")
        grid[0, 1].set_title("As category 3's effect departs")
        grid[0, 0].legend(loc="lower left")

    return Chart("", draw, (7.5, 5.5))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reps", type=int, default=10_000, help="and a fifth of it for a point")
    parser.add_argument("--figure", type=Path, default="docs/figures/three-answers.png")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--out", help="a folder from which an interrupted run can go on")
    options = vars(parser.parse_args())
    file, reps = options.pop("figure"), options["reps"]
    with open_run("debiased", **options) as run:
        file.write_bytes(image_bytes(draw_chart(chart(run, reps // 5)), "png"))
        for table in (truths_table, strains_table):
            print(*(f"| {' | '.join(row)} |" for row in table(run, reps)), "", sep="\n", flush=True)


if __name__ == "__main__":
    main()
