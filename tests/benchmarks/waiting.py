"""How long a user waits for whole commands, on all the cores.

From the repository's root: python -m tests.benchmarks.waiting
It starts with no compiled kernels. The scenarios take turns in each round.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time

import numpy as np

from tests.benchmarks.scaling import spread

SCENARIOS = "stride", "stride-stratified", "ordinary"
EVERY_FEATURE = [
    f"--set={setting}"
    for setting in (
        "clusters.opening=12",
        "participants.frailty_variance=0.5",
        "participants.type_variance=0.3",
        "bias.cluster_icc=0.05",
        "clusters.frailty_variance=0.05",
    )
]


def seconds_of(folder, *arguments):
    command = [sys.executable, "-m", "ascertain.studies.cli", *arguments]
    environment, start = os.environ | {"NUMBA_CACHE_DIR": folder}, time.perf_counter()
    subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
    return time.perf_counter() - start


def row(title, seconds, against="", others=None):
    ratio = "" if others is None else spread(np.divide(seconds, others))
    print(f"| {title} | {np.median(seconds):.1f} s | {against} | {ratio} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=1, help="of the whole validations")
    parser.add_argument("--reps", type=int, default=10_000, help="of each")
    arguments = parser.parse_args()
    print("| Whole command | Time | Against | Ratio |\n|---|--:|---|--:|")

    with tempfile.TemporaryDirectory() as folder:
        seconds_of(folder, "project")  # so that writing bytecode and reading a disk are not timed
        both = [
            [seconds_of(folder, "project", *more) for more in (EVERY_FEATURE, [])]
            for _ in range(arguments.rounds)
        ]
        featured, plain = np.transpose(both)
        title = "`project`, with staggered clusters and four kinds of variation"
        row(title, featured, "Plain `project`", plain)

        for state in (", with kernels to compile", ""):
            row(f"`validate --reps 100`{state}", seconds_of(folder, "validate", "--reps=100"))
        for name in SCENARIOS[1:]:
            seconds_of(folder, "validate", name, "--reps=5")  # to compile what STRIDE does not use
        stride, *others = np.transpose(
            [
                [
                    seconds_of(folder, "validate", name, f"--reps={arguments.reps}")
                    for name in SCENARIOS
                ]
                for _ in range(arguments.rounds)
            ]
        )
    row("`validate stride`", stride)
    for name, seconds in zip(SCENARIOS[1:], others, strict=True):
        row(f"`validate {name}`", seconds, "`validate stride`", stride)


if __name__ == "__main__":
    main()
