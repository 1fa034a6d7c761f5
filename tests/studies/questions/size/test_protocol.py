import re

from pytest import approx

from ascertain.studies import load_scenario, project

from .examples import SMALL, sizes

DISCHARGE = {
    "trial": {"duration": 13, "enrollment": 12, "follow_up": "4 weeks", "hazard_ratio": 1.2},
    "clusters": {"control": 18, "intervention": 18, "size": 100, "icc": 0.03},
    "risk": {"at": "4 weeks", "event": 0.85, "death": 0.1},
}


def paragraph(name, changes=None):
    return project(load_scenario(name, changes)).details["protocol_paragraph"]


def test_inputs_stand_as_typed_and_nothing_solved_for_is_quoted():
    text = sizes("mortality", solve="clusters")[0].details["protocol_paragraph"]
    for typed in ("28 days", "1 year", "13 months", "risk of 30%", "ratio of 0.75", "is 0.03"):
        assert typed in text
    assert not re.search(r"0\.92|person-year|variance of|given the frailties", text)
    assert f"{1 - 0.7**0.75:.1%} with the intervention" in text
    assert "1 + (m − 1) × ICC, gives 4.0." in text  # 1 + 99 × 0.03
    assert "because" not in text


def test_a_design_effect_far_from_the_textbooks_is_explained():
    assert "gives 4.0. It is larger because the event is common" in paragraph(DISCHARGE)
    rare = {"risk.event": 0.05, "risk.death": 0}
    assert "which is longer here" in paragraph(DISCHARGE, rare | {"clusters.icc_months": "1 week"})
    assert "which is shorter here" in paragraph(DISCHARGE, rare | {"clusters.icc_months": 3})


def test_a_fixed_size_has_the_paragraph_of_the_same_size_found(tmp_path, no_charts):
    plan = {
        "looks.months": ["1 year", "18 months"],
        "looks.futility": 0.2,
        "departures.non_adherence": 0.2,
        "strata": {"north": {"clusters": 8, "hazard_ratio": 1.5}, "south": {"clusters": 6}},
    }
    found = sizes(SMALL, plan, solve="clusters", out=tmp_path)[0].details["protocol_paragraph"]
    fixed = project(tmp_path / "sized.toml", out=tmp_path / "fixed").details["protocol_paragraph"]
    assert fixed == found.replace("The size is chosen to give 90% power. ", "")
    assert (tmp_path / "fixed" / "protocol.txt").read_text(encoding="utf-8") == fixed + "\n"
    for fact in ("after 1 year and 18 months", "intention-to-treat", "north, south", "stratified"):
        assert fact in fixed
    power, unmonitored = (
        float(re.search(r"effect is ([\d.]+)%", text)[1])
        for text in (fixed, paragraph(tmp_path / "sized.toml", {"looks": None}))
    )
    assert f" {power}%" in project(tmp_path / "sized.toml").texts("answer")[0]
    assert power == approx(90.5, abs=1.5)
    assert unmonitored > power + 0.5


def test_there_is_no_paragraph_without_an_effect_to_find():
    assert paragraph(SMALL, {"trial.hazard_ratio": 1}) is None
