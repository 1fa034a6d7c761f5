import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import psutil

from ascertain.studies.output.findings import by_role
from ascertain.studies.output.result import Result, Table
from ascertain.studies.running import open_run
from tests.studies.running.toy import Toy

CHECKOUT = Path(__file__).parents[3]


def simulate(reps, task=None, *, study="toy", **options):
    with open_run(study, reps=reps, **{"jobs": 1, **options}) as run:
        return run.simulate("toy", task or Toy(), reps)


def result(replicates=None):
    tables = {"rows": Table("Rows", pd.DataFrame({"answer": [1.5]}))}
    return Result(
        study="toy", title="Toy", said=by_role("Done."), tables=tables, replicates=replicates
    )


def batches(folder):
    return sorted(folder.glob("batches/*/*.npy"))


def snapshot(folder):
    return {
        path: path.is_file() and (path.read_bytes(), path.stat().st_mtime_ns)
        for path in folder.rglob("*")
    }


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "The condition never came true."
        time.sleep(0.01)
    return found


@contextmanager
def python(*arguments, first_on_path=(), **options):
    """A Python process that can import the toy tasks. Nothing that it starts outlives the test."""
    path = os.pathsep.join(
        map(str, [*first_on_path, CHECKOUT, *filter(None, [os.getenv("PYTHONPATH")])])
    )
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        env=os.environ | {"PYTHONPATH": path},
        text=True,
        start_new_session=True,
        **options,
    )
    with process:
        try:
            yield process
        finally:
            if process.poll() is None:
                for member in [*psutil.Process(process.pid).children(recursive=True), process]:
                    with suppress(psutil.NoSuchProcess):
                        member.kill()
