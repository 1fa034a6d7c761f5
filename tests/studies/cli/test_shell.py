import json
import os
import subprocess
import sys
from inspect import signature
from pathlib import Path

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from ascertain import studies
from ascertain.simulator import audit
from ascertain.studies.cli import app
from ascertain.studies.defaults import BUILT_IN
from ascertain.studies.running import RunOptions

COMMANDS = list(get_command(app).commands)


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def strict_json(result):
    return json.loads(result.stdout, parse_constant=pytest.fail)


@pytest.mark.parametrize("command", COMMANDS)
def test_each_commands_help_has_an_example(command):
    assert f"Example: ascertain {command}" in " ".join(run(command, "--help").stdout.split())


@pytest.mark.parametrize("command", [name for name in COMMANDS if name != "serve"])
def test_each_option_is_an_argument_of_the_study(command):
    taken = {*signature(getattr(studies, command.replace("-", "_"))).parameters}
    if "options" in taken:
        taken |= RunOptions.__annotations__.keys()
    given = {option.name for option in get_command(app).commands[command].params}
    assert given - {"json", "details", "set"} <= taken


def test_the_help_lists_every_built_in_scenario():
    assert ", ".join(BUILT_IN) in " ".join(run("size", "--help").stdout.split())


@pytest.mark.parametrize(("start", "study"), [("ordinary", "size"), ("stride", "validate")])
def test_new_suggests_the_first_study_to_run(tmp_path, start, study):
    file = tmp_path / "trial.toml"
    assert f"ascertain {study} {file}" in run("new", file, "--from", start).stdout


def test_validate_prints_its_answer_within_100_columns():
    result = run("validate", "--reps", 60, "--set", "clusters.control=5", "--details")
    assert result.exit_code == 0
    assert max(map(len, result.stdout.splitlines())) <= 100
    for words in ("Large sample", "one assumption at a time", "Prefer the", "lifelines"):
        assert words in result.stdout
    assert "variance inflation V" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "keys"),
    [
        (["validate", "--reps", 40], "paper large_sample simulated mcse agrees"),
        (["project", "--set", "bias.P=0"], "paper large_sample low high"),
    ],
)
def test_json_is_one_strict_object_with_the_promised_keys(arguments, keys):
    rows = strict_json(run(*arguments, "--json"))["rows"]
    assert all({"definition", "quantity", *keys.split()} <= row.keys() for row in rows)
    assert any(value is None for row in rows for value in row.values())


def test_generate_then_fit(tmp_path):
    written = strict_json(run("generate", "--replicate", 2, "--out", tmp_path, "--json"))
    assert sum(row["participants"] for row in written["rows"]) == 2 * 5451
    rows = strict_json(run("fit", tmp_path / "revised.csv", "--ties", "breslow", "--json"))["rows"]
    assert {"logrank", "cox_robust", "frailty_gamma", "fine_gray"} <= {r["method"] for r in rows}
    assert all({"coef", "se", "chisq", "p", "variance"} <= row.keys() for row in rows)


def test_a_failed_validation_exits_with_1(monkeypatch):
    monkeypatch.setattr(audit, "TOLERANCE", -1)
    result = run("validate", "planning", "--reps", 2, "--json")
    assert (result.exit_code, strict_json(result)["passed"]) == (1, False)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["validate", "--set", "risk_12_months.event=14.8"], "write 0.148"),
        (["validate", "--set", "bias.B"], "--set bias.B=1.2"),
        (["validate", "--reps", -5], "-5"),
        (["validate", "--jobs", 0], "jobs is 0"),
        (["project", "nothing.toml"], "neither a file nor a built-in"),
        (["fit", "nothing.csv"], "nothing.csv"),
        (["generate", "--out", "unused", "--month", 99], "at most trial.duration"),
        (["generate", "--out", "unused", "--replicate", -1], "0 or more"),
        (["project", "x" * 300], "name too long"),
        (["project", "--out", "x" * 300], "name too long"),
        (["project", "--set", "bias.B=" + "[" * 2000], "over 32 deep"),
        (["project", "--set", "bias.B=" + "9" * 5000], "over 100 digits"),
        (["project", "--set", "a." * 40_000 + "a=1"], "over 32 deep"),
        (["new", "unused.toml", "--from", "strife"], "Did you mean stride"),
    ],
)
def test_bad_input_exits_with_2_and_prints_no_result(arguments, words):
    result = run(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr


@pytest.mark.parametrize(
    ("argument", "unwanted"),
    [("--help", "numpy pandas numba"), ("project", "numba lifelines matplotlib")],
)
def test_help_and_project_do_not_load_the_compiler(argument, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "ascertain.studies.cli", argument]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.split("|")[-1].strip() for line in log.splitlines()}
    assert "typer" in loaded
    assert not loaded & set(unwanted.split())


@pytest.mark.parametrize(
    "text",
    [
        "a = " + "[" * 2000 + "]" * 2000,
        "a = " + "[" * 300 + "]" * 300,
        "format = " + "9" * 5000,
        "format = 0x" + "f" * 5000,
        "a." * 40_000 + "a = 1",
        "[" + '"a" . ' * 20_000 + "a]",
    ],
    ids=len,
)
def test_monstrous_toml_is_bad_input(text, tmp_path):
    (tmp_path / "a.toml").write_text(text)
    result = run("project", tmp_path / "a.toml")
    assert result.exit_code == 2
    assert "Check its" in result.stderr


def test_a_tilde_that_names_no_home_is_part_of_the_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run("new", "~results/a.toml").exit_code == 0
    assert run("project", "~results/a.toml", "--out", "~results").exit_code == 0
    assert (tmp_path / "~results" / "report.html").exists()


@pytest.mark.parametrize(
    ("fault", "status", "words"),
    [
        (ZeroDivisionError("by zero"), 3, "ZeroDivisionError: by zero"),
        (EOFError("ran out"), 3, "EOFError: ran out"),
        (MemoryError(), 3, "not enough memory"),
        (SystemExit(1), 3, "Aborted"),
        (KeyboardInterrupt(), 130, "Interrupted"),
    ],
)
def test_no_fault_passes_for_a_failed_validation(fault, status, words, monkeypatch):
    def fail(*arguments, **options):
        raise fault

    monkeypatch.setattr("ascertain.studies.project", fail)
    result = run("project")
    assert result.exit_code == status
    assert words in result.stderr


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("argument", ["--help", "project"])
def test_output_that_cannot_be_written_has_a_status_of_its_own(argument):
    command = [sys.executable, "-m", "ascertain.studies.cli", argument]
    unread, pipe = os.pipe()
    os.close(unread)
    with os.fdopen(pipe, "w") as closed, Path("/dev/full").open("w") as full:
        cut, refused = (
            subprocess.run(command, stdout=to, stderr=subprocess.PIPE, text=True, check=False)
            for to in (closed, full)
        )
    assert (cut.returncode, cut.stderr) == (141, "")
    assert (refused.returncode, refused.stderr.count("\n")) == (3, 1)
    assert "No space left" in refused.stderr
