import shutil
import subprocess

import pandas as pd
import pytest

from ascertain.studies.output.findings import Paragraph, Technical, by_role
from ascertain.studies.output.folder import save_result
from ascertain.studies.output.result import Summary, Table
from ascertain.studies.output.writer import Writer
from tests.browser import check_report, chromium
from tests.studies.output.examples import HOSTILE, named, ordinary, wide_table


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


def report(result, folder):
    save_result(result, Writer(folder))
    return folder / "report.html"


def test_the_answer_leads_and_the_appendix_ends(browser, tmp_path):
    text = check_report(report(ordinary(), tmp_path), browser)
    in_order = [
        "The simulator agrees",
        "Figure 1. Power falls",
        "Three fits failed",
        "Table 1. Formulas against simulation",
        "Table 2. One assumption",
        "Poisson events.",
        "efron",
        "numpy\xa02.0.0",
        'name = "example"',
    ]
    assert sorted(in_order, key=text.index) == in_order
    assert "20240229" in text[text.index("Appendix") :]


@pytest.mark.parametrize("name", [*HOSTILE, '"><img src=x></style>', "W" * 150, "転倒"])
def test_a_hostile_name_stays_plain_text(browser, tmp_path, name):
    text = check_report(report(named(name), tmp_path), browser)
    assert text.count(name) == 17  # each place that `named` puts it, less the repeated sentences


def test_the_first_page_explains_its_terms_and_leaves_options_to_the_appendix(browser, tmp_path):
    answer = Paragraph.of(
        ["Prefer “falls.any”.", "Its power is low.", Technical("Try --solve clusters.")]
    )
    summary = Summary(("my.trial has 40 clusters.",), "Is the power enough?", (answer,))
    notices = ("Some verdicts are pending.", "events.csv, row 7, was set aside.")
    result = ordinary(
        summary=summary, said=by_role(answer, check="lifelines agrees."), notices=notices
    )
    first, rest = check_report(report(result, tmp_path), browser).split("The details")
    details, appendix = rest.split("Appendix: checks")
    assert "my.trial has 40" in first
    assert "Prefer “falls.any”. Its power is low.\n" in first
    assert first.index("enough?") < first.index("Power: the chance") < first.index("Prefer")
    assert first.count("Power: the chance") == 1
    assert "pending" in details
    assert "row 7" in details
    assert "Prefer" not in rest
    assert all(words in appendix for words in ("--solve", "lifelines agrees"))


def test_a_sentence_never_breaks_inside_a_number(browser, tmp_path):
    result = ordinary(charts={}, said=by_role("<b> " + "7.6e-11 1e-5 " * 40))
    with browser.new_page(offline=True) as page:
        page.goto(report(result, tmp_path).as_uri())
        assert page.inner_text(".answer") == result.findings[0].strip()
        lines = "spans => spans.map(span => span.getClientRects().length)"
        assert page.locator(".answer span").evaluate_all(lines) == [1] * 80


def test_wide_tables_lose_nothing(browser, tmp_path):
    tables = {f"columns{n}": wide_table(3, n) for n in range(2, 13)}
    tables["words"] = Table(
        "Words", pd.DataFrame({f"{'M' * 40}{j}": ["W" * 60] for j in range(10)})
    )
    text = check_report(report(ordinary(tables=tables, charts={}), tmp_path), browser)
    assert all(cell in text for cell in tables["columns12"].rows.to_numpy().flat)


def test_a_long_table_points_to_its_csv(browser, tmp_path):
    part = ordinary(study="sweep", tables={"rows": wide_table(500, 3)}, charts={})
    text = check_report(report(ordinary(charts={}, parts=(part,)), tmp_path), browser)
    assert "The first 60 of 500 rows. All are in parts/1-sweep/table.csv." in text
    assert "row60" not in text
    assert len(pd.read_csv(tmp_path / "parts/1-sweep/table.csv")) == 500


def test_a_joint_report_has_a_section_for_each_part_and_repeats_nothing(browser, tmp_path):
    parts = (ordinary(title="First part"), ordinary(title="Second part", charts={}))
    text = check_report(report(ordinary(tables={}, charts={}, parts=parts), tmp_path), browser)
    in_order = ["Figure 1.", "First part", "Table 1.", "Second part", "Table 2.", "parts/2-"]
    assert sorted(in_order, key=text.index) == in_order
    assert text.count("The simulator agrees") == 1
    assert text.count("Three fits failed") == text.count('name = "example"') == 1


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not on PATH")
def test_the_banner_heads_every_printed_page(browser, tmp_path):
    table = wide_table(100, 4)
    path = report(ordinary(banner="This report unblinds.", tables={"rows": table}), tmp_path)
    with browser.new_page(offline=True) as page:
        page.goto(path.as_uri())
        pdf = page.pdf(prefer_css_page_size=True)
    text = subprocess.check_output(["pdftotext", "-layout", "-", "-"], input=pdf).decode()
    pages = text.split("\f")[:-1]
    assert len(pages) >= 3
    assert all(page.lstrip().startswith("This report unblinds.") for page in pages)
    assert all(cell in text for cell in table.rows.to_numpy().flat)


@pytest.mark.parametrize(
    ("html", "fault"),
    [
        ("<p style='width:500px'>wide", "cut off in screen at 360"),
        ("<p style='overflow:hidden;height:4px'>clipped", "cut off in screen at 1200"),
        ("<style>@media print{p{width:200mm}}</style><p>wide", "cut off in print"),
        ("<img alt='a' src='beside.png'>", "request: file:.*beside.png"),
        ("<script>console.error('oops')</script>", "console: oops"),
    ],
)
def test_the_browser_check_can_fail(browser, tmp_path, html, fault):
    (tmp_path / "bad.html").write_text(f"<!DOCTYPE html>{html}")
    with pytest.raises(AssertionError, match=fault):
        check_report(tmp_path / "bad.html", browser)
