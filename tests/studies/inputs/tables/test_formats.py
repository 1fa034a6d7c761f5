"""Where a library, left to itself, would misread a file."""

import zipfile
from datetime import datetime

import pandas as pd
import pyreadstat
import pytest

from ascertain.studies import InputError, load_scenario
from ascertain.studies.inputs.scenario.load import FILES
from ascertain.studies.inputs.snapshot.read import read_snapshot
from ascertain.studies.inputs.tables.codes import look_up, read_groups
from ascertain.studies.inputs.tables.column import Findings
from ascertain.studies.inputs.tables.covariates import read_covariates
from ascertain.studies.inputs.tables.header import Selection, Wanted
from ascertain.studies.inputs.tables.table import open_table
from tests.studies.inputs.snapshot.test_snapshot import EVENTS, MAP, PEOPLE

TOWNS = ["Łódź", "Białystok", "Gdańsk"]


def column(source, sheet=None, findings=None):
    request = Selection({"x": Wanted(("x",), "")}, sheet)
    return open_table(source, request, findings or Findings())["x"]


def values(found):
    return [found.text[i] for i in found.index]


def test_codes_that_share_a_label_stay_apart_and_keep_its_meaning(tmp_path):
    labels = {1: "St Mary", 2: "ST MARY", 3: "St Mary", 4: "5", 6: "Bath", 7: "Bath"}
    frame = pd.DataFrame({"x": [1, 2, 3, 4, 5, 6, 1]})
    frame.to_stata(tmp_path / "a.dta", value_labels={"x": labels})
    found = column(tmp_path / "a.dta")
    assert read_groups(found).labels == (
        *("5", "5 (4)", "Bath", "St Mary (1)", "ST MARY (2)", "St Mary (3)"),
    )
    assert look_up(found, {}, {"st mary": 1})[found.index].tolist() == [1, 1, 1, -1, -1, -1, 1]


def test_categories_of_numbers_survive_parquet(tmp_path):
    frame = pd.DataFrame({"x": pd.Categorical([1, 2, 10, 2])})
    frame.to_parquet(tmp_path / "a.parquet")
    for source in (frame, tmp_path / "a.parquet"):
        terms = read_covariates([column(source)])
        assert {name: term.tolist() for name, term in terms.items()} == {
            "x=2": [0, 1, 0, 1],
            "x=10": [0, 0, 1, 0],
        }


@pytest.mark.parametrize("version", [5, 8])
def test_the_data_sets_of_one_xpt_file_are_its_sheets(tmp_path, version):
    path, parts = tmp_path / "a.xpt", []
    for name, cells in (
        ("ADSL", {"x": [1.5, None, 3]}),
        ("ADAE", {"x": ["a"]}),
        ("DM", {"y": [1]}),
    ):
        frame = pd.DataFrame(cells).assign(n=1)
        pyreadstat.write_xport(frame, path, table_name=name, file_format_version=version)
        parts.append(path.read_bytes()[240 if parts else 0 :])
    path.write_bytes(b"".join(parts))
    with pytest.raises(InputError, match=r"'ADSL', 'ADAE'\. Choose one with --sheet"):
        column(path)
    assert values(column(path, "adsl")) == ["1.5", "", "3"]
    assert values(column(path, "ADAE")) == ["a"]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1250"])
@pytest.mark.parametrize("write", [pyreadstat.write_xport, pyreadstat.write_dta])
def test_the_encoding_of_xpt_and_stata_text_is_found(tmp_path, write, encoding):
    path, findings = tmp_path / "a.data", Findings()
    marks = {
        town: letter * len(town.encode(encoding)) for town, letter in zip(TOWNS, "QWZ", strict=True)
    }
    write(pd.DataFrame({"x": list(marks.values())}), path)
    for town, mark in marks.items():
        path.write_bytes(path.read_bytes().replace(mark.encode(), town.encode(encoding)))
    assert values(column(path, findings=findings)) == TOWNS
    assert len(findings.notices) == (encoding != "utf-8")


def test_a_strict_open_xml_workbook(tmp_path):
    frame = pd.DataFrame({"x": ["a", 1.5, datetime(2016, 1, 31)]})
    with pd.ExcelWriter(tmp_path / "usual.xlsx", engine="openpyxl") as writer:
        writer.book.iso_dates = True
        frame.to_excel(writer, index=False)
    with (
        zipfile.ZipFile(tmp_path / "usual.xlsx") as usual,
        zipfile.ZipFile(tmp_path / "strict.xlsx", "w") as strict,
    ):
        for name in usual.namelist():
            part = (
                usual.read(name).decode().replace("<workbook ", '<workbook conformance="strict" ')
            )
            for kind in ("spreadsheetml", "officeDocument", "drawingml"):
                old = f"schemas.openxmlformats.org/{kind}/2006/"
                part = part.replace(old, f"purl.oclc.org/ooxml/{kind}/")
            strict.writestr(name, part)
    assert values(column(tmp_path / "strict.xlsx")) == ["a", "1.5", "2016-01-31"]


@pytest.mark.parametrize("end", [b"\x1a", bytes(64)])
def test_padding_does_not_hide_the_encoding(tmp_path, end):
    (tmp_path / "a.csv").write_bytes("\n".join(["x", *TOWNS, ""]).encode("cp1250") + end)
    assert values(column(tmp_path / "a.csv")) == TOWNS


def test_a_guessed_encoding_is_noticed_in_a_scenario_and_a_map(tmp_path):
    remark = "# Essai de prévention à Besançon, été 2016\n".encode("cp1252")
    (tmp_path / "plan.toml").write_bytes(
        remark + (FILES / "ordinary.toml").read_bytes().decode().encode("ascii", "ignore")
    )
    assert "plan.toml is not UTF-8" in load_scenario(tmp_path / "plan.toml").notices[0]
    named = MAP.replace("[design]", '[design]\nscenario = "plan.toml"')
    (tmp_path / "trial.toml").write_bytes(remark + named.encode())
    (tmp_path / "participants.csv").write_text(PEOPLE)
    (tmp_path / "events.csv").write_text(EVENTS)
    files = [notice.split(" is not UTF-8")[0] for notice in read_snapshot(tmp_path).notices[:2]]
    assert files == ["trial.toml", "plan.toml"]
