"""A new method, or a new outcome, reaches every study with no change under questions/."""

from dataclasses import replace

import pytest

from ascertain import studies
from ascertain.analytic.trial import Outcome
from ascertain.simulator.fits.catalogue import METHODS, Method
from ascertain.simulator.fits.methods import fit_methods
from ascertain.simulator.fits.wald import wald
from ascertain.studies.inputs.scenario import load

FEW = {"reps": 30, "jobs": 1}
SMALL = {"participants.control": 400, "participants.intervention": 400, "trial.hazard_ratio": 0.6}


def test_a_new_method_can_decide_in_every_study(monkeypatch):
    def doubled_error(data):
        fit = fit_methods(data, ["cox"])["cox"]
        return wald(fit.coef, 2 * fit.se)

    monkeypatch.setitem(METHODS, "wary", Method("wary", "Wary Cox", "As Cox.", doubled_error))
    scenario = studies.load_scenario("planning", SMALL | {"analysis.method": "wary"})
    validated = studies.validate(scenario, **FEW)
    fits = validated.replicates
    assert list(fits["revised_wary_se"]) == list(2 * fits["revised_cox_se"])
    assert "Wary Cox" in validated.findings[0]
    for result in (
        validated,
        studies.project(scenario),
        studies.sweep(scenario, vary={"bias.B": [1]}, **FEW),
        studies.size(scenario, **FEW),
        studies.looks(scenario, **FEW),
        studies.switch(scenario, month=20, B=[1], **FEW),
    ):
        assert result.details["test"] == "wary", result.study


@pytest.fixture
def with_minor_injuries(monkeypatch):
    minor, resolve = Outcome("minor", (2,), False, "Minor injury"), load.resolve_design

    def with_minor(settings):
        design = resolve(settings)
        return replace(design, outcomes={**design.outcomes, minor.name: minor})

    monkeypatch.setattr(load, "resolve_design", with_minor)
    return studies.load_scenario("planning", SMALL | {"types.*.confirmed": 0.5})


def test_a_new_outcome_appears_in_every_study(with_minor_injuries):
    validated = studies.validate(with_minor_injuries, **FEW)
    events = validated.table.query("definition == 'minor' and quantity == 'events_control'")
    assert list(events["agrees"]) == [True]
    assert "“Minor injury”" in validated.findings[0]
    for result in (
        validated,
        studies.project(with_minor_injuries),
        studies.sweep(with_minor_injuries, vary={"bias.B": [1, 1.1]}, **FEW),
        studies.size(with_minor_injuries, reps=0),
        studies.looks(with_minor_injuries, **FEW),
        studies.design_effect(with_minor_injuries, **FEW),
        studies.interval(with_minor_injuries, draws=20),
    ):
        assert "minor" in set(result.table["definition"]), result.study
        assert result.plot().axes
