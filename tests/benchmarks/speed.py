"""Time Ascertain against its fastest peers, on the same work and one core each.

From the repository's root: python -m tests.benchmarks.speed [--rscript PATH]
Rounds are interleaved, so that a change in the machine's load falls on every job alike.
"""

import argparse
import os
import platform
import shutil
import subprocess
import tempfile
import time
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
from ascertain.studies.answers.evidence import draw_estimates
from tests.benchmarks import numpy_lifelines
from tests.compare_with_r.agreement import to_follow_up

TRIAL_LARGE = Path(__file__).parents[3] / "shared" / "reference" / "trial_large.csv"
STRIDE = load_scenario("stride")
TRIAL = STRIDE.to_trial()


def timed(job, count):
    """Seconds for one of `count` calls, and the mean of what they returned."""
    start = time.perf_counter()
    values = [job(index) for index in range(count)]
    return (time.perf_counter() - start) / count, float(np.mean(values))


def ascertain_replicates(count=3000, methods=("cox", "logrank", "cox_robust")):
    batch = Batch(TrialTask(TRIAL, methods), 1, 0, range(count))
    seconds, coef = timed(lambda _: batch.compute()["protocol_cox_coef"].mean(), 1)
    return seconds / count, coef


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


def in_r(rscript, folder, job, count):
    command = [rscript, Path(__file__).with_name("peers.R"), folder, job, str(count)]
    one_core = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    output = subprocess.run(command, env=one_core, capture_output=True, text=True, check=True)
    return tuple(map(float, output.stdout.split()))


def r_has(rscript, package):
    command = [rscript, "-e", f"library({package})"]
    return (
        bool(shutil.which(rscript)) and not subprocess.run(command, capture_output=True).returncode
    )


def frailty_table():
    if TRIAL_LARGE.exists():
        return "trial_large.csv", pd.read_csv(TRIAL_LARGE).drop(columns="stratum")
    clustered = load_scenario("stride", {"clusters.frailty_variance": 0.05}).to_trial()
    data = generate_trial(clustered, replicate_rng(1, 0)).follow_up("protocol")
    columns = {name: getattr(data, name) for name in ("time", "status", "arm", "cluster")}
    return "a generated trial", pd.DataFrame(columns)


def write_inputs(folder, frailty):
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
    }.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)


def comparisons(rscript, folder):
    """Each comparison's jobs by name. Ratios are to its first job."""
    source, table = frailty_table()
    write_inputs(folder, table)
    data, r = to_follow_up(table), partial(partial, in_r, rscript, folder)
    events = generate_trial(TRIAL, replicate_rng(1, 0)).events.time.size
    replicate = {
        "Ascertain": ascertain_replicates,
        "The floor: its random numbers alone": partial(
            timed, partial(random_numbers, events), 3000
        ),
        "NumPy and lifelines": partial(
            timed, lambda index: numpy_lifelines.replicate(TRIAL, replicate_rng(1, index)), 3
        ),
    }
    frailty = {
        "Ascertain": partial(
            timed, lambda _: fit_methods(data, ["frailty_lognormal"])["frailty_lognormal"].coef, 500
        )
    }
    bare = {"Ascertain": partial(ascertain_replicates, methods=("cox",))}
    if r_has(rscript, "survival"):
        replicate["R: generation, `survdiff`, robust `coxph`"] = r("survival", 30)
        replicate["R: generation, bare `coxph.fit` (less work)"] = r("coxph_fit", 300)
        bare["R: generation, bare `coxph.fit`"] = r("coxph_fit", 300)
        bare["R: first outcomes only, bare `coxph.fit` (less work)"] = r("coxph_fit_outcomes", 300)
    else:
        print(f"Skipped R's survival, which {rscript} does not have.")
    if r_has(rscript, "coxme"):
        frailty["R: `coxme`, default settings"] = r("coxme", 10)
    else:
        print(f"Skipped coxme, which {rscript} does not have.")
    draws = {
        "100,000 draws through the paper's formulas": partial(timed, paper_draws, 3),
        "1,000 simulated trials": lambda: (1000 * ascertain_replicates(1000)[0], nan),
    }
    return {
        "One STRIDE replicate": replicate,
        "The same with the plain Cox fit alone": bare,
        f"One lognormal frailty fit to {source}": frailty,
        "Intervals": draws,
    }


def report(title, jobs, rounds):
    timings = np.array([[job() for job in jobs.values()] for _ in range(rounds + 1)])[1:]
    ratios = timings[:, :, 0] / timings[:, :1, 0]
    print(
        f"\n| {title} | ms | Ratio | Range over rounds | Mean coefficient |\n|---|--:|--:|--:|--:|"
    )
    for j, name in enumerate(jobs):
        low, middle, high = (
            f"{x:,.{0 if x >= 100 else 1}f}" for x in np.quantile(ratios[:, j], [0, 0.5, 1])
        )
        coef = "" if np.isnan(timings[0, j, 1]) else f"{timings[0, j, 1]:.3f}"
        milliseconds = 1000 * np.median(timings[:, j, 0])
        print(f"| {name} | {milliseconds:.3g} | {middle} | {low} to {high} | {coef} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rscript", default=os.environ.get("ASCERTAIN_RSCRIPT", "Rscript"))
    parser.add_argument("--rounds", type=int, default=9, help="after one that warms up")
    arguments = parser.parse_args()
    print(f"Python {platform.python_version()} on {platform.machine()}, one core for each job.")
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        for title, jobs in comparisons(arguments.rscript, Path(folder)).items():
            report(title, jobs, arguments.rounds)


if __name__ == "__main__":
    main()
