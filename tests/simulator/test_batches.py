import os

import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st
from joblib import cpu_count
from threadpoolctl import threadpool_limits

from ascertain.simulator.batches import Batch, Workers, batch_length, replicate_rng
from tests.studies.running.toy import Faulty, Toy, Whereabouts, expected_means

needs_two_cores = pytest.mark.skipif(cpu_count() < 2, reason="needs two cores")


def compute(workers, task, reps, length=10):
    starts = range(0, reps, length)
    batches = [Batch(task, 7, 0, range(start, min(start + length, reps))) for start in starts]
    finished = dict(workers.compute(batches))
    return np.concatenate([finished[position] for position in range(len(batches))])


@given(st.sets(st.tuples(*[st.sampled_from([0, 1, 2, 2**31])] * 3), min_size=2))
def test_each_seed_index_and_stream_has_numbers_of_its_own(keys):
    draws = [replicate_rng(*key).random() for key in keys]
    assert len(set(draws)) == len(keys)
    assert draws == [replicate_rng(*key).random() for key in keys]


@given(st.integers(1, 40), st.integers(1, 40))
def test_rows_do_not_depend_on_how_they_are_batched(reps, length):
    rows = compute(Workers(1), Toy(), reps, length)
    assert rows["index"].tolist() == list(range(reps))
    assert rows["mean"].tolist() == expected_means(7, reps)


@pytest.mark.parametrize(("people", "length"), [(0, 5_000), (5_451, 420), (5_000_000, 1)])
def test_batches_are_shorter_for_larger_trials(people, length):
    assert batch_length(Toy(people=people)) == length


@needs_two_cores
@pytest.mark.parametrize("people", [10, 249_500])
def test_two_workers_give_the_same_bytes_as_one(people, monkeypatch):
    monkeypatch.setattr("ascertain.simulator.batches.ROUND_BATCHES_A_WORKER", 2)
    one, two = (compute(Workers(jobs), Toy(people=people), 95) for jobs in (1, 2))
    assert one.tobytes() == two.tobytes()


@needs_two_cores
def test_a_task_is_warmed_up_here_and_then_runs_elsewhere():
    task = Toy()
    compute(Workers(2), task, 50)
    assert set(task.calls) == {0}


def test_a_short_run_starts_no_workers_unless_asked():
    task = Toy()
    compute(Workers(), task, 20)
    assert set(task.calls) == set(range(20))


@needs_two_cores
def test_a_long_run_starts_workers_unasked(monkeypatch):
    monkeypatch.setattr("ascertain.simulator.batches.SECONDS_WORTH_WORKERS", 0.1)
    task = Toy(pause=0.005)
    compute(Workers(), task, 40)
    assert set(task.calls) == {0}


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=needs_two_cores)])
def test_blas_has_one_thread_everywhere(jobs):
    with threadpool_limits(2):
        rows = compute(Workers(jobs), Whereabouts(), 4, length=2)
    assert set(rows["threads"]) == {1}
    assert (os.getpid() in rows["process"]) == (jobs == 1)


@needs_two_cores
def test_workers_give_their_memory_back_after_a_large_run_only(monkeypatch):
    def still_running():
        rows = compute(Workers(2), Whereabouts(), 4, length=2)
        return {psutil.pid_exists(process) for process in rows["process"].tolist()}

    assert still_running() == {True}
    monkeypatch.setattr("ascertain.simulator.batches.BYTES_OF_A_LARGE_RUN", 50)
    assert still_running() == {False}


def test_there_are_never_more_workers_than_cores():
    assert Workers(100_000).count == cpu_count()


@pytest.mark.filterwarnings("error")
def test_a_fault_in_a_task_reaches_the_caller():
    with pytest.raises(ZeroDivisionError, match="replicate 25"):
        compute(Workers(2), Faulty(), 100)
