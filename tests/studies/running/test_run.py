import itertools
import re
import subprocess
import tracemalloc

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from ascertain.studies.errors import InputError
from ascertain.studies.inputs import limits
from ascertain.studies.running import open_run
from tests.studies.running.helpers import CHECKOUT, python, result, simulate
from tests.studies.running.toy import Toy, Wide, expected_means


@pytest.mark.parametrize("reps", [0, 1, 10, 25])
def test_the_table_has_each_replicate_in_order(reps):
    table = simulate(reps, seed=5)
    assert table.index.name == "replicate"
    assert table.index.tolist() == table["index"].tolist() == list(range(reps))
    assert table["mean"].tolist() == expected_means(5, reps)
    assert table.dtypes.tolist() == [np.int64, np.float64, np.bool_, np.float32]


def test_tasks_share_random_numbers_within_a_stream_only():
    with open_run("toy", jobs=1) as run:
        plain = run.simulate("plain", Toy(), 12)
        shifted = run.simulate("shifted", Toy(shift=2), 12)
        fresh = run.simulate("shifted", Toy(shift=2), 12, stream=1)
    assert (shifted["mean"] - plain["mean"]).tolist() == pytest.approx([2] * 12)
    assert fresh["mean"].tolist() == expected_means(1, 12, stream=1, shift=2)


def test_asking_again_computes_only_the_new_rows():
    task = Toy()
    with open_run("toy", jobs=1) as run:
        tables = [run.simulate("toy", task, reps) for reps in (13, 27, 5, 31)]
    assert task.calls == list(range(31))
    for table in tables:
        assert table["mean"].tolist() == expected_means(1, len(table))


def test_editing_a_table_does_not_change_the_next():
    with open_run("toy", jobs=1) as run:
        first = run.simulate("toy", Toy(), 13)
        first.loc[4, "mean"] = 99.0
        assert run.simulate("toy", Toy(), 20)["mean"].tolist() == expected_means(1, 20)


def test_the_rows_are_held_once(tmp_path):
    simulate(1, Wide(), out=tmp_path / "first")  # which reads the source for its digest
    for _ in ("computed", "read back"):
        tracemalloc.start()
        table = simulate(8_000, Wide(), out=tmp_path / "rows")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 1.5 * table.memory_usage().sum()


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_sweep_gives_each_cell_the_rows_it_has_alone(jobs, monkeypatch):
    monkeypatch.setattr("ascertain.studies.running.simulation.GROUP_CELLS", 4)
    sizes = [3, 0, 25, 1, 10, 11, 0, 0, 7]
    with open_run("toy", jobs=jobs) as run:
        work = ((str(shift), Toy(shift), reps) for shift, reps in enumerate(sizes))
        tables = list(run.simulate_each(work, stream=2))
    assert [table["mean"].tolist() for table in tables] == [
        expected_means(1, reps, 2, shift) for shift, reps in enumerate(sizes)
    ]


def test_a_sweep_is_lazy_and_lets_its_reader_simulate():
    endless = ((str(number), Toy(number), 20) for number in itertools.count())
    with open_run("toy", jobs=2) as run:
        tables = run.simulate_each(endless)
        assert_frame_equal(next(tables), run.simulate("other", Toy(), 20))
        assert next(tables)["mean"].tolist() == expected_means(1, 20, shift=1)


def test_parts_keep_their_labels_apart_and_save_nothing(tmp_path):
    with open_run("toy", out=tmp_path, jobs=1) as run:
        for shift, part in enumerate([run, run.part("a"), run.part("b"), run.part("a").part("b")]):
            table = part.simulate("toy", Toy(shift), 5)
            assert table["mean"].tolist() == expected_means(1, 5, shift=shift)
        assert part.finish(result()).provenance.seed == 1
    assert not (tmp_path / "result.json").exists()


def test_finish_records_what_it_takes_to_repeat_the_run():
    with open_run("toy", scenario="a = 1", settings={"month": 6}, reps=0, seed=9) as run:
        provenance = run.finish(result()).provenance
    assert (provenance.scenario, provenance.seed, provenance.reps) == ("a = 1", 9, 0)
    assert provenance.settings == {"month": 6}
    assert provenance.versions["numpy"] == np.__version__
    assert {"ascertain", "python", "numba"} <= set(provenance.versions)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reps": -1}, "reps is -1, but must be a whole number, 0 or more"),
        ({"reps": 1e4}, "reps is 10000.0, but must be a whole number"),
        ({"reps": 10**7 + 1}, "10,000,001 replicates, above the limit of 10,000,000"),
        ({"seed": -3}, "seed is -3"),
        ({"seed": None}, "seed is None"),
        ({"seed": True}, "seed is True"),
        ({"jobs": 0}, "jobs is 0.*Leave it out to use every core"),
        ({"jobs": -1}, "jobs is -1"),
        ({"out": ""}, "out is '', but must name a folder"),
        ({"out": 3}, "out is 3"),
        ({"scheduler": " "}, "scheduler is ' ', but must be an address"),
        ({"job": 2}, r"job is not an option. Did you mean jobs\?"),
    ],
)
def test_bad_options_are_refused_before_any_work(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        open_run("toy", **{"out": tmp_path / "new"} | options).__enter__()
    assert not (tmp_path / "new").exists()


def test_too_many_replicates_are_refused_within_a_run_too():
    with open_run("toy") as run, pytest.raises(InputError, match="above the limit"):
        run.simulate("toy", Toy(), 10**12)


def test_a_run_that_simulates_nothing_imports_neither_numba_nor_dask(tmp_path):
    script = (
        "import sys\n"
        "from ascertain.studies.running import open_run\n"
        "with open_run('toy', out=sys.argv[1]):\n"
        "    print({'numba', 'dask', 'distributed'} & set(sys.modules))"
    )
    with python("-c", script, tmp_path, stdout=subprocess.PIPE) as process:
        assert process.communicate()[0] == "set()\n"


def test_the_manual_lists_every_limit():
    table = (CHECKOUT / "docs/large-runs.md").read_text(encoding="utf-8").split("## Limits")[1]
    listed = re.findall(r"\| ([\d,]+) \|", table)
    in_force = [limit for limit in vars(limits).values() if isinstance(limit, limits.Limit)]
    assert sorted(listed) == sorted(f"{limit.most:,}" for limit in in_force)
