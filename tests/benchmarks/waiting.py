"""How long a user waits for whole commands, on all the cores, against the release.

From the repository's root: python -m tests.benchmarks.waiting [--release PYTHON]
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


def seconds_of(python, folder, *arguments):
    command = [python, "-m", "ascertain.studies.cli", *arguments]
    environment, start = os.environ | {"NUMBA_CACHE_DIR": folder}, time.perf_counter()
    subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
    return time.perf_counter() - start


def compare(title, seconds, others=None):
    ratio = f", against {np.median(others):.1f} s: {spread(seconds / others)}" if others else ""
    print(f"{title}: {np.median(seconds):.1f} s{ratio}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", help="a Python that has commit 93a3fae installed")
    parser.add_argument("--rounds", type=int, default=1, help="of validate")
    arguments = parser.parse_args()
    pythons = [sys.executable, *filter(None, [arguments.release])]

    with tempfile.TemporaryDirectory() as folder:
        for python in pythons:  # so that neither is timed while it writes bytecode or reads a disk
            seconds_of(python, folder, "project")
        both = [
            [seconds_of(sys.executable, folder, "project", *more) for more in (EVERY_FEATURE, [])]
            for _ in range(3)
        ]
    featured, plain = np.transpose(both)
    compare("project with five features", featured, list(plain))

    runs = {"cold": [], "warm": [], "100 replicates": ["--reps=100"]}
    seconds = np.empty((len(runs), len(pythons), arguments.rounds))
    alone = np.empty(arguments.rounds)
    for turn in range(arguments.rounds):
        with tempfile.TemporaryDirectory() as folder:
            for i, options in enumerate(runs.values()):
                for j, python in enumerate(pythons):
                    seconds[i, j, turn] = seconds_of(python, folder, "validate", *options)
            alone[turn] = seconds_of(sys.executable, folder, "validate", "--jobs=1")
    for name, (ours, *released) in zip(runs, seconds, strict=True):
        compare(f"validate, {name}", ours, *map(list, released))
    compare("validate on one worker", alone, list(seconds[1, 0]))


if __name__ == "__main__":
    main()
