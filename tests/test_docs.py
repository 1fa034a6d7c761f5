"""The docs' commands work, their links lead somewhere, and they list all that is public."""

import re
from itertools import pairwise

import pytest
from typer.main import get_command

from ascertain import analytic, studies
from ascertain.studies.cli import app
from ascertain.studies.inputs.scenario.schema import Settings
from tests.manual import ROOT, STEP, answer_to, commands_of, save_files

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
COMMANDS = get_command(app).commands
CUT_DOWN = {"--reps": "10", "--draws": "200"}


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text_of(page), re.DOTALL | re.MULTILINE)


def flags_of(command):
    return {flag for option in COMMANDS[command].params for flag in option.opts if "--" in flag}


def is_by_formula(words):
    return words[0] == "project" or ("--reps", "0") in pairwise(words)


def cut_down(words):
    flags = CUT_DOWN.keys() & flags_of(words[0]) - ({"--reps"} if is_by_formula(words) else set())
    return words + [word for flag in flags for word in (flag, CUT_DOWN[flag])]  # the last counts


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "sh")], ids=lambda p: p.name)
def test_a_pages_commands_run_in_order_and_formulas_answer_as_quoted(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_files(text_of(page))
    for step in STEP.finditer(text_of(page)):
        for words in commands_of(step):
            answer = answer_to(cut_down(words))
        if step["quoted"] and is_by_formula(words):
            assert answer == step["quoted"], "python -m tests.manual remakes it"


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_a_pages_python_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("".join(blocks(page, "python")), {})


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(linked), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}


def test_the_readme_links_every_page():
    assert [p.name for p in PAGES[1:] if f"(docs/{p.name})" not in text_of("README.md")] == []


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_and_flag_is_documented(command):
    assert f"| `{command}" in text_of("docs/commands.md")
    everything = "".join(map(text_of, PAGES))
    assert [flag for flag in flags_of(command) if flag not in everything] == []


@pytest.mark.parametrize("package", [analytic, studies])
def test_every_public_name_exists_and_is_documented(package):
    for name in package.__all__:
        assert callable(getattr(package, name))
        assert re.search(rf"`{name}[`(]", text_of("docs/python.md")), name


def test_every_scenario_key_is_documented():
    sections = Settings.model_json_schema()["$defs"].values()
    text = "".join(text_of(f"docs/{page}.md") for page in ("scenarios", "planning", "designs"))
    keys = {key for section in sections for key in section["properties"]}
    assert [key for key in keys if not re.search(rf"[`.]{key}\b", text)] == []


def test_the_readme_quotes_the_formulas_for_stride():
    rows = studies.project("stride").tables["definitions"].rows
    paper, *_, ours = rows[rows["definition"] == "protocol"].itertuples()
    text = " ".join(text_of("README.md").split())
    assert f"has {ours.power:.0%} power, not {paper.power:.0%}." in text
    assert f"true null {ours.rejection_at_H1:.0%} of the time" in text
