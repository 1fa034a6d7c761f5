import tomllib
from pathlib import Path

import pytest
from pytest import approx

from ascertain.studies import InputError, load_scenario, new
from ascertain.studies.defaults import BUILT_IN
from ascertain.studies.inputs.scenario.load import FILES
from tests.features import FEATURES

STRIDE = (FILES / "stride.toml").read_text(encoding="utf-8").replace('"STRIDE"', '"Étude"')


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    path = tmp_path / "trial.toml"
    path.write_bytes(STRIDE.replace("\n", newline).encode(encoding, errors="replace"))
    assert load_scenario(path).to_toml() == load_scenario("stride", {"name": "Étude"}).to_toml()


@pytest.mark.parametrize(
    ("name", "overrides"),
    [(name, {}) for name in BUILT_IN] + [("stride", f) for f in FEATURES.values()],
)
def test_the_resolved_scenario_reads_back_as_itself(name, overrides):
    scenario = load_scenario(name, overrides)
    again = load_scenario(tomllib.loads(scenario.to_toml()))
    assert again.settings.model_dump() == scenario.settings.model_dump()


@pytest.mark.parametrize("name", ["stride", "planning", "ordinary"])
def test_the_scenarios_that_define_the_format_equal_the_built_in_ones(reference, name):
    given, built_in = (
        load_scenario(reference.parent / "scenarios" / f"{name}.toml", {"trial.event": "bad"}),
        load_scenario(name),
    )
    assert repr(given.to_trial()) == repr(built_in.to_trial())


def test_absent_keys_take_their_defaults():
    scenario = load_scenario("planning")
    estimates, clusters = scenario.estimates, scenario.design.clusters
    alpha = scenario.design.hypothesis.alpha
    assert (estimates.V_protocol, estimates.withdrawal, alpha) == (1, 0, 0.05)
    assert list(estimates.confirmed) == [1, 1, 1]
    assert (clusters.count, clusters.clustered) == (3222, False)


def test_listed_sizes_are_kept_or_scaled_with_a_notice():
    sizes = {"clusters": {"control": [611, 1000], "intervention": [1, 2]}}
    scenario = load_scenario("planning", sizes)
    assert list(scenario.design.clusters.sizes) == [611, 1000, 537, 1074]
    assert sum("scaled" in notice for notice in scenario.notices) == 1


def test_new_writes_a_working_scenario_and_overwrites_nothing(tmp_path):
    path = new(tmp_path / "mine.toml")
    assert load_scenario(path).estimates.B == approx(1.1)
    with pytest.raises(InputError, match="exists already"):
        new(path, start="stride")
    assert load_scenario(path).name == "My trial"


def test_the_templates_commented_example_works(tmp_path):
    text = new(tmp_path / "mine.toml").read_text(encoding="utf-8")
    example = text[text.index("# [types]") :].replace("# ", "")
    assert list(load_scenario(tomllib.loads(text + example)).estimates.confirmed) == [0.95, 0.8, 1]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"[trial]\nalpha = 0,05\n", ["line 2", "alpha = 0,05", "decimal point"]),
        (b"\x00\x01\xff", ["not valid TOML"]),
        (b"", ["trial is missing", "ascertain new"]),
        (b"format = 2\nnovelty = 1", ["format is 2", "Upgrade"]),
    ],
)
def test_an_unreadable_file_says_why(tmp_path, content, words):
    path = tmp_path / "trial.toml"
    path.write_bytes(content)
    with pytest.raises(InputError) as error:
        load_scenario(path)
    assert all(word in str(error.value) for word in [*words, "trial.toml"])


def test_a_missing_file_or_a_folder_says_why(tmp_path):
    with pytest.raises(InputError, match="Did you mean stride"):
        load_scenario("strid")
    with pytest.raises(InputError, match="cannot be read"):
        load_scenario(Path(tmp_path))
