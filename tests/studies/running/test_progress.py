import itertools
import multiprocessing

import pytest

from ascertain.studies.running.progress import Meter, duration
from tests.studies.running.helpers import batches, simulate, wait_until


@pytest.fixture(autouse=True)
def each_batch_takes_five_seconds(monkeypatch):
    clock = itertools.count(0, 5)
    monkeypatch.setattr("ascertain.studies.running.progress.monotonic", lambda: next(clock))
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
        monkeypatch.delenv(name, raising=False)


def test_a_long_job_gives_its_estimate_once_a_minute(capsys):
    simulate(200, progress=True)
    # After 2 of 20 batches, 18 × 5 s remain; a minute later 14 are done.
    assert capsys.readouterr() == (
        "",
        "Simulating 200 replicates: 10% done, about 90 seconds left.\n"
        "Simulating 200 replicates: 70% done, about 30 seconds left.\n",
    )


def test_stored_batches_count_as_done_but_not_as_speed(capsys, tmp_path):
    simulate(100, out=tmp_path)
    simulate(200, out=tmp_path, progress=True)
    assert (
        capsys.readouterr().err == "Simulating 200 replicates: 60% done, about 40 seconds left.\n"
    )


@pytest.mark.parametrize(("reps", "progress"), [(20, True), (200, False)])
def test_short_jobs_and_the_default_are_silent(reps, progress, capsys):
    simulate(reps, progress=progress)
    assert capsys.readouterr() == ("", "")


def test_a_terminal_gets_a_bar(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with Meter("Simulating", 100, shown=True) as meter:
        meter.computed(1)
        meter.computed(1)
    out, err = capsys.readouterr()
    assert out == ""
    assert "━" in err
    assert "about 8 minutes left" in err


@pytest.mark.parametrize(
    ("seconds", "words"),
    [(0, "2 seconds"), (119, "119 seconds"), (7_200, "2 hours"), (300_000, "3 days")],
)
def test_durations_are_in_the_largest_unit_that_suits(seconds, words):
    assert duration(seconds) == words


def test_a_function_is_told_of_each_batch_and_nothing_is_printed(capsys):
    told = []
    simulate(40, progress=lambda *news: told.append(news))
    assert told == [("Simulating 40 replicates", share) for share in (0, 0.25, 0.5, 0.75, 1)]
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("jobs", [1, 2])
def test_raising_from_the_function_cancels_and_the_run_can_go_on(jobs, tmp_path):
    def cancel(title, share):
        if share > 0.09:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        simulate(2_000, out=tmp_path, jobs=jobs, progress=cancel)
    assert len(batches(tmp_path)) < 25
    wait_until(lambda: not multiprocessing.active_children() or jobs == 1)
    assert simulate(300, out=tmp_path).equals(simulate(300))
