"""A program that follows the release's user docs keeps working. Additions pass."""

import shutil

import pytest

from ascertain import analytic, studies
from tests.release import observe
from tests.release.observe import LATEST, stored

# As docs/output.md and docs/commands.md listed them.
KEYS = """format study title banner findings notices rows parts seed reps settings versions
scenario_toml contents"""
CONTENTS = "tables figures replicates summary methods"
ROWS = {
    "project": "definition quantity paper large_sample low high",
    "validate": "definition quantity paper large_sample simulated mcse agrees",
    "size": "definition model control intervention clusters duration hazard_ratio events power "
    "rejection_at_H1 test",
    "design-effect": "definition method design_effect mcse",
    "looks": "definition model truth look month benefit harm futility",
    "sweep": "trial.hazard_ratio definition quantity paper large_sample simulated mcse agrees",
    "interim": "definition quantity model estimate low high",
    "interval": "definition quantity model estimate low high",
    "coverage": "definition quantity method coverage mcse",
    "switch": "rule B power false_benefit false_harm switched",
    "fit": "method coef se chisq p variance",
    "analyse": "definition method ratio low high p",
    "generate": "definition arm participants events deaths",
    "paper": "quantity printed recomputed agreement",
}


@pytest.mark.parametrize("study", ROWS)
def test_a_command_keeps_its_documented_keys(study, tmp_path, monkeypatch):
    shutil.copy(LATEST / "biased.toml", tmp_path)
    shutil.copytree(LATEST / "results/biased-generate", tmp_path / "biased-generate")
    monkeypatch.chdir(tmp_path)
    if study == "analyse":
        observe.run("generate-whole", "biased", "--out", "biased-generate-whole")
    answer = observe.run(study, "biased", *(["--out", "new"] if study == "generate" else []))
    assert set(KEYS.split()) <= answer.keys()
    assert set(CONTENTS.split()) <= answer["contents"].keys()
    assert set(ROWS[study].split()) <= answer["rows"][0].keys()


@pytest.mark.parametrize(("command", "released"), stored("options").items(), ids=stored("options"))
def test_a_command_keeps_its_options(command, released):
    now = observe.options(command)
    assert released.keys() <= now.keys()
    assert required(now) <= required(released)
    for flag, old in released.items():
        new = now[flag]
        assert new["takes_value"] == old["takes_value"], flag
        assert not new["choices"] or set(new["choices"]) >= set(old["choices"]), flag


@pytest.mark.parametrize("name", stored("signatures"))
def test_a_public_name_keeps_its_parameters(name):
    released, now = stored("signatures")[name], observe.parameters(observe.public()[name])
    assert released.keys() <= now.keys()
    assert required(now) <= required(released)
    for parameter, old in released.items():
        assert old["position"] in (None, now[parameter]["position"]), parameter


def required(parameters):
    return {name for name, parameter in parameters.items() if parameter["required"]}


def test_returned_objects_keep_their_documented_attributes():
    scenario = studies.load_scenario("planning")
    result = studies.project(scenario, out=None)
    hazard, death = analytic.hazards_from_risks(0.148, 0.025)
    trial = {"control": 900, "intervention": 900, "duration": 40, "enrollment": 20}
    inputs = analytic.PaperInputs(**trial, hazard_ratio=0.8, hazard=hazard, death=death, B=1, P=0.4)
    projection = "H_eff events_control events_intervention power expected_z"
    for value, names in [
        (scenario, "name notices to_toml"),
        (result, "table tables findings notices details replicates parts provenance charts plot"),
        (result.tables["rows"], "title rows"),
        (result.provenance, "scenario seed reps settings versions"),
        (studies.InputError("wrong"), "problems"),
        (analytic.category_share(30, 70), "value variance interval"),
        (analytic.project_protocol(inputs), projection),
        (analytic.project_revised(inputs), projection),
    ]:
        assert [name for name in names.split() if not hasattr(value, name)] == []
    assert issubclass(studies.InputError, ValueError)
