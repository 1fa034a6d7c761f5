"""How `ascertain validate` grows with participants and replicates, and its memory.

From the repository's root: python -m tests.benchmarks.scaling
Replicates are timed on the whole command. Rounds are interleaved, and a ratio is the median over
them, with its range.
"""

import argparse
import subprocess
import sys
import tempfile
import time
import timeit
from contextlib import suppress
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


def batch_of(people):
    """Ten times the people come in ten times the clusters."""
    overrides = {}
    for arm in ("control", "intervention"):
        overrides |= {f"participants.{arm}": people // 2, f"clusters.{arm}": people // 126}
    trial = load_scenario("stride", overrides).to_trial()
    return Batch(
        TrialTask(trial, ("cox", "logrank", "cox_robust")), 1, 0, range(4 * 10**6 // people)
    )


def spread(ratios):
    low, middle, high = np.quantile(ratios, [0, 0.5, 1])
    return f"{middle:.2f} times ({low:.2f} to {high:.2f})"


def by_participants(rounds=61):
    sizes = 5_451, 54_510, 545_100
    batches = [batch_of(people) for people in sizes]
    seconds = np.array(
        [
            [timeit.timeit(b.compute, number=1) / len(b.indices) for b in batches]
            for _ in range(rounds)
        ]
    )
    for j, people in enumerate(sizes):
        growth = f", {spread(seconds[:, j] / seconds[:, j - 1])}" if j else ""
        print(f"{people:,} participants: {1000 * np.median(seconds[:, j]):.3g} ms{growth}")


def by_replicates(reps, *options):
    costs = []
    for count in (reps // 10, reps):
        with tempfile.TemporaryDirectory() as folder:
            costs.append(cost_of(validate("--reps", count, "--jobs", 2, "--out", folder, *options)))
        print(f"{count:,} replicates on two workers, saved: {costs[-1].seconds:.0f} s")
    short, long = costs
    print(f"Ten times the replicates take {long.seconds / short.seconds:.1f} times as long")
    print(
        f"Peak memory: {long.worker / MB:.0f} MB a worker, {long.pss / MB:.0f} MB in all "
        f"({long.summed_rss / MB:.0f} MB as summed RSS)"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reps", type=int, default=1_000_000, help="of the longest run")
    parser.add_argument("--full", action="store_true", help="give it STRIDE as it is")
    arguments = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    cost_of(validate("--reps", 10))
    by_participants()
    by_replicates(arguments.reps, *(() if arguments.full else SMALLER))


if __name__ == "__main__":
    main()
