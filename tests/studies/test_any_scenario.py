"""Whatever the scenario, every study answers or refuses cleanly, and the studies agree."""

import os
import re
from collections import Counter
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, Phase, example, given, settings

from ascertain import studies
from ascertain.analytic.large_sample.values import large_sample
from ascertain.studies import InputError
from ascertain.studies.answers.rules.deciding_test import deciding_test
from ascertain.studies.output.json_text import to_json
from tests.scenarios import scenarios

# Raise it for a longer search.
EXAMPLES = int(os.environ.get("ASCERTAIN_EXAMPLES", "12"))
SEARCH = settings(
    max_examples=EXAMPLES,
    phases=[Phase.explicit, Phase.generate],
    suppress_health_check=list(HealthCheck),
)
PLACEHOLDER = re.compile(
    r"(?<!\w)–|\b(undefined|nan|inf|None\b(?! stopped))\b|\((MCSE )?0(\.0+)?\)"
    r"|(?<![\d.,])(?P<end>[\d.,]+%?) to (?P=end)(?![\d,]|\.\d)"
)


def answer(study, scenario, **arguments):
    result = study(scenario, **arguments)
    to_json(result)
    assert next(f.role for f in result.said if f.role != "alarm") == "answer"
    assert all(table.title for table in result.tables.values())
    for finding in result.findings:
        assert finding
        assert not PLACEHOLDER.search(finding), (result.study, finding)
    return result


def false_findings(trial, outcome):
    """In large samples, worked out apart from the rule: (planned direction, in all) over proper."""
    hypothesis = trial.design.hypothesis
    biased, clean = (large_sample(t.under_null(), outcome) for t in (trial, trial.without_bias()))
    offset = hypothesis.distance(clean.H_eff) if hypothesis.margin else 0  # from frailties alone
    found = hypothesis.chances(biased.ranking_z - offset * biased.effective_information**0.5)
    return found.planned(hypothesis) / hypothesis.tail, found.either / hypothesis.level


def assert_sound(trial, outcome):
    if outcome is not None:
        planned, in_all = false_findings(trial, outcome)
        assert planned <= 1.2
        assert in_all <= 1.5


@SEARCH
@given(scenarios())
def test_studies_give_the_same_advice_and_no_validation_fails_twice(scenario):
    projected = answer(studies.project, scenario)
    validated = answer(studies.validate, scenario, reps=40, frailty_every=20, jobs=1)
    same = {"trial.duration": [scenario.design.duration]}
    swept = answer(studies.sweep, scenario, vary=same, reps=0)
    test, choice = (projected.details[key] for key in ("test", "preferred_definition"))
    assert validated.details["test"] == swept.details["test"] == test
    assert validated.details["preferred_definition"] == choice
    assert set(swept.tables["powers"].rows["preferred"]) == {choice}
    assert_sound(scenario.to_trial(), choice)
    if not validated.details["passed"]:
        again = studies.validate(scenario, reps=40, frailty_every=20, jobs=1, seed=2)
        assert again.details["passed"], again.findings[0]

    sized = answer(studies.size, scenario, power=0.8, reps=0)  # it keeps the number of clusters
    assert sized.details["test"] == test == deciding_test(scenario.design).name


@pytest.mark.parametrize("quick", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_no_study_ends_in_a_traceback_or_a_placeholder_or_refuses_everything(quick):
    answers = Counter()

    @SEARCH
    @given(scenarios())
    @example(studies.load_scenario("ordinary"))
    def search(scenario):
        if quick and scenario.design.type_variance:  # its integrals take most of the time
            return
        month, few = scenario.design.duration / 2, {"reps": 3, "jobs": 1}
        for name, (study, arguments) in {
            "design effect": (studies.design_effect, few | {"month": month}),
            "interval": (studies.interval, {"draws": 20}),
            "looks": (looks_at, few | {"month": month}),
            "switch": (studies.switch, few | {"month": month, "B": [1]}),
            "coverage": (studies.coverage, few | {"month": month, "draws": 39, "reps": 1}),
            "duration": (studies.size, few | {"solve": "duration", "reps": 0}),
            "clusters": (studies.size, few | {"solve": "clusters", "reps": 0}),
        }.items():
            answers[name] += 0
            with suppress(InputError):
                answer(study, scenario, **arguments)
                answers[name] += 1

    search()
    assert min(answers.values()) > 0, answers


def looks_at(scenario, month, **arguments):
    return studies.looks(studies.load_scenario(scenario, {"looks.months": [month]}), **arguments)
