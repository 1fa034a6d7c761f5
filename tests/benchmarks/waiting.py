"""How long a user waits for whole commands, on all the cores.

From the repository's root: python -m tests.benchmarks.waiting
Each round starts with no compiled kernels, so its first run is cold and its second warm.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time

import numpy as np

from tests.benchmarks.scaling import spread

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


def compare(title, seconds, others=None):
    ratio = f", against {np.median(others):.1f} s: {spread(seconds / others)}" if others else ""
    print(f"{title}: {np.median(seconds):.1f} s{ratio}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=1, help="of validate")
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        seconds_of(folder, "project")  # so that writing bytecode and reading a disk are not timed
        both = [
            [seconds_of(folder, "project", *more) for more in (EVERY_FEATURE, [])] for _ in range(3)
        ]
    featured, plain = np.transpose(both)
    compare("project with five features", featured, list(plain))

    runs = {"cold": [], "warm": [], "100 replicates": ["--reps=100"], "one worker": ["--jobs=1"]}
    seconds = np.empty((len(runs), arguments.rounds))
    for turn in range(arguments.rounds):
        with tempfile.TemporaryDirectory() as folder:
            seconds[:, turn] = [seconds_of(folder, "validate", *more) for more in runs.values()]
    for name, own in zip(runs, seconds, strict=True):
        compare(f"validate, {name}", own)


if __name__ == "__main__":
    main()
