"""By default a command prints one screen, and starts with its answer."""

import textwrap

import pytest
from typer.main import get_command

from ascertain import studies
from ascertain.studies.cli import app, shell
from ascertain.studies.cli.tasks import TASKS
from ascertain.studies.defaults import BUILT_IN
from ascertain.studies.output.closed import BANNER
from tests.studies.cli.test_shell import run

LINES, COLUMNS = 40, 100
QUICK = "--reps 4 --jobs 1"
# Beside every projection, the scenarios on which each command says most.
COMMANDS = [
    *(f"project {name}" for name in BUILT_IN),
    *(f"validate {name} {QUICK}" for name in ("planning", "wedge")),
    *(f"size {name} --reps 0" for name in ("stride", "mortality", "crossover")),
    *(f"design-effect {name} --reps 0" for name in ("stride", "three_arms")),
    "project mortality --set looks.futility=0.2",
    "interval stride-stratified --draws 40",
    "sweep bed_nets --vary trial.alpha=0.01,0.05 --reps 0",
    f"looks planning {QUICK}",
    f"switch planning --month 18 {QUICK}",
]


def assert_one_screen(command, monkeypatch):
    show, results = shell._show, []
    monkeypatch.setattr(shell, "_show", lambda r, *more: results.append(r) or show(r, *more))
    done = run(*command.split())
    notes = [line for line in done.stderr.splitlines() if line.startswith("Note: ")]
    lines = done.stdout.splitlines() + [line for n in notes for line in textwrap.wrap(n, COLUMNS)]
    assert len(lines) <= LINES
    assert max(map(len, lines)) <= COLUMNS
    words, result = " ".join(done.stdout.removeprefix(BANNER).split()), results[0]
    assert words.startswith(" ".join(result.texts("alarm", "answer")))
    assert all(
        text in words for text in (*result.texts("caution"), result.banner.removeprefix(BANNER))
    )


@pytest.mark.parametrize("command", COMMANDS)
def test_a_plan_fits_on_one_screen(command, monkeypatch):
    assert_one_screen(command, monkeypatch)


def test_a_trials_data_fit_on_one_screen(tmp_path, monkeypatch):
    monkeypatch.setattr("ascertain.studies.output.folder._save_figure", lambda *_: b"<svg/>")
    for command in (
        f"generate planning --month 30 --out {tmp_path}",
        f"fit {tmp_path}/protocol.csv",
        f"interim {tmp_path} --draws 39",
        f"interim {tmp_path} --draws 39 --closed",
        f"analyse {tmp_path} --draws 39 --closed",
    ):
        assert_one_screen(command, monkeypatch)


def test_the_help_has_each_command_under_one_task():
    grouped = [name for names in TASKS.values() for name in names]
    assert sorted(grouped) == sorted(get_command(app).commands)
    assert "Plan it:\n  project " in run("--help").stdout


def test_the_version_is_that_which_results_record():
    recorded = studies.project("ordinary").provenance.versions["ascertain"]
    assert run("--version").stdout == f"ascertain {recorded}\n"


def test_project_gives_the_power_of_the_test_that_is_named():
    assert "for the cluster-robust Cox" in " ".join(
        run("project", "ordinary", "--analyses", "cox_robust").stdout.split()
    )


def test_the_power_that_leads_allows_for_planned_looks():
    scenario = studies.load_scenario("ordinary", {"looks.months": [12], "looks.futility": 0.3})
    overall = studies.looks(scenario, reps=2, jobs=1).tables["overall"].rows
    monitored = overall.set_index("model")["benefit"]["large_sample"]
    result = studies.project(scenario)
    assert monitored < 0.78  # it is 81% with no looks
    assert f"is {monitored:.1%} by" in result.findings[0]
    assert result.summary.power.startswith("No.")


def test_a_trial_in_days_closes_in_days():
    changes = {"trial.duration": "390 days", "trial.close_at_events": 500}
    result = studies.project(studies.load_scenario("mortality", changes))
    shown = result.tables["rows"].shown.set_index("Quantity")
    assert shown.loc["Days to the close", "Schoenfeld"] == "390.00"
