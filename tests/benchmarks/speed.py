"""Time Ascertain against its fastest peers, on the same work and one core each.

From the repository's root:
    python -m tests.benchmarks.speed [--rscript PATH] [--rpact-rscript PATH]
Rounds are interleaved, so that a change in the machine's load falls on every job alike.
"""

import argparse
import os
import platform
import shutil
import subprocess
import tempfile
import time
from contextlib import ExitStack
from functools import partial
from math import nan
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ascertain.analytic.uncertainty.propagation import propagate
from ascertain.simulator.batches import Batch, replicate_rng
from ascertain.simulator.fits.methods import fit_methods
from ascertain.simulator.generator import generate_trial
from ascertain.simulator.replicate import TrialTask
from ascertain.studies import load_scenario
from ascertain.studies.answers.comparison.evidence import draw_estimates
from tests.benchmarks import numpy_lifelines
from tests.compare_with_r.agreement import to_follow_up

TRIAL_LARGE = Path(__file__).parents[3] / "shared" / "reference" / "trial_large.csv"
STRIDE = load_scenario("stride")
TRIAL = STRIDE.to_trial()
STRATIFIED, WEDGE = (load_scenario(name).to_trial() for name in ("stride-stratified", "wedge"))
METHODS = "cox", "logrank", "cox_robust"
ORDINARY = """
format = 1
name = "Without clusters"
trial = { duration = 40, enrollment = 20, hazard_ratio = 0.8 }
participants = { control = 1611, intervention = 1611 }
rate_per_year = { event = 0.162 }
"""
ORDINARY_EVENTS = 977


def timed(job, count):
    """Seconds for one of `count` calls, and the mean of what they returned."""
    start = time.perf_counter()
    values = [job(index) for index in range(count)]
    return (time.perf_counter() - start) / count, float(np.mean(values))


def ascertain_replicates(count, methods=METHODS, trial=TRIAL, column="protocol_cox_coef"):
    batch = Batch(TrialTask(trial, methods), 1, 0, range(count))
    seconds, answer = timed(lambda _: batch.compute()[column].mean(), 1)
    return seconds / count, answer


def corrected_replicates(trial, count=300):
    column = f"{trial.design.main_outcome}_cox_corrected_coef"
    return partial(ascertain_replicates, count, ("cox_corrected",), trial, column)


def rows_of(trial):
    """One trial's rows under each of its outcomes, for R to fit."""
    history, tables = generate_trial(trial, replicate_rng(1, 0)), []
    for outcome in trial.design.outcomes:
        data = history.follow_up(outcome)
        names = "start", "time", "status", "arm", "cluster", "stratum"
        columns = {name: getattr(data, name) for name in names if getattr(data, name) is not None}
        if data.covariates is not None:
            columns |= {f"x{j}": column for j, column in enumerate(data.covariates.T, 1)}
        tables.append(pd.DataFrame(columns).assign(outcome=outcome))
    return pd.concat(tables)


def random_numbers(events, index):
    """Seed a stream, and draw three uniforms a person, four an event and a normal a cluster."""
    rng, clusters = replicate_rng(1, index), TRIAL.design.clusters
    rng.random(3 * clusters.people)
    rng.standard_normal(clusters.count)
    rng.random(4 * events)
    return nan


def paper_draws(index):
    propagate(STRIDE.design, draw_estimates(STRIDE, 100_000, replicate_rng(1, index)), "paper")
    return nan


def peer(stack, folder, *command):
    """Start a process that times jobs on request. `peer(...)(job, count)` is one such request."""
    one_core = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    process = stack.enter_context(subprocess.Popen(command, cwd=folder, env=one_core, **pipes))

    def ask(job, count):
        print(job, count, file=process.stdin, flush=True)
        seconds, answer = process.stdout.readline().split()
        return float(seconds), float(answer)

    return partial(partial, ask)


def r_has(rscript, package):
    command = [rscript, "-e", f"library({package})"]
    if shutil.which(rscript) and not subprocess.run(command, capture_output=True).returncode:
        return True
    print(f"Skipped {package}, which {rscript} does not have.")
    return False


def frailty_table():
    if TRIAL_LARGE.exists():
        return "trial_large.csv", pd.read_csv(TRIAL_LARGE).drop(columns="stratum")
    clustered = load_scenario("stride", {"clusters.frailty_variance": 0.05}).to_trial()
    data = generate_trial(clustered, replicate_rng(1, 0)).follow_up("protocol")
    columns = {name: getattr(data, name) for name in ("time", "status", "arm", "cluster")}
    return "a generated trial", pd.DataFrame(columns)


def write_inputs(folder, frailty, ordinary):
    design, rates, cluster = TRIAL.design, TRIAL.rates, TRIAL.design.clusters.of_person
    trial = {
        "duration": design.duration,
        "enrollment": design.enrollment.period,
        "hazard_ratio": rates.hazard_ratio[:1],
        "frailty_variance": float(rates.frailty_variance),
        "death": rates.death[0],
        "withdrawal": rates.withdrawal[0],
        "conversion": rates.conversion[1, 0],
    }
    for name, columns in {
        "people": {"arm": design.clusters.arm[cluster], "cluster": cluster + 1},
        "types": {"rate": rates.event, "category": design.category, "confirmed": rates.confirmed},
        "trial": trial,
        "frailty": frailty,
        "stratified": rows_of(STRATIFIED),
        "wedge": rows_of(WEDGE),
        "ordinary": {
            "people": ordinary.design.clusters.people,
            "enrollment": ordinary.design.enrollment.period,
            "hazard": ordinary.rates.event,
            "hazard_ratio": ordinary.rates.hazard_ratio,
            "events": ORDINARY_EVENTS,
        },
    }.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)


def comparisons(arguments, stack, folder):
    """Each comparison's jobs by name. Ratios are to its first job."""
    source, table = frailty_table()
    (folder / "ordinary.toml").write_text(ORDINARY)
    trial, data = load_scenario(folder / "ordinary.toml").to_trial(), to_follow_up(table)
    write_inputs(folder, table, trial)
    events = generate_trial(TRIAL, replicate_rng(1, 0)).events.time.size
    ordinary = {
        "Ascertain": partial(ascertain_replicates, 2000, ("logrank",), trial, "primary_logrank_z")
    }
    replicate = {
        "Ascertain": partial(ascertain_replicates, 800),
        "The floor: its random numbers alone": partial(
            timed, partial(random_numbers, events), 2000
        ),
    }
    frailty = {
        "Ascertain": partial(
            timed, lambda _: fit_methods(data, ["frailty_lognormal"])["frailty_lognormal"].coef, 150
        )
    }
    protocol = generate_trial(TRIAL, replicate_rng(1, 0)).follow_up("protocol")
    rates = {
        name: partial(timed, lambda _, name=name: fit_methods(protocol, [name])[name].coef, 500)
        for name in (
            "cox_robust",
            "rate_robust",
            "rate_mancl_derouen",
            "negative_binomial",
            "rate_debiased",
        )
    }
    bare = {"Ascertain": partial(ascertain_replicates, 800, ("cox",))}
    stratified = {"Ascertain": corrected_replicates(STRATIFIED)}
    wedge = {"Ascertain": corrected_replicates(WEDGE)}
    designs = {
        "Plain STRIDE: log-rank, Cox and robust Cox": partial(ascertain_replicates, 500),
        "Plain STRIDE: corrected Cox": corrected_replicates(TRIAL),
        "Stratified and adjusted: corrected Cox": stratified["Ascertain"],
        "Stepped wedge: corrected Cox": wedge["Ascertain"],
    }

    in_r = Path(__file__).with_name("peers.R"), folder
    if r_has(rscript := arguments.rpact_rscript or arguments.rscript, "rpact"):
        ordinary["rpact"] = peer(stack, folder, rscript, *in_r)("rpact", 600)
    if r_has(arguments.rscript, "survival"):
        r = peer(stack, folder, arguments.rscript, *in_r)
        replicate["R: generation, bare `coxph.fit` (less work)"] = r("coxph_fit", 100)
        replicate["R: generation, `survdiff`, robust `coxph`"] = r("survival", 8)
        bare["R: generation, bare `coxph.fit`"] = r("coxph_fit", 100)
        bare["R: first outcomes only, bare `coxph.fit` (less work)"] = r("coxph_fit_outcomes", 100)
        fit_only = "R: `coxph` with `strata` and `cluster`, no generation"
        stratified[fit_only], wedge[fit_only] = r("stratified", 6), r("wedge", 8)
        if r_has(arguments.rscript, "coxme"):
            frailty["R: `coxme`, default settings"] = r("coxme", 3)
    replicate["NumPy and lifelines"] = partial(
        timed, lambda index: numpy_lifelines.replicate(TRIAL, replicate_rng(1, index)), 1
    )
    draws = {
        "100,000 draws through the paper's formulas": partial(timed, paper_draws, 1),
        "1,000 simulated trials": lambda: (1000 * ascertain_replicates(500)[0], nan),
    }
    return {
        "An ordinary trial, by the log-rank test": ordinary,
        "One STRIDE replicate": replicate,
        "The same with the plain Cox fit alone": bare,
        "A replicate of each design": designs,
        "A stratified, adjusted STRIDE replicate": stratified,
        "A stepped-wedge replicate": wedge,
        f"One lognormal frailty fit to {source}": frailty,
        "One fit of a STRIDE trial": rates,
        "Intervals": draws,
    }


def report(title, jobs, rounds):
    timings = np.array([[job() for job in jobs.values()] for _ in range(rounds + 1)])[1:]
    ratios = timings[:, :, 0] / timings[:, :1, 0]
    print(f"\n| {title} | ms | Ratio | Range over rounds | Mean answer |\n|---|--:|--:|--:|--:|")
    for j, name in enumerate(jobs):
        low, middle, high = (
            f"{x:,.{0 if x >= 100 else 1 if x >= 10 else 2}f}"
            for x in np.quantile(ratios[:, j], [0, 0.5, 1])
        )
        coef = "" if np.isnan(timings[0, j, 1]) else f"{timings[0, j, 1]:.3f}"
        milliseconds = 1000 * np.median(timings[:, j, 0])
        print(f"| {name} | {milliseconds:.3g} | {middle} | {low} to {high} | {coef} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rscript", default=os.environ.get("ASCERTAIN_RSCRIPT", "Rscript"))
    parser.add_argument("--rpact-rscript", help="if rpact is in another R")
    parser.add_argument("--rounds", type=int, default=9, help="after one that warms up")
    arguments = parser.parse_args()
    print(f"Python {platform.python_version()} on {platform.machine()}, one core for each job.")
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack, threadpool_limits(1):
        for title, jobs in comparisons(arguments, stack, Path(folder)).items():
            report(title, jobs, arguments.rounds)


if __name__ == "__main__":
    main()
