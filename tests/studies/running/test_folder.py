import errno
import json
import os
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from ascertain.studies import load_result
from ascertain.studies.defaults import SEED
from ascertain.studies.errors import InputError
from ascertain.studies.output.atomic import write_atomically
from ascertain.studies.running import open_run
from tests.release.observe import STORED
from tests.studies.running.helpers import batches, result, simulate, snapshot
from tests.studies.running.toy import Toy, expected_means

SCENARIO = f"[bias]\nB = 1.1\n[clusters]\nsizes = {[50] * 30}\n"
RUN = {"scenario": SCENARIO, "settings": {"analyses": ("cox",), "month": 6}, "seed": 4}
CHECKED_AGAIN = [0, 1, 2]


def assert_refused(folder, message, *arguments, **options):
    before = snapshot(folder)
    with pytest.raises(InputError, match=message):
        simulate(30, *arguments, out=folder, **options)
    assert snapshot(folder) == before


def test_a_larger_run_extends_and_a_smaller_one_loses_nothing(tmp_path):
    simulate(25, out=tmp_path)
    assert len(simulate(4, out=tmp_path)) == 4
    task = Toy()
    assert_frame_equal(simulate(42, task, out=tmp_path), simulate(42), check_exact=True)
    assert task.calls == [*CHECKED_AGAIN, *range(25, 42)]


@given(st.lists(st.lists(st.integers(0, 45), min_size=1, max_size=3), min_size=1, max_size=3))
def test_any_history_of_sizes_gives_the_same_rows_and_stores_them_all(tmp_path_factory, history):
    folder = tmp_path_factory.mktemp("run")
    for sizes in history:
        with open_run("toy", out=folder, jobs=1) as run:
            for reps in sizes:
                assert run.simulate("toy", Toy(), reps)["mean"].tolist() == expected_means(1, reps)
    stored = [index for path in batches(folder) for index in np.load(path)["index"]]
    assert stored == list(range(max(map(max, history))))


def test_a_sweep_resumes_whatever_its_labels(tmp_path):
    labels = ["../up", "B=1", "b=1", "ρ/\0", "x" * 1000, ""]
    for calls in (list(range(12)), CHECKED_AGAIN):
        work = [(label, Toy(shift), 12) for shift, label in enumerate(labels)]
        with open_run("toy", out=tmp_path, jobs=1) as run:
            for shift, table in enumerate(run.simulate_each(work)):
                assert table["mean"].tolist() == expected_means(1, 12, shift=shift)
        assert all(task.calls == calls for _, task, _ in work)


def test_finish_saves_the_result(tmp_path):
    with open_run("toy", out=tmp_path, reps=12, **RUN) as run:
        table = run.simulate("toy", Toy(), 12)
        run.finish(result(table))
    assert (tmp_path / "scenario.toml").read_text() == SCENARIO
    assert pd.read_parquet(tmp_path / "replicates.parquet")["mean"].tolist() == expected_means(
        4, 12
    )
    (tmp_path / "run.json").unlink()
    assert_refused(tmp_path, "holds a result but no run.json")


def flip_a_bit(path, other):
    content = bytearray(path.read_bytes())
    content[-60] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    "damage",
    [
        flip_a_bit,
        lambda path, other: path.write_bytes(b""),
        lambda path, other: path.write_bytes(path.read_bytes()[:-40]),
        lambda path, other: shutil.copy(other, path),
    ],
    ids=["one bit", "empty", "cut short", "another batch"],
)
def test_a_damaged_batch_is_redone_and_mentioned(damage, tmp_path):
    whole = simulate(30, out=tmp_path)
    first, second, _ = batches(tmp_path)
    sound = second.read_bytes()
    damage(second, first)
    task = Toy()
    with open_run("toy", out=tmp_path, jobs=1) as run:
        assert_frame_equal(run.simulate("toy", task, 30), whole, check_exact=True)
        [notice] = run.finish(result()).notices
    assert second.name in notice
    assert task.calls == [*CHECKED_AGAIN, *range(10, 20)]
    assert second.read_bytes() == sound


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 5}, "seed is 4 there and 5 here"),
        ({"study": "size"}, 'study is "toy" there and "size" here'),
        ({"scenario": SCENARIO.replace("1.1", "1.2")}, "scenario.bias.B is 1.1 there and 1.2 here"),
        ({"scenario": SCENARIO.replace("50]", "51]")}, "sizes.30 is 50 there and 51 here"),
        ({"scenario": None}, "B is 1.1 there and not set here;.*and 26 more"),
        ({"settings": {"analyses": ["cox"]}}, "run: settings.month is 6 there and not set here"),
    ],
)
def test_a_different_run_is_refused(change, message, tmp_path):
    simulate(15, out=tmp_path, **RUN)
    assert_refused(tmp_path, message, **RUN | change)


def test_comments_and_workers_do_not_make_a_different_run(tmp_path):
    first = simulate(15, out=tmp_path, **RUN)
    again = simulate(15, out=tmp_path, jobs=2, **RUN | {"scenario": "# A note.\n" + SCENARIO})
    assert_frame_equal(first, again)


def test_other_code_computes_every_batch_again_and_says_so_once(tmp_path, monkeypatch):
    simulate(15, Toy(shift=1), out=tmp_path)
    monkeypatch.setattr("ascertain.studies.running.identity.code_version", lambda: "9.9+abc")
    for notices in (1, 0):
        with open_run("toy", out=tmp_path, jobs=1) as run:
            assert run.simulate("toy", Toy(), 15)["mean"].tolist() == expected_means(1, 15)
            assert len(run.finish(result()).notices) == notices


def test_a_folder_of_the_first_release_is_refused_with_the_reason_and_still_opens(tmp_path):
    folder = shutil.copytree(STORED / "93a3fae/results/validate", tmp_path / "old")
    assert_refused(folder, r"version 0\.1\.0, which kept no list .* another --out")
    assert load_result(folder).study == "validate"


def test_a_folder_of_the_second_release_takes_its_run_again(tmp_path):
    folder = shutil.copytree(STORED / "c3dfdf1/results/ordinary-validate", tmp_path / "old")
    run = json.loads((folder / "run.json").read_bytes())["run"]
    with open_run("validate", out=folder, **{key: run[key] for key in RUN}) as again:
        [notice] = again.finish(result()).notices
    assert "Another version" in notice
    assert (folder / "table.csv").read_text() == "answer\n1.5\n"


class OtherColumns(Toy):
    dtype = np.dtype([("index", "i8"), ("median", "f8"), ("heads", "?"), ("sometimes", "f4")])


@pytest.mark.parametrize("task", [Toy(shift=1e-6), OtherColumns()])
def test_batches_from_another_generator_are_never_mixed_in(task, tmp_path):
    simulate(15, out=tmp_path)
    assert_refused(tmp_path, "computed again, are not those stored", task)


def test_a_run_goes_on_where_another_processor_rounds_a_frailty_fit_otherwise(tmp_path):
    simulate(15, out=tmp_path)
    means = simulate(20, Toy(shift=1e-8), out=tmp_path)["mean"].tolist()
    assert means == [*expected_means(SEED, 15), *expected_means(SEED, 20, shift=1e-8)[15:]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"format": 2}', "format 2, newer than the format 1"),
        (b'{"format": 1, "ru', "damaged, or was not written by Ascertain"),
        (b"[1, 2]", "damaged, or was not written by Ascertain"),
        (b"\xff\x00\xfe", "damaged, or was not written by Ascertain"),
    ],
)
def test_a_manifest_that_cannot_be_read_is_refused(content, message, tmp_path):
    (tmp_path / "run.json").write_bytes(content)
    assert_refused(tmp_path, message)


def test_the_manifest_has_a_format_version(tmp_path):
    simulate(0, out=tmp_path / "new" / "deep")
    assert json.loads((tmp_path / "new/deep/run.json").read_text())["format"] == 1


def test_files_that_cannot_clash_are_left_alone(tmp_path):
    for name in ("notes.txt", "my-trial.toml"):
        (tmp_path / name).write_text("mine")
    assert len(simulate(5, out=tmp_path)) == 5
    assert (tmp_path / "my-trial.toml").read_text() == "mine"


@pytest.mark.parametrize(
    ("out", "message"),
    [("mine", "is a file, but --out needs a folder"), ("mine/below", "Cannot write")],
)
def test_a_file_in_the_way_is_refused(out, message, tmp_path):
    (tmp_path / "mine").write_text("mine")
    with pytest.raises(InputError, match=message):
        simulate(5, out=tmp_path / out)


def test_a_run_that_stored_nothing_does_not_block_the_next(tmp_path):
    with pytest.raises(InputError, match="a later check"), open_run("toy", out=tmp_path, seed=2):
        raise InputError("a later check")
    assert len(simulate(5, out=tmp_path, seed=3)) == 5


def test_a_file_that_a_kill_left_half_written_is_cleared_away(tmp_path):
    simulate(15, out=tmp_path)
    unfinished = write_atomically(batches(tmp_path)[1])
    draft = unfinished.__enter__()
    draft.write_bytes(b"half")
    assert_frame_equal(simulate(20, out=tmp_path), simulate(20))
    assert not draft.exists()


def test_a_full_disk_is_explained_when_a_study_writes_its_own_files(tmp_path):
    with pytest.raises(InputError, match="Free some space"), open_run("toy", out=tmp_path):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
