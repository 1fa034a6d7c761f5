import re
from dataclasses import replace
from math import nan
from pathlib import Path

import pandas as pd
import pytest

from ascertain.studies import load_scenario, paper
from ascertain.studies.questions.paper import grids
from ascertain.studies.questions.paper.printed import Printed, compared, printed_table
from tests.browser import check_report

SOURCE = Path(__file__).parents[5] / "shared" / "paper" / "ascertainment-bias.tex"


def test_every_number_agrees_or_needs_the_trials_own_records():
    rows = printed_table(load_scenario("stride")).rows.set_index("quantity")
    assert rows.index.is_unique
    fitted = rows.index.str.startswith("V_")
    assert set(rows.loc[~fitted, "agreement"]) == {"rounding", "within 0.2%"}
    assert rows.loc[fitted, "explanation"].str.contains("not public").all()
    assert tuple(rows.loc["power_protocol", ["printed", "recomputed"]]) == pytest.approx(
        (0.783, 0.78335), abs=5e-6
    )


def test_the_numbers_are_computed_from_the_scenario():
    changed = load_scenario("stride", {"risk_12_months.death": 0.05})
    rows = printed_table(changed).rows.set_index("quantity")
    assert rows.loc["power_protocol", "agreement"] == "UNEXPLAINED"


@pytest.mark.parametrize(
    ("text", "value", "agreement"),
    [
        ("0.52", 0.5249, "rounding"),
        ("0.520", 0.5249, "UNEXPLAINED"),
        ("43%", 0.434, "rounding"),
        ("88.4%", 0.8851, "within 0.2%"),
        ("789.0", 790.6, "UNEXPLAINED"),
        ("1.0", nan, "UNEXPLAINED"),
    ],
)
def test_agreement_follows_the_printed_digits(text, value, agreement):
    assert compared(Printed("3.1", "x", "x", text, value))["agreement"] == agreement


@pytest.mark.skipif(not SOURCE.exists(), reason="the paper is not in ../shared/paper")
def test_no_result_of_the_paper_is_left_out_or_miscopied():
    text = SOURCE.read_text().replace("\\%", "%")
    results = text[text.index("\\section{Results") : text.index("\\section{Simulations")]
    ours = set(printed_table(load_scenario("stride")).shown["Printed"])
    inputs = {"0.022", "0.148", "0.089", "0.025", "0.8", "0.5", "0.966", "0.667", "0.771"}
    repeated = {"0.141"}  # B − 1
    assert set(re.findall(r"\d+\.\d+%?", results)) - ours == inputs | repeated
    assert all(number in text for number in ours)


def test_the_grids_are_the_papers_and_hold_the_simulated_points():
    axes = grids.SENSITIVITY | grids.SUPPLEMENT | {"biases": grids.BIASES}
    assert [len(axis.values) for axis in axes.values()] == [101, 26, 51, 51, 21, 28, 29, 9]
    assert all(set(axis.simulated) <= set(axis.values) for axis in axes.values())


@pytest.fixture(scope="module")
def small_run(tmp_path_factory):
    """The ends of each grid, with the last simulated; and P = 0."""
    folder = tmp_path_factory.mktemp("paper")
    with pytest.MonkeyPatch.context() as patch:
        for axes in (grids.SENSITIVITY, grids.SUPPLEMENT):
            for name, axis in axes.items():
                first, last = axis.values[0], axis.values[-1]
                grid = f"{first}:{last}:{round(last - first, 6)}"
                simulated = (first, last) if name == "P" else (last,)
                patch.setitem(axes, name, replace(axis, grid=grid, simulated=simulated))
        yield paper(reps=30, out=folder), folder


def test_ten_figures_come_with_their_data_and_simulated_points(small_run):
    result, folder = small_run
    assert result.details["passed"]
    assert len(result.charts) == 10
    for name in result.charts:
        data = pd.read_csv(folder / "figures" / f"{name}.csv")
        assert data[["power_paper", "power_simulated", "power_mcse"]].notna().any().all()
        assert (folder / "figures" / f"{name}.svg").exists()
    assert "Figure S6 of the paper" in check_report(folder / "report.html")


def test_V_is_simulated_with_the_frailty_that_gives_it(small_run):
    rows = small_run[0].tables["simulations"].rows
    own = rows.query("varied == 'V' and quantity == 'design_effect' and frailty_for == definition")
    assert own[["paper", "large_sample"]].values.ravel().tolist() == pytest.approx([1.5] * 4)


def test_the_stride_figures_keep_the_papers_inputs(small_run):
    data = small_run[0].charts["figure-3-power-by-B"].data
    assert list(data.query("definition == 'revised'")["power_paper"]) == pytest.approx(
        [0.88513] * 2, 1e-5
    )
    events = small_run[0].tables["simulations"].rows.query("quantity == 'events_control'")
    # With A = 1 for both definitions, the confirmed events are the printed self-reported ones.
    assert list(events.query("varied == 'A'")["paper"]) == pytest.approx([789.0, 476.1], rel=0.002)


def test_B_is_null_where_P_is_0(small_run):
    rows = small_run[0].tables["simulations"].rows
    undefined = rows.query("varied == 'P' and value == 0 and quantity == 'B'")
    assert len(undefined) == 6
    assert undefined[["paper", "large_sample", "simulated"]].isna().all(axis=None)
