"""The page speaks its own language, whatever is typed and whichever study answers."""

import pickle
import re
from dataclasses import replace
from functools import cache
from html import unescape

import pytest

from ascertain.studies import InputError, load_scenario
from ascertain.studies.output.findings import Paragraph, Technical
from ascertain.studies.page.answering import Answering
from ascertain.studies.page.asking import Asked, Options, Question, simulation_question
from ascertain.studies.page.controls import fields_in_use
from ascertain.studies.page.draft import draft_of, marks, scenario_of
from ascertain.studies.page.fields import FIELD_OF_KEY
from ascertain.studies.page.language import in_page_words
from ascertain.studies.page.worker import Simulated
from ascertain.studies.phrases import Name, Phrase, TerminalOnly

# A key with no field is typed under Further keys, and so stands for itself.
KEYS = "|".join(map(re.escape, FIELD_OF_KEY))
TABLES = "trial|participants|clusters|schedule|arms|bias|departures"
FOREIGN = re.compile(
    rf"(?<![\w-])--[a-z]|`ascertain|\bcells?\b|\b({KEYS})\b|\barms\.\S|\[({TABLES})\]|^({TABLES}) "
)
NO_FORMULA = {
    "text": """
analysis.method = "cox_robust"
strata = {a.clusters = 24, b = {clusters = 26, hazard_ratio = 1.1}}
"""
}
FEW = {"clusters.control": "4", "clusters.intervention": "4"}


@pytest.fixture(autouse=True)
def no_charts(monkeypatch):
    monkeypatch.setattr("ascertain.studies.page.answering.chart_view", lambda *given, **more: "")


def edited(draft, values):
    return draft.model_copy(update={"values": draft.values | values})


def words_in(html):
    return unescape(re.sub(r"<[^>]*>", "", html))


def assert_native(texts):
    assert texts
    assert [line for text in texts for line in text.splitlines() if FOREIGN.search(line)] == []


def test_names_are_found_by_their_type_and_never_by_their_spelling():
    advice = Technical("Try ", Name("--solve clusters"), TerminalOnly(", or --vary"), ".")
    text = Paragraph.of([Phrase(Name("bias.B"), " of 'bias.B --reps'."), TerminalOnly("X"), advice])
    assert text == "bias.B of 'bias.B --reps'. X Try --solve clusters, or --vary."
    assert in_page_words(pickle.loads(pickle.dumps(text))) == (
        "“Size of the bias” of 'bias.B --reps'. Try changing the number of clusters."
    )


@pytest.mark.parametrize(
    ("start", "values", "keys"),
    [
        ("ordinary", {"departures": "on", "departures.contamination": "0.3"}, ""),
        ("mortality", {}, ("risk", "trial.follow_up")),
        ("planning", {"margin": "on", "trial.event": ""}, ""),
        ("wedge", {}, ("schedule", "clusters", "trial", "risk")),
        ("three_arms", {}, ("arms", "clusters", "analysis")),
    ],
)
def test_no_bad_form_is_refused_in_a_files_words(start, values, keys):
    draft, said = edited(draft_of(load_scenario(start)), values), []
    for each in (each for each in fields_in_use(draft.values) if each.name.startswith(keys)):
        changes = [{each.name: text} for text in ("", "none", "0", "0.95", "900", "[3, 4]", "1e9")]
        for change in changes + [{each.unit_name: key} for key in [*each.units][1:]]:
            try:
                scenario_of(bad := edited(draft, change))
            except InputError as error:
                said += [text for texts in marks(error, bad.values).values() for text in texts]
    assert len(said) > 20
    assert_native(said)


@pytest.mark.parametrize(
    ("start", "values", "options", "panel", "words"),
    [
        ("ordinary", {}, {"power": "90"}, "size", "“Target power” is 90"),
        ("ordinary", {}, {"power": "0.01"}, "size", "must exceed alpha"),
        ("ordinary", FEW, {"solve": "participants"}, "size", "changing the number of clusters"),
        ("ordinary", {}, {"solve": "duration", "power": "0.999"}, "size", "number of people"),
        ("ordinary", {"trial.hazard_ratio": "1"}, {}, "size", "Set “True effect”"),
        ("ordinary", NO_FORMULA, {}, "size", "simulate it."),
        ("ordinary", NO_FORMULA, {"low": "0.7", "high": "0.71"}, "curve", "The Simulate tab"),
        ("ordinary", NO_FORMULA, {}, "details", "The Simulate tab"),
        ("ordinary", {}, {"high": "0.1"}, "curve", "“To” is 0.1"),
        ("ordinary", {}, {"low": "-2", "high": "-1"}, "curve", "“True effect” is -2"),
        ("ordinary", {}, {"reps": "0"}, "simulate", "“Trials” is 0"),
        ("ordinary", {}, {"seed": "x"}, "simulate", "“Seed” is 'x'"),
        ("ordinary", {"text": "looks.futility = 0.1"}, {}, "size", "when to look"),
        ("planning", {}, {}, "size", "You chose changing the number of clusters"),
        ("planning", {}, {"against": "bias.B", "high": "9"}, "curve", "but cannot exceed"),
        ("stride", {}, {"against": "clusters.frailty_variance"}, "curve", "“Clustering” = "),
        ("stride", {}, {"against": "risk_12_months.event"}, "curve", "because “The outcome”"),
        ("wedge", {}, {"solve": "duration"}, "size", "You chose changing the trial's length"),
        ("three_arms", {"clusters.icc": "0.3"}, {"solve": "participants"}, "size", "try changing"),
        ("three_arms", {}, {"low": "-2", "high": "-1"}, "curve", "None of the settings"),
    ],
)
def test_no_panel_names_a_key_or_an_option(start, values, options, panel, words):
    draft = edited(draft_of(load_scenario(start)), values)
    asked = Asked(revision=1, draft=draft, options=Options(**options), panel=panel)
    answering = Answering(asked, scenario_of(draft), cache(Question.answer), {})
    said = [words_in(answering.power()["html"])]
    try:
        said += [words_in(piece["html"]) for piece in answering.panel()]
    except InputError as error:
        said += [in_page_words(problem.text) for problem in error.faults]
    assert words in " ".join(said)
    assert_native(said)


@pytest.mark.parametrize(
    ("start", "study"),
    [
        ("planning", "report"),
        ("wedge", "validate"),
        ("three_arms", "validate"),
        ("three_arms", "size"),
    ],
)
def test_no_simulation_names_a_key_or_an_option(start, study):
    scenario, options = load_scenario(start), Options(study=study, reps="8")
    question = simulation_question(scenario, options)
    quick = {"jobs": 1} | ({"draws": 40} if study == "report" else {})
    result = replace(question, arguments=(*question.arguments, *quick.items())).answer()
    asked = Asked(revision=1, draft=draft_of(scenario), options=options, panel="simulate")
    simulations = {question: Simulated(result, ("", ""), "")}
    (piece,) = Answering(asked, scenario, cache(Question.answer), simulations).panel()
    assert result.title in words_in(piece["html"])
    assert_native([words_in(piece["html"])])
