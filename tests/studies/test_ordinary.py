"""Trials as protocols give them, through the studies: one outcome, margins, sides and labels."""

import io
import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from pytest import approx
from rich.console import Console

from ascertain import studies
from ascertain.studies import InputError, load_scenario
from ascertain.studies.output.terminal import print_result

FEW = {"reps": 40, "jobs": 1}
STUDIES = {
    "project": {},
    "validate": FEW,
    "sweep": FEW | {"vary": {"trial.duration": [24, 30]}},
    "looks": FEW,
    "design_effect": FEW | {"month": 12, "icc": 0.02, "icc_kind": "event"},
    "interval": {"draws": 200},
    "size": {"reps": 0},
    "generate": {},
}
OF_THE_BIAS = re.compile(
    r"(?i:bias|paper|Greene|definition|revised|categor|H_eff|\bprefer|\b(un)?sound\b)|\b[BP]\b|ρ"
)
NON_INFERIOR = {
    "trial": {"duration": 40, "enrollment": 20, "hazard_ratio": 1, "margin": 1.3},
    "participants": {"control": 923, "intervention": 923},
    "rate_per_year": {"event": 12 * 0.0135},
}


def printed(result, width=100):
    console = Console(file=io.StringIO(), width=width)
    print_result(result, console, details=True)
    return console.file.getvalue()


def all_words(result):
    words = [*result.findings, *result.notices, *map(str, vars_of(result.methods))]
    words += map(str, vars_of(result.summary))
    for table in (table for table in result.tables.values() if not table.is_data):
        shown = table.rows if table.shown is None else table.shown
        words += [table.title, table.note, shown.to_csv(index=False)]
    for chart in result.charts.values():
        chart.draw(figure := Figure(layout="constrained"))
        words += [chart.caption, *(text.get_text() for text in figure.findobj(Text))]
    return "\n".join(words)


def vars_of(record):
    return (
        [getattr(record, name) for name in record.__slots__ if name != "figure"] if record else []
    )


@pytest.mark.parametrize("study", STUDIES)
def test_an_ordinary_trial_hears_nothing_of_the_bias(study):
    evidence = {"evidence": {"first_events": 300, "hazard_ratio": [0.65, 0.87]}}
    result = getattr(studies, study)(load_scenario("ordinary", evidence), **STUDIES[study])
    assert not [line for line in all_words(result).split("\n") if OF_THE_BIAS.search(line)]


@pytest.mark.parametrize("study", STUDIES)
def test_outcomes_go_by_their_labels(study):
    outcomes = {
        "protocol": {"label": "Serious injury"},
        "revised": {"label": "Fracture"},
        "any_fall": {"label": "Any injury", "categories": [1, 2, 3], "adjudicated": False},
    }
    scenario = load_scenario("planning", {"outcomes": outcomes, "evidence.first_events": 300})
    arguments = {key: value for key, value in STUDIES[study].items() if "icc" not in key}
    result = getattr(studies, study)(scenario, **arguments)
    words = all_words(result)
    assert all(outcome["label"] in words for outcome in outcomes.values())
    assert not re.findall(r".*(?:any_fall(?!\.csv)|(?:protocol|revised) definition).*", words)


@pytest.mark.parametrize("study", [studies.switch, studies.coverage])
def test_a_study_of_the_bias_says_what_to_add(study):
    with pytest.raises(InputError, match=r"Add \[bias\] with B, P and rho"):
        study("ordinary", month=12)


def test_an_ordinary_validation_fits_one_screen():
    result = studies.validate("ordinary", **FEW)
    assert len(printed(result, 80).splitlines()) <= 40
    assert "Schoenfeld" in result.tables["rows"].shown


def test_non_inferiority_agrees_with_rpact_and_keeps_its_error_at_the_margin():
    """rpact's getSampleSizeSurvival gives 611 events and 1,845 people for 90% power."""
    result = studies.validate(NON_INFERIOR, reps=2000, jobs=1)
    rows = result.table.set_index("quantity")
    for column in ("paper", "large_sample"):
        assert rows[column].filter(like="events").sum() == approx(611, rel=0.002)
        assert rows[column]["power_robust"] == approx(0.9, abs=0.001)
    simulated = result.tables["definitions"].rows.set_index("model").loc["simulated"]
    assert simulated["power"] == approx(0.9, abs=4 * simulated["power_mcse"])
    assert simulated["rejection_at_H1"] == approx(0.025, abs=4 * np.sqrt(0.025 * 0.975 / 2000))
    with pytest.raises(InputError, match=r"cannot test a margin"):
        studies.validate(NON_INFERIOR, analyses=["logrank"])


def test_a_bias_toward_the_null_manufactures_non_inferiority():
    changes = {"trial.margin": 1.3, "trial.hazard_ratio": 1, "bias.B": 0.7}
    result = studies.project(load_scenario("planning", changes))
    assert result.details["preferred_definition"] == "revised"
    assert "the bias makes it show non-inferiority" in result.findings[0]


@pytest.mark.parametrize(
    ("changes", "planned", "other"),
    [
        ({"trial.hazard_ratio": 1.08}, "benefit", "harm"),
        ({"trial.margin": None, "trial.sides": 1, "trial.hazard_ratio": 1.2}, "harm", "benefit"),
    ],
)
def test_one_sided_looks_stop_as_large_samples_say(changes, planned, other):
    schedule = {"looks": {"months": [18, 28], "futility": 0.2, "spending": "pocock"}}
    result = studies.looks(load_scenario(NON_INFERIOR, changes | schedule), reps=1500, jobs=1)
    limit, simulated = (
        result.table[result.table["model"] == m] for m in ("large_sample", "simulated")
    )
    assert not result.table[other].any()
    for reason in (planned, "futility"):
        expected = limit[reason].to_numpy()
        gap = np.abs(simulated[reason].to_numpy() - expected)
        assert np.all(gap <= 4 * np.sqrt(expected * (1 - expected) / 1500) + 0.01)
    overall = result.tables["overall"].rows.set_index("model").loc["large_sample"]
    assert overall["type_I_error"] == approx(0.025 if planned == "benefit" else 0.05, abs=1e-6)
    assert overall[planned] > 0.4


def test_design_effect_says_whose_follow_up_an_icc_is_of():
    arguments = {"reps": 0, "month": 12, "icc": 0.02, "icc_kind": "event"}
    finding = studies.design_effect("ordinary", **arguments).findings[0]
    assert "followed for 6 to 12 months" in finding
    variance = load_scenario("ordinary").estimates.frailty_variance
    assert f"followed everyone for 12 months, the variance is {variance:.3g}" in finding


def test_no_outcome_can_take_the_name_of_a_file_or_table_of_generate(tmp_path):
    tables = studies.generate("planning", out=tmp_path).tables
    for name in {*tables, *(file.stem for file in tmp_path.glob("*.csv"))}:
        with pytest.raises(InputError, match=f"outcomes.{name} "):
            load_scenario("planning", {f"outcomes.{name}.categories": [3]})
