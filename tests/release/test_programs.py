"""A program written against the release keeps working. Additions pass, and removals fail."""

import shutil

import numpy as np
import pytest

from ascertain import analytic, studies
from tests.release import observe
from tests.release.observe import STORED, stored


@pytest.mark.parametrize("name", observe.COMMANDS)
def test_a_command_keeps_its_json_keys_and_named_rows(name, tmp_path, monkeypatch):
    shutil.copy(STORED / "trial.toml", tmp_path)
    shutil.copytree(STORED / "snapshot", tmp_path / "snapshot")
    monkeypatch.chdir(tmp_path)
    answer = observe.run(observe.COMMANDS[name])
    assert sorted(set(stored("keys")[name]) - set(observe.keys(answer))) == []
    now = observe.row_names(answer)
    for table, names in stored("row_names")[name].items():
        rows = [set(row.split()) for row in now[table]]
        assert [old for old in names if not any(set(old.split()) <= row for row in rows)] == []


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


# A frailty fit takes a difference over a step of 1e-7, which magnifies the rounding of a sum over
# clusters. So on another kind of processor the release itself moves by up to 1e-8.
FRAILTY_ROUNDING = 100 * np.finfo(float).eps / 1e-7


@pytest.mark.parametrize("name", observe.SEEDED)
def test_a_seed_gives_the_released_replicates_to_nine_digits(name):
    released, now = stored("replicates")[name], observe.replicates(name)
    assert [column for column in released if column not in now] == []
    for column, values in released.items():
        if np.array(values).dtype.kind == "f":
            atol = FRAILTY_ROUNDING if "frailty" in column else 1e-11
            np.testing.assert_allclose(now[column], values, rtol=5e-9, atol=atol, err_msg=column)
        else:
            assert now[column].tolist() == values, column
