"""Real `dask scheduler` and `dask worker` processes, on the loopback address only."""

import json
import logging
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial

import pytest
from pandas.testing import assert_frame_equal

from ascertain.studies import validate
from ascertain.studies.errors import InputError
from ascertain.studies.running import open_run
from tests.studies.running.helpers import batches, python, simulate, wait_until
from tests.studies.running.toy import Fatal, Faulty, Toy, Whereabouts, expected_means

distributed = pytest.importorskip("distributed")

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Dask:
    """A scheduler that cannot import Ascertain, since it should not need to."""

    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack
        self.without_ascertain = folder / "without"
        self.without_ascertain.mkdir()
        (self.without_ascertain / "ascertain.py").write_text("raise ImportError")
        contact = folder / "scheduler.json"
        self.scheduler = self.start(
            "scheduler", "--port", 0, "--scheduler-file", contact, path=[self.without_ascertain]
        )
        self.address = wait_until(lambda: read_address(contact))
        self.client = stack.enter_context(distributed.Client(self.address, set_as_default=False))

    def start(self, *arguments, path=()):
        command = ("-m", "dask", *arguments, *LOOPBACK)
        return self.stack.enter_context(
            python(*command, first_on_path=path, cwd=self.folder, stderr=subprocess.DEVNULL)
        )

    @contextmanager
    def worker(self, threads=1, path=()):
        count = len(self.client.nthreads())
        options = ("--no-nanny", "--nthreads", threads, "--local-directory", self.folder)
        process = self.start("worker", self.address, *options, path=path)
        wait_until(lambda: len(self.client.nthreads()) > count)
        try:
            yield process
        finally:
            process.kill()
            if self.client.status == "running":
                wait_until(lambda: len(self.client.nthreads()) <= count)


def read_address(contact):
    with suppress(FileNotFoundError, ValueError):
        return json.loads(contact.read_text())["address"]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with ExitStack() as stack:
        yield Dask(tmp_path_factory.mktemp("dask"), stack)


@pytest.fixture
def other_version(tmp_path_factory):
    folder = tmp_path_factory.mktemp("other")
    (folder / "ascertain-9.9.dist-info").mkdir()
    (folder / "ascertain-9.9.dist-info/METADATA").write_text("Name: ascertain\nVersion: 9.9\n")
    return folder


@contextmanager
def in_background(*arguments, **options):
    pool = ThreadPoolExecutor(1)
    yield pool.submit(simulate, *arguments, **options)
    pool.shutdown(wait=False)


def test_a_cluster_of_one_thread_does_the_work_and_gives_the_same_rows(cluster):
    with cluster.worker() as worker, open_run("toy", scheduler=cluster.address) as run:
        where = run.simulate("where", Whereabouts(), 5)
        assert set(where["process"]) == {worker.pid} != {os.getpid()}
        assert set(where["threads"]) == {1}
        with pytest.raises(ZeroDivisionError, match="replicate 25"):
            run.simulate("faulty", Faulty(), 95)
        assert_frame_equal(run.simulate("toy", Toy(), 95), simulate(95), check_exact=True)
        tables = run.simulate_each((str(shift), Toy(shift, people=10), 3) for shift in range(20))
        assert [table["mean"].tolist() for table in tables] == [
            expected_means(1, 3, shift=shift) for shift in range(20)
        ]


@pytest.mark.slow
def test_validate_is_the_same_on_one_worker_on_two_and_on_dask(cluster):
    study = partial(validate, reps=500, analyses=["logrank", "cox_robust"])
    one, two = study(jobs=1), study(jobs=2)
    with cluster.worker():
        dask = study(scheduler=cluster.address)
    for other in (two, dask):
        assert_frame_equal(other.replicates, one.replicates, check_exact=True)
        assert_frame_equal(other.table, one.table, check_exact=True)


@pytest.mark.slow
def test_a_worker_killed_midway_changes_nothing(cluster, tmp_path):
    with (
        cluster.worker(threads=2),
        cluster.worker() as doomed,
        in_background(400, Toy(pause=0.01), scheduler=cluster.address, out=tmp_path) as table,
    ):
        wait_until(lambda: len(batches(tmp_path)) >= 6 or table.done())
        doomed.kill()
        assert not table.done()
        assert_frame_equal(table.result(60), simulate(400), check_exact=True)


@pytest.mark.slow
def test_a_batch_that_dask_gives_up_on_is_explained(tmp_path, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    with ExitStack() as stack:
        cluster = Dask(tmp_path, stack)
        stack.enter_context(cluster.worker())
        with (
            in_background(10, Fatal(at=5), scheduler=cluster.address) as table,
            pytest.raises(InputError, match="workers died on the same batch"),
        ):
            table.result(60)


@pytest.mark.slow
def test_a_worker_without_ascertain_is_refused(cluster):
    with (
        cluster.worker(path=[cluster.without_ascertain]),
        pytest.raises(InputError, match=r"worker tcp://127.0.0.1:\d+ cannot import Ascertain"),
    ):
        simulate(30, scheduler=cluster.address)


@pytest.mark.slow
def test_a_worker_with_another_version_is_refused_even_if_it_joins_late(cluster, other_version):
    with (
        cluster.worker(),
        open_run("toy", scheduler=cluster.address) as run,
        cluster.worker(path=[other_version]),
    ):
        with pytest.raises(InputError, match=r"has Ascertain 9\.9\+\w+, but this is version"):
            run.simulate("toy", Toy(pause=0.01), 1_000)
        with pytest.raises(InputError, match=r"worker tcp://127.0.0.1:\d+ has Ascertain 9\.9"):
            simulate(0, scheduler=cluster.address)


@pytest.mark.parametrize(
    ("patch", "cause"),
    [
        (
            "versions.sys = SimpleNamespace(version_info=(3, 99, 0, '', 0), byteorder='')",
            "Python 3.99",
        ),
        ("versions._version_cached = lambda name: '0.1'", "numpy 0.1"),
    ],
    ids=["python", "numpy"],
)
@pytest.mark.filterwarnings("ignore:Mismatched versions")
@pytest.mark.slow
def test_another_python_or_library_is_refused_before_any_code_is_sent(
    cluster, tmp_path, monkeypatch, patch, cause
):
    preload = tmp_path / "pretend.py"
    preload.write_text(
        f"from types import SimpleNamespace\nfrom distributed import versions\n{patch}"
    )
    monkeypatch.setenv("DASK_DISTRIBUTED__WORKER__PRELOAD", repr([str(preload)]))
    monkeypatch.setattr(distributed.Client, "run", lambda *_, **__: pytest.fail("code was sent"))
    with cluster.worker(), pytest.raises(InputError, match=f"has {cause}, but this is version"):
        simulate(30, scheduler=cluster.address)


def test_a_scheduler_without_workers_is_refused(cluster, monkeypatch, tmp_path):
    monkeypatch.setattr("ascertain.studies.running.cluster.SECONDS_FOR_A_WORKER", 0.2)
    with pytest.raises(InputError, match=f"has no workers.*dask worker {cluster.address}"):
        simulate(30, scheduler=cluster.address, out=tmp_path / "new")
    assert not (tmp_path / "new").exists()


@pytest.mark.slow
def test_a_lost_scheduler_is_explained_and_the_run_goes_on_without_it(
    tmp_path, caplog, monkeypatch
):
    monkeypatch.setattr(logging.getLogger("distributed.client"), "handlers", [caplog.handler])
    out = tmp_path / "out"
    with ExitStack() as stack:
        cluster = Dask(tmp_path, stack)
        stack.enter_context(cluster.worker())
        with in_background(1_000, Toy(pause=0.01), scheduler=cluster.address, out=out) as table:
            wait_until(lambda: batches(out) or table.done())
            cluster.client.close()
            cluster.scheduler.kill()
            with pytest.raises(InputError, match=r"scheduler at .* was lost"):
                table.result(60)
    assert "Traceback" not in caplog.text
    assert_frame_equal(simulate(1_000, out=out), simulate(1_000), check_exact=True)


@pytest.mark.parametrize("form", ["tcp://127.0.0.1:{}", "http://127.0.0.1:{}", "127.0.0.1:port"])
def test_an_unreachable_scheduler_is_refused(form, monkeypatch):
    monkeypatch.setattr("ascertain.studies.running.cluster.SECONDS_TO_CONNECT", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = form.format(closed.getsockname()[1])
        with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
            simulate(30, scheduler=address)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"needs Dask, which is not installed.*dask extra"):
        simulate(30, scheduler="unused")
