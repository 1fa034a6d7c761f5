import inspect

import numpy as np
import pytest

from ascertain import studies
from ascertain.studies import InputError, load_scenario
from ascertain.studies.inputs.arguments import check

FUNCTIONS = {n: f for n in studies.__all__ if inspect.isfunction(f := getattr(studies, n))}
NEEDED = {"month": 25, "vary": {"bias.B": [1]}, "out": "unused", "file": "unused.toml"}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_refuses_a_value_of_no_known_kind(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    parameters = inspect.signature(FUNCTIONS[name]).parameters
    names = [n for n in parameters if n != "options"]
    needed = {n: NEEDED.get(n, "x") for n in names if parameters[n].default is inspect._empty}
    for wrong in names + ["seed", "jobs", "out", "progress", "typo"] * ("options" in parameters):
        with pytest.raises(InputError, match=r"object object|not an option|--vary"):
            FUNCTIONS[name](**needed | {wrong: object()})


@pytest.mark.parametrize(
    ("name", "value", "plain"),
    [
        ("reps", np.int64(3), 3),
        ("month", np.int8(24), 24.0),
        ("power", np.float32(0.5), 0.5),
        ("closed", np.True_, True),
        ("B", np.array([1, 2]), [1.0, 2.0]),
        ("B", 1.1, [1.1]),
        ("analyses", "cox,logrank", ["cox", "logrank"]),
    ],
)
def test_values_come_back_plain(name, value, plain):
    assert repr(check(name, value)) == repr(plain)


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("month", "24", "--month is '24', but must be a number"),
        ("month", np.nan, "must be a number"),
        ("reps", True, "whole number"),
        pytest.param("seed", 10**5000, "--seed is enormous", id="enormous"),
        ("power", 90, "above 0 and below 1. For 90% power"),
        ("closed", "no", "True or False"),
        ("out", "a\0b", "usable path"),
        ("times", [1, -1], "--at is -1"),
    ],
)
def test_bad_values_are_explained(name, value, words):
    with pytest.raises(InputError, match=words):
        check(name, value)


def test_numpy_numbers_can_be_saved(tmp_path):
    scenario = load_scenario("planning", {"participants.control": np.int32(50)})
    studies.generate(
        scenario, replicate=np.int64(2), month=np.int8(9), seed=np.uint8(3), out=tmp_path
    )
    saved = studies.load_result(tmp_path).provenance
    assert (saved.seed, saved.settings) == (3, {"replicate": 2, "month": 9})


@pytest.mark.parametrize(("name", "flag"), [("columns", "--column"), ("status_codes", "--status")])
def test_fits_errors_spell_an_argument_as_its_option(name, flag):
    with pytest.raises(InputError, match=f"^{flag} is 'x', but must be a mapping"):
        studies.fit("unread.csv", **{name: "x"})
