"""A few bytes that ask for much work either run or are refused, with the limit named."""

import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow
import pyarrow.parquet
import pytest

from ascertain.studies import InputError, interval, load_scenario
from ascertain.studies.inputs.fit.data import read_follow_up
from ascertain.studies.inputs.tables.column import Findings
from ascertain.studies.inputs.tables.formats import open_sheets

MILLIONS = {"participants.control": 2_000_000, "participants.intervention": 2_000_000}
VARIANCES = {"participants.frailty_variance": 1, "participants.type_variance": 1}
VARIANCES |= {"clusters.frailty_variance": 0.3, "bias.cluster_icc": 0.1}


def covariates(count):
    return {f"covariates.x{i}.hazard_ratio": 1.01 for i in range(count)}


def types(count):
    return {f"types.t{i}": {"category": 1, "first_events": 1} for i in range(count)}


def steps(count):
    return {"effect.months": [30 * i / count for i in range(count)], "effect.strength": [1] * count}


def people(count):
    return pd.DataFrame({"time": np.arange(count) + 1, "status": 1, "arm": np.arange(count) % 2})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (covariates(300), "300 covariates, above the limit of 50"),
        (covariates(7) | MILLIONS, "28,000,000 values"),
        (types(1000), "event types, above the limit of 1,000"),
        (types(20) | MILLIONS | VARIANCES, "rates, above the limit of 50,000,000"),
        (steps(5000) | VARIANCES, "integration points, above the limit of 20,000,000"),
    ],
)
def test_a_scenario_that_asks_too_much_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        load_scenario("stride", changes)


def test_default_draws_that_would_take_minutes_are_refused():
    with pytest.raises(InputError, match=r"Integrating 500 draws .* give --draws"):
        interval(load_scenario("stride", steps(700) | VARIANCES))


def test_draws_of_very_many_types_are_refused():
    with pytest.raises(InputError, match="20,000 draws × 604 event types"):
        interval(load_scenario("stride", types(600)))


def test_categories_count_towards_the_terms_of_a_fit():
    sites = {f"site{i}": [f"s{row % 100}" for row in range(200)] for i in range(6)}
    with pytest.raises(InputError, match="as far as site5, comes to 594 model terms"):
        read_follow_up(people(200).assign(**sites), covariates=list(sites))


def workbook(path, blank_rows=0, note=None):
    book = openpyxl.Workbook()
    for row in [["time", "status", "arm"], *people(40).to_numpy().tolist()]:
        book.active.append(row)
    for row in range(1, blank_rows + 1):
        book.active.cell(row, 16_384).number_format = "0.00"
    if note:
        book.active["XFD1"] = note
    book.save(path)
    return path


def test_formatted_blank_cells_do_not_widen_a_sheet(tmp_path):
    path = workbook(tmp_path / "wide.xlsx", blank_rows=200)
    assert max(map(len, open_sheets(path, "xlsx", Findings())["Sheet"]())) == 3
    assert read_follow_up(path).follow_up.time.tolist() == list(range(1, 41))


def test_a_sheet_that_is_truly_wide_and_long_is_refused(tmp_path):
    with pytest.raises(InputError, match="cells, above the limit of 200,000,000"):
        read_follow_up(workbook(tmp_path / "wide.xlsx", blank_rows=13_000, note="checked"))


def test_a_workbook_that_unpacks_to_far_more_than_a_table_would_is_refused(tmp_path):
    path = workbook(tmp_path / "packed.xlsx")
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(51_000_000))
    with pytest.raises(InputError, match="times the file's size, above the limit of 200"):
        read_follow_up(path)


def test_one_long_text_for_many_rows_is_refused_before_it_is_repeated(tmp_path):
    text = pyarrow.DictionaryArray.from_arrays(np.zeros(30_000, np.int32), ["x" * 100_000])
    table = pyarrow.table(people(30_000)).append_column("cluster", text)
    pyarrow.parquet.write_table(table, tmp_path / "long.parquet", store_schema=False)
    with pytest.raises(InputError, match="unpacked, comes to 3,000,000,000 bytes"):
        read_follow_up(tmp_path / "long.parquet")


def test_a_header_that_claims_more_rows_than_the_file_could_hold_is_refused(tmp_path):
    path = tmp_path / "damaged.dta"
    people(40).to_stata(path, version=117, write_index=False)
    true, claimed = (b"<N>" + rows.to_bytes(4, "little") for rows in (40, 500_000_000))
    path.write_bytes(path.read_bytes().replace(true, claimed))
    with pytest.raises(InputError, match=r"damaged\.dta"):
        read_follow_up(path)
