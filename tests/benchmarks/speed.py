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
import sys
import tempfile
import time
from contextlib import ExitStack
from functools import partial
from math import nan
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ascertain.simulator.batches import Batch, replicate_rng
from ascertain.simulator.fits.methods import fit_methods
from ascertain.simulator.generator import generate_trial
from ascertain.simulator.replicate import TrialTask
from ascertain.studies import load_scenario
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


def corrected_fits(trial, count=300):
    """Of the rows that R is given, with no generation."""
    history = generate_trial(trial, replicate_rng(1, 0))
    rows = [history.follow_up(outcome) for outcome in trial.design.outcomes]

    def fit(_):
        fits = [fit_methods(data, ["cox_corrected"])["cox_corrected"] for data in rows]
        return fits[0].coef

    return partial(timed, fit, count)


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
        return pd.read_csv(TRIAL_LARGE).drop(columns="stratum")
    clustered = load_scenario("stride", {"clusters.frailty_variance": 0.05}).to_trial()
    data = generate_trial(clustered, replicate_rng(1, 0)).follow_up("protocol")
    columns = {name: getattr(data, name) for name in ("time", "status", "arm", "cluster")}
    return pd.DataFrame(columns)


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
    table = frailty_table()
    (folder / "ordinary.toml").write_text(ORDINARY)
    trial, data = load_scenario(folder / "ordinary.toml").to_trial(), to_follow_up(table)
    write_inputs(folder, table, trial)
    events = generate_trial(TRIAL, replicate_rng(1, 0)).events.time.size
    ordinary = {
        "Ascertain": partial(ascertain_replicates, 2000, ("logrank",), trial, "primary_logrank_z")
    }
    replicate = {
        "Ascertain": partial(ascertain_replicates, 800),
        "NumPy, only drawing its random numbers": partial(
            timed, partial(random_numbers, events), 2000
        ),
    }
    frailty = {
        "Ascertain": partial(
            timed, lambda _: fit_methods(data, ["frailty_lognormal"])["frailty_lognormal"].coef, 900
        )
    }
    protocol = generate_trial(TRIAL, replicate_rng(1, 0)).follow_up("protocol")
    rates = {
        f"Our `{name}`": partial(
            timed, lambda _, name=name: fit_methods(protocol, [name])[name].coef, 500
        )
        for name in (
            "cox_robust",
            "cox_corrected",
            "rate_robust",
            "negative_binomial",
            "rate_debiased",
        )
    }
    bare = {"Ascertain": partial(ascertain_replicates, 800, ("cox",))}
    stratified = {"Ascertain": corrected_replicates(STRATIFIED)}
    wedge = {"Ascertain": corrected_replicates(WEDGE)}
    stratified_fit = {"Ascertain": corrected_fits(STRATIFIED)}
    wedge_fit = {"Ascertain": corrected_fits(WEDGE)}
    designs = {
        "Ascertain": partial(ascertain_replicates, 500),
        "Our corrected Cox": corrected_replicates(TRIAL),
        "Our stratified, adjusted trial": stratified["Ascertain"],
        "Our stepped wedge": wedge["Ascertain"],
    }

    in_r = Path(__file__).with_name("peers.R"), folder
    if r_has(rscript := arguments.rpact_rscript or arguments.rscript, "rpact"):
        ordinary["rpact"] = peer(stack, folder, rscript, *in_r)("rpact", 600)
    if r_has(arguments.rscript, "survival"):
        r = peer(stack, folder, arguments.rscript, *in_r)
        replicate["R: generation, bare `coxph.fit` (less work)"] = r("coxph_fit", 100)
        replicate["R: generation, `survdiff`, robust `coxph`"] = r("survival", 8)
        bare["R: first outcomes only, bare `coxph.fit` (less work)"] = r("coxph_fit_outcomes", 100)
        fit_only = "R: `coxph` with `strata` and `cluster`, no generation"
        stratified[fit_only], wedge[fit_only] = r("stratified", 6), r("wedge", 8)
        stratified_fit["The same"], wedge_fit["The same"] = stratified[fit_only], wedge[fit_only]
        if r_has(arguments.rscript, "coxme"):
            frailty["R: `coxme`, default settings"] = r("coxme", 3)
    replicate["NumPy and lifelines"] = partial(
        timed, lambda index: numpy_lifelines.replicate(TRIAL, replicate_rng(1, index)), 1
    )
    return {
        "An ordinary trial: log-rank": ordinary,
        "A STRIDE trial: log-rank, Cox and robust Cox": replicate,
        "A STRIDE trial: Cox alone": bare,
        "Stratified and adjusted: corrected Cox": stratified,
        "Its fits alone": stratified_fit,
        "A stepped wedge: corrected Cox": wedge,
        "Its fit alone": wedge_fit,
        "One lognormal frailty fit": frailty,
        "Plain STRIDE, as above": designs,
        "One fit by `cox_robust`": rates,
    }


def report(title, jobs, rounds):
    """A row for each job but the first. Their mean answers show that they do the same work."""
    timings = np.array([[job() for job in jobs.values()] for _ in range(rounds + 1)])[1:]
    times = [f"{figure(1000 * each)} ms" for each in np.median(timings[:, :, 0], axis=0)]
    for j, name in list(enumerate(jobs))[1:]:
        low, middle, high = map(
            figure, np.quantile(timings[:, j, 0] / timings[:, 0, 0], [0, 0.5, 1])
        )
        work = f"{title} | {times[0]}" if j == 1 else " | "
        print(f"| {work} | {name} | {times[j]} | {middle} ({low} to {high}) |", flush=True)
    print("Mean answers:", np.round(timings[0, :, 1], 3), file=sys.stderr)


def figure(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rscript", default=os.environ.get("ASCERTAIN_RSCRIPT", "Rscript"))
    parser.add_argument("--rpact-rscript", help="if rpact is in another R")
    parser.add_argument("--rounds", type=int, default=9, help="after one that warms up")
    arguments = parser.parse_args()
    print(f"Python {platform.python_version()} on {platform.machine()}, one core for each job.")
    print("| Work | Ascertain | Against | Its time | Ratio |\n|---|--:|---|--:|--:|")
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack, threadpool_limits(1):
        for title, jobs in comparisons(arguments, stack, Path(folder)).items():
            report(title, jobs, arguments.rounds)


if __name__ == "__main__":
    main()
