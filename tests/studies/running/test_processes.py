"""Real processes, stopped in real ways."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pandas as pd
import psutil
import pytest
from joblib import cpu_count
from pandas.testing import assert_frame_equal

from ascertain.studies.errors import InputError
from tests.studies.running.helpers import batches, python, simulate, wait_until
from tests.studies.running.toy import Fatal, Toy

pytestmark = pytest.mark.skipif(
    sys.platform == "win32" or cpu_count() < 2, reason="needs POSIX signals and two cores"
)

REPS = 1_000
SLOW_RUN = f"""
import signal, sys
from ascertain.studies.running import open_run
from tests.studies.running.toy import Toy

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits SIG_IGN
try:
    with open_run("toy", out=sys.argv[1], jobs=int(sys.argv[2])) as run:
        run.simulate("toy", Toy(pause=0.01), {REPS})
except KeyboardInterrupt:
    sys.exit(130)
"""


def wait_for_a_new_batch(folder, process):
    stored = len(batches(folder))
    wait_until(lambda: len(batches(folder)) > stored or process.poll() is not None)
    assert process.poll() is None


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def assert_goes_on(folder, reps=REPS):
    stored, task = sum(len(np.load(path)) for path in batches(folder)), Toy()
    assert 0 < stored < reps
    assert_frame_equal(simulate(reps, task, out=folder), simulate(reps), check_exact=True)
    assert len(task.calls) == reps - stored + 3  # three stored rows are computed as a check


@pytest.mark.slow
def test_a_run_killed_ten_times_leaves_no_workers_and_ends_with_the_same_rows(tmp_path):
    for jobs in (2, 1, 1, 1, 1, 2, 1, 1, 1, 1):
        with python("-c", SLOW_RUN, tmp_path, jobs, stderr=subprocess.DEVNULL) as process:
            wait_for_a_new_batch(tmp_path, process)
            with pytest.raises(InputError, match="in use by another process"):
                simulate(REPS, out=tmp_path)
            children = psutil.Process(process.pid).children(recursive=True)
            assert len(children) >= 2 or jobs == 1
            process.kill()
        wait_until(lambda children=children: all(map(has_ended, children)), seconds=30)
    assert_goes_on(tmp_path)


@pytest.mark.parametrize("moment", ["as workers start", "midway"])
def test_ctrl_c_is_quiet_and_loses_nothing(moment, tmp_path):
    simulate(20, out=tmp_path)
    with python("-c", SLOW_RUN, tmp_path, 2, stderr=subprocess.PIPE) as process:
        if moment == "midway":
            wait_for_a_new_batch(tmp_path, process)
        else:
            wait_until(lambda: has_a_worker_importing(process))
        os.killpg(process.pid, signal.SIGINT)
        assert process.communicate()[1] == ""
        assert process.returncode == 130
    assert_goes_on(tmp_path)


def has_a_worker_importing(process):
    children = psutil.Process(process.pid).children()
    return any(
        "LokyProcess" in " ".join(child.cmdline()) and child.cpu_times().user > 0.03
        for child in children
    )


def test_a_write_that_runs_out_of_room_is_explained_and_loses_nothing(tmp_path):
    # The system cuts the second batch's file short, as a full disk would.
    script = """
import resource, sys
from tests.studies.running.helpers import simulate
from tests.studies.running.toy import Toy
from ascertain.studies.errors import InputError

class Filling(Toy):
    def __call__(self, index, rng):
        if index == 15:
            resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200))
        return super().__call__(index, rng)
try:
    simulate(50, Filling(), out=sys.argv[1])
except InputError as error:
    print(error)
"""
    with python("-c", script, tmp_path, stdout=subprocess.PIPE) as process:
        assert "then run the same command again to go on" in process.communicate()[0]
    assert list(tmp_path.glob("batches/*/*")) == batches(tmp_path)
    assert_goes_on(tmp_path, 50)


def test_a_killed_local_worker_is_explained(tmp_path):
    simulate(10, out=tmp_path)
    with pytest.raises(InputError, match=r"worker process was killed.*fewer --jobs"):
        simulate(50, Fatal(), out=tmp_path, jobs=2)
    assert_goes_on(tmp_path, 50)


def test_a_script_without_a_main_guard_works_under_spawn(tmp_path):
    script = tmp_path / "script.py"
    script.write_text("""
import multiprocessing, sys
from ascertain.studies.running import open_run
from tests.studies.running.toy import Toy

multiprocessing.set_start_method("spawn")
class Mine(Toy):
    pass
task = Mine()
with open_run("toy", jobs=2) as run:
    run.simulate("toy", task, 95).to_pickle(sys.argv[1])
print("computed here:", set(task.calls))
""")
    with python(script, tmp_path / "rows", stdout=subprocess.PIPE) as process:
        assert process.communicate()[0] == "computed here: {0}\n"
    assert_frame_equal(pd.read_pickle(tmp_path / "rows"), simulate(95), check_exact=True)


@pytest.mark.slow
def test_workers_load_the_kernel_that_their_parent_compiled(tmp_path, monkeypatch):
    (tmp_path / "installed.py").write_text("""
import os
import numpy as np
from ascertain.simulator.compiled import kernel

@kernel
def double(number):
    return 2 * number

class Compiled:
    people = 249_500
    dtype = np.dtype([("twice", "i8"), ("compiled", "i8"), ("process", "i8")])

    def __call__(self, index, rng):
        return double(index), len(double.stats.cache_misses), os.getpid()
""")
    script = """
import os
from installed import Compiled, double
from tests.studies.running.helpers import simulate

rows = simulate(40, Compiled(), jobs=2).query(f"process != {os.getpid()}")
print(len(double.stats.cache_misses), rows["compiled"].max(), rows["twice"].sum())
"""
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    for variable in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    with python("-c", script, first_on_path=[tmp_path], stdout=subprocess.PIPE) as process:
        assert process.communicate()[0].split() == ["1", "0", str(39 * 40)]
