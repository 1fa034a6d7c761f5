"""How time and memory grow with people, clusters, strata, periods and replicates.

From the repository's root: python -m tests.benchmarks.scaling
A replicate has the corrected Cox test. Many replicates are timed on the whole `validate` command.
Rounds are interleaved, and a ratio is the median over them, with its range.
"""

import argparse
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from ascertain.simulator.batches import Batch
from ascertain.simulator.replicate import TrialTask
from ascertain.studies import load_scenario

MB = 10**6
# A tenth of STRIDE's people and fewer frailty fits save time. The rows, which fill the memory, have
# the same columns.
SMALLER = (
    *("--set", "participants.control=265", "--set", "participants.intervention=280"),
    *("--frailty-every", 100),
)


class Cost(NamedTuple):
    """Peak bytes. Summed RSS counts the libraries that processes share once for each; PSS once."""

    seconds: float
    worker: int
    summed_rss: int
    pss: int


def validate(*arguments):
    return [sys.executable, "-m", "ascertain.studies.cli", "validate", *map(str, arguments)]


def cost_of(command):
    worker = summed = pss = 0
    start = time.perf_counter()
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while True:
        with suppress(psutil.Error):
            own, *others = (p.memory_full_info() for p in [process, *process.children(True)])
            worker = max([worker, *(memory.rss for memory in others)])
            summed = max(summed, sum(memory.rss for memory in (own, *others)))
            pss = max(pss, sum(getattr(memory, "pss", memory.rss) for memory in (own, *others)))
        with suppress(psutil.TimeoutExpired):
            if process.wait(0.5):
                sys.exit(f"This failed: {' '.join(command)}")
            return Cost(time.perf_counter() - start, worker, summed, pss)


def parallel(people, clusters, strata=10):
    named = "\n".join(f"s{s} = {{ clusters = {clusters // strata} }}" for s in range(strata))
    return f"""
    trial = {{ duration = 40, enrollment = 20, hazard_ratio = 0.8 }}
    participants = {{ control = {people // 2}, intervention = {people // 2} }}
    clusters = {{ control = {clusters // 2}, intervention = {clusters // 2} }}
    covariates.case_mix.hazard_ratio = 1.1
    randomisation.method = "stratified"
    [strata]
    {named}
    """


def wedge(periods):
    """A closed cohort, so that each person has a row for each period until their event."""
    sequences = ["0" * (periods * k // 5) + "1" * (periods - periods * k // 5) for k in range(1, 5)]
    return f"""
    trial = {{ enrollment = 0, hazard_ratio = 0.8 }}
    schedule = {{ period = {50 / periods}, sequences = {sequences} }}
    clusters = {{ count = 24, size = 200, frailty_variance = 0.05, autocorrelation = 0.8 }}
    """


GROWTH = {
    "people, in 100 clusters": {n: parallel(n, 100) for n in (5_000, 50_000, 500_000)},
    "clusters, of 50 people": {n: parallel(50 * n, n) for n in (100, 1_000, 10_000)},
    "strata, of 10 such clusters": {n: parallel(500 * n, 10 * n, n) for n in (10, 100, 1_000)},
    "periods, for 4,800 people": {n: wedge(n) for n in (5, 50)},
}


def batch_of(scenario):
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "scenario.toml")
        file.write_text(f"format = 1\nrate_per_year.event = 0.16\n{scenario}")
        task = TrialTask(load_scenario(file).to_trial(), ("cox_corrected",))
    return Batch(task, 1, 0, range(max(2, 200_000 // task.people)))


def peak_bytes(batch):
    """Of one replicate. Python traces NumPy's arrays and the kernels' alike."""
    one = replace(batch, indices=range(1))
    one.compute()
    tracemalloc.start()
    one.compute()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def spread(ratios):
    low, middle, high = np.quantile(ratios, [0, 0.5, 1])
    return f"{middle:.2f} ({low:.2f} to {high:.2f})"


def by_size(what, scenarios, rounds):
    sizes, batches = list(scenarios), [*map(batch_of, scenarios.values())]
    memory = [*map(peak_bytes, batches)]
    seconds = np.transpose(
        [
            [timeit.timeit(b.compute, number=1) / len(b.indices) for b in batches]
            for _ in range(rounds)
        ]
    )
    for j in range(1, len(sizes)):
        before, after = (f"{1000 * np.median(seconds[k]):.3g} ms" for k in (j - 1, j))
        print(
            f"| {sizes[j - 1]:,} to {sizes[j]:,} {what} | {before} | {after} "
            f"| {spread(seconds[j] / seconds[j - 1])} | {memory[j] / memory[j - 1]:.1f} |"
        )


def by_replicates(reps, *options):
    costs = []
    for count in (reps // 10, reps):
        with tempfile.TemporaryDirectory() as folder:
            costs.append(cost_of(validate("--reps", count, "--jobs", 2, "--out", folder, *options)))
    short, long = costs
    print(
        f"| {reps // 10:,} to {reps:,} replicates, saved, on two workers | {short.seconds:.0f} s "
        f"| {long.seconds:.0f} s | {long.seconds / short.seconds:.1f} "
        f"| {long.pss / short.pss:.1f} |"
    )
    print(
        f"\nPeak memory: {long.worker / MB:.0f} MB a worker, {long.pss / MB:.0f} MB in all "
        f"({long.summed_rss / MB:.0f} MB as summed RSS)"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=15)
    parser.add_argument("--reps", type=int, default=0, help="of a long `validate`, if any")
    parser.add_argument("--full", action="store_true", help="give it STRIDE as it is")
    arguments = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    print("| Change | From | To | Ratio of times | Of memory |\n|---|--:|--:|--:|--:|")
    for what, scenarios in GROWTH.items():
        by_size(what, scenarios, arguments.rounds)
    if arguments.reps:
        cost_of(validate("--reps", 10))
        by_replicates(arguments.reps, *(() if arguments.full else SMALLER))


if __name__ == "__main__":
    main()
