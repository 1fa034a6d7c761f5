import json

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from ascertain.studies.errors import InputError
from ascertain.studies.output import folder
from ascertain.studies.output.folder import load_result
from ascertain.studies.output.json_text import to_json
from ascertain.studies.output.result import Chart, Provenance, Table
from ascertain.studies.output.writer import Writer
from tests.studies.output.examples import ordinary


def save_result(result, root):
    folder.save_result(result, Writer(root))


def files(folder):
    paths = (path for path in folder.rglob("[!.]*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def test_the_files_and_that_each_is_the_same_every_time(tmp_path):
    save_result(ordinary(), tmp_path / "a")
    save_result(ordinary(), tmp_path / "b")
    saved = files(tmp_path / "a")
    assert saved == files(tmp_path / "b")
    assert saved.pop("result.json").decode() == to_json(ordinary()) + "\n"
    assert set(saved) == {
        *("table.csv", "steps.csv", "scenario.toml", "replicates.parquet", "report.html"),
        *("figures/power.svg", "figures/power.png", "figures/power.csv"),
    }


def test_a_saved_result_opens_again(tmp_path):
    empty = Table("Empty", pd.DataFrame({"x": pd.Series(dtype=float), "y": pd.Series(dtype=int)}))
    part = ordinary(charts={}, tables={"rows": empty})
    result = ordinary(charts={}, banner="Unblinds.", parts=(part,))
    save_result(result, tmp_path)
    loaded = load_result(str(tmp_path))
    assert to_json(loaded) == to_json(result)
    assert loaded.provenance == result.provenance
    assert loaded.details == {"passed": True}
    pd.testing.assert_frame_equal(loaded.table, result.table, check_exact=True)
    pd.testing.assert_frame_equal(loaded.parts[0].table, empty.rows)
    pd.testing.assert_frame_equal(loaded.parts[0].replicates, part.replicates)


def test_many_replicates_are_written_in_row_groups(tmp_path):
    replicates = pd.DataFrame({"replicate": np.arange(120_000), "failure": None})
    replicates.loc[119_999, "failure"] = "no events"  # the first group cannot tell its type
    save_result(ordinary(charts={}, replicates=replicates), tmp_path)
    metadata = pq.read_metadata(tmp_path / "replicates.parquet")
    assert metadata.num_row_groups == 3
    assert metadata.metadata[b"ascertain_format"] == b"1"
    pd.testing.assert_frame_equal(load_result(tmp_path).replicates, replicates)


def test_saving_again_removes_the_stale_files_of_the_study_and_no_others(tmp_path):
    save_result(ordinary(parts=(ordinary(charts={}),)), tmp_path)
    (tmp_path / "run.json").touch()
    (tmp_path / "figures" / "mine.png").touch()
    tables = {"rows": ordinary().tables["rows"]}
    save_result(ordinary(tables=tables, charts={}, replicates=None), tmp_path)
    assert set(files(tmp_path)) == {
        *("result.json", "table.csv", "scenario.toml", "report.html"),
        *("run.json", "figures/mine.png"),
    }


def test_our_scenario_file_is_replaced_but_never_the_users(tmp_path):
    for text in ("a = 1\n", "a = 2\n"):
        save_result(ordinary(charts={}, provenance=Provenance(text)), tmp_path)
    assert (tmp_path / "scenario.toml").read_text() == "a = 2\n"
    (tmp_path / "scenario.toml").write_text("# my notes\n")
    save_result(ordinary(charts={}, provenance=Provenance("a = 3\n")), tmp_path)
    assert (tmp_path / "scenario.toml").read_text() == "# my notes\n"
    assert (tmp_path / "scenario.resolved.toml").read_text() == "a = 3\n"


def test_a_name_cannot_lead_out_of_the_folder(tmp_path):
    save_result(ordinary(charts={}, tables={"../up": ordinary().tables["rows"]}), tmp_path / "out")
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_the_numbers_are_safe_if_a_figure_fails(tmp_path):
    with pytest.raises(ZeroDivisionError):
        save_result(ordinary(charts={"bad": Chart("Bad", lambda _: 1 / 0)}), tmp_path)
    assert len(load_result(tmp_path).replicates) == 5


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("result.json", None, "There is no result.json in"),
        ("result.json", b'{"format": 1, "stu', "is damaged: it is not JSON"),
        ("result.json", b"\xff\x00\xfe", "is damaged"),
        ("result.json", b"[]", "has no format version"),
        ("result.json", b'{"format": 1}', "is damaged.*Run the study again"),
        ("result.json", b'{"format": 2}', "has format 2.*Upgrade"),
        ("replicates.parquet", None, "replicates.parquet is missing or damaged"),
        ("replicates.parquet", b"PAR1", "replicates.parquet is missing or damaged"),
        ("replicates.parquet", pd.DataFrame({"a": [1, 2]}).to_parquet(), "2 rows.*expects 5"),
    ],
    ids=lambda value: "bytes" if isinstance(value, bytes) else None,
)
def test_a_bad_folder_is_explained_and_can_be_saved_over(tmp_path, name, content, words):
    save_result(ordinary(charts={}), tmp_path)
    (tmp_path / name).unlink()
    if content:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=words):
        load_result(tmp_path)
    save_result(ordinary(charts={}), tmp_path)
    assert json.loads(to_json(load_result(tmp_path)))["passed"]


@pytest.mark.parametrize("step", range(5))
def test_an_interrupted_save_leaves_no_file_that_passes_for_the_users(tmp_path, monkeypatch, step):
    def answer(x):
        return ordinary(
            charts={}, title=str(x), tables={"rows": Table("", pd.DataFrame({"x": [x]}))}
        )

    def replace_until_step(draft, path, steps=iter(range(9))):  # noqa: B008
        if next(steps) == step:
            raise KeyboardInterrupt
        return draft.rename(path)

    save_result(answer(1), tmp_path)
    names = set(files(tmp_path))
    with monkeypatch.context() as patch:
        patch.setattr(type(tmp_path), "replace", replace_until_step)
        with pytest.raises(KeyboardInterrupt):
            save_result(answer(2), tmp_path)
    save_result(answer(3), tmp_path)
    assert set(files(tmp_path)) == names
    assert (tmp_path / "table.csv").read_text() == "x\n3\n"


def test_edits_outlive_their_table_and_edits_to_the_copy_beside_them_are_kept_too(tmp_path):
    edits = {name: name.encode() for name in ("steps.csv", "table.csv", "table.new.csv")}
    save_result(ordinary(charts={}), tmp_path)
    for name, content in edits.items():
        (tmp_path / name).write_bytes(content)
        save_result(ordinary(charts={}, tables={"rows": ordinary().tables["rows"]}), tmp_path)
    assert edits.items() <= files(tmp_path).items()
    assert len(pd.read_csv(tmp_path / "table.new-2.csv")) == len(ordinary().table)
