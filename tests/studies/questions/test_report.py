import pandas as pd
import pytest

from ascertain.studies import load_result, load_scenario, report, validate
from tests.browser import check_report

NAME, TYPES = "<script>alert(1)</script>", ("=1+1", "$\\frac$", "[red]x[/]")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("report")
    report(reps=40, draws=1000, out=out)
    return out


def test_the_report_joins_the_studies_as_they_run_alone(folder):
    saved = load_result(folder)
    assert [part.study for part in saved.parts] == ["validate", "design-effect", "interval"]
    pd.testing.assert_frame_equal(saved.parts[0].table, validate(reps=40).table)
    assert saved.details["passed"] is True


def test_the_page_leads_with_the_answer_and_marks_assumed_evidence(folder):
    text = check_report(folder / "report.html")
    assert text.index("assumed") < text.index("Prefer the revised") < text.index("Table 1")
    assert text.count("Performance measures") == 3


def test_the_advice_is_given_once_and_follows_the_draws(folder):
    saved = load_result(folder)
    assert "draws of the uncertain inputs" in saved.findings[0]
    assert not any("Prefer" in finding for part in saved.parts for finding in part.findings)


def test_hostile_names_stay_plain_text(tmp_path):
    types = {name: {"category": category} for category, name in enumerate(TYPES, start=1)}
    types["=1+1"] |= {"confirmed": 0.9, "adjudicated": 50}
    scenario = load_scenario("planning", {"name": NAME, "types": types})
    report(scenario, reps=10, draws=200, out=tmp_path)
    assert "<script" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    for path in tmp_path.rglob("*.csv"):
        assert not pd.read_csv(path, dtype=str).stack().str.startswith("=").any()
    text = check_report(tmp_path / "report.html")
    assert all(name in text for name in (NAME, "=1+1"))
