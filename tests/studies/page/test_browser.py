"""The page in a real browser. The tests share one server."""

import re
import shlex
from urllib.parse import urljoin

import pytest

from ascertain.studies import load_scenario, project, size
from ascertain.studies.output.closed import BANNER
from tests.studies.cli.test_shell import run, strict_json
from tests.studies.page.served import (
    PHONE,
    TABLET,
    answered,
    control,
    download,
    marked,
    pin,
)

pytest.importorskip("shiny")
POWER, SIMULATED = "#power-slot .power", "#power-slot .answer.simulated"


def advice(overrides, start="ordinary"):
    return project(load_scenario(start, overrides)).findings[0]


def is_in_sight(element):
    box = element.bounding_box()
    return 0 <= box["y"] <= element.page.viewport_size["height"] - box["height"]


@pytest.mark.slow
def test_a_trial_is_sized_from_an_icc_and_then_given_a_bias(open_tab):
    page, changed = open_tab(), {"clusters.icc": 0.03}
    pin(page)
    control(page, "clusters.icc").fill(".03")
    page.fill("#power", "0.85")
    sized = size(load_scenario("ordinary", changed), power=0.85, solve="clusters", reps=0)
    assert answered(page) == advice(changed)
    assert answered(page, "#size-slot .answer") == sized.findings[0]
    assert page.inner_text(".pinned .power") in advice({})
    assert "Clustering (ICC): 0.02 → 0.03" in page.inner_text(".changes")

    page.click("[data-use=size]")
    page.click("#details-tab")
    found = sized.table.iloc[-1]
    assert answered(page, POWER) == f"{found['power']:.1%}"
    assert control(page, "clusters.control").input_value() == str(found["clusters_control"])
    page.click("#undo")

    page.check("#bias")
    control(page, "bias.B").fill("1.25")
    changed |= {"bias.B": 1.25, "bias.P": 0.4, "bias.rho": 0.3}
    assert answered(page) == advice(changed)
    assert "Prefer the revised definition" in answered(page)
    assert page.inner_text(".unsound .false") in answered(page)


@pytest.mark.slow
def test_a_bad_value_is_marked_at_its_field_and_outlives_a_reload(open_tab):
    page = open_tab()
    page.click("#details-tab")
    good = answered(page, POWER)
    control(page, "risk_12_months.event").fill("25")
    assert marked(page, "risk_12_months.event").startswith("“The outcome” is 25, but")
    assert page.is_visible("#out-of-date")
    assert is_in_sight(control(page, "risk_12_months.event-mark"))
    assert page.inner_text(POWER) == good

    page.reload()
    assert "is 25, but" in marked(page, "risk_12_months.event")
    page.click("#pin")
    assert not page.is_visible("#unpin")
    control(page, "risk_12_months.event").fill("0.25")
    pin(page)  # before the mark has gone
    assert answered(page) == advice({"risk_12_months.event": 0.25})
    assert page.is_visible("#unpin")
    assert not page.is_visible("#out-of-date")
    assert not page.locator("[aria-invalid]").count()

    page.click("#further summary")
    page.fill("#text", "[effect]\nmonths = [0, 3]\nstrength = [0, 1]")
    page.reload()
    delayed = {"risk_12_months.event": 0.25, "effect": {"months": [0, 3], "strength": [0, 1]}}
    assert answered(page) == advice(delayed)


@pytest.mark.slow
def test_simulate_cancel_simulate_again_and_take_it_away(open_tab, tmp_path, monkeypatch):
    page, other = open_tab(), open_tab()
    page.click("#simulate-tab")
    page.uncheck("#clusters")
    page.fill("#reps", "0")
    assert "1 or more" in marked(page, "reps")
    page.fill("#reps", "3000000")
    page.click("#simulate")
    page.wait_for_selector("#progress[value]:not([value='0'])")
    control(page, "trial.hazard_ratio").fill("0.85")
    other.click("#details-tab")
    control(other, "trial.hazard_ratio").fill("0.7")
    assert answered(page) == advice({"clusters": None, "trial.hazard_ratio": 0.85})
    assert answered(other) == advice({"trial.hazard_ratio": 0.7})
    assert "for earlier inputs" in page.inner_text("#stage")
    assert not other.is_visible("#running")
    page.click("#cancel")

    page.fill("#reps", "60")
    page.click("#simulate")
    simulated = page.inner_text(SIMULATED)
    assert "60 replicates" in answered(page, "#simulate-slot")
    assert simulated not in page.inner_text("#simulate-slot")  # it is said once
    control(page, "trial.hazard_ratio").fill("0.8")
    assert not page.locator(".simulated:visible").count()  # without waiting for the server
    assert "have not been simulated" in answered(page, "#simulate-slot")
    control(page, "trial.hazard_ratio").fill("0.85")
    assert answered(page, SIMULATED) == simulated

    page.click("#take-tab")
    assert "The trial will" in answered(page, "blockquote")
    assert download(page, "scenario", tmp_path).name == "infections-in-nursing-homes.toml"
    monkeypatch.chdir(tmp_path)
    commands = [shlex.split(line)[1:] for line in page.locator(".command").all_inner_texts()]
    results = {words[0]: strict_json(run(*words, "--json")) for words in commands}
    assert list(results) == ["project", "size", "sweep", "validate"]
    assert results["validate"]["findings"][0] == simulated
    assert results["project"]["findings"][0] == page.text_content("#power-slot .answer + .answer")
    assert results["validate"]["protocol_paragraph"] == page.inner_text("blockquote")
    assert "60 replicates" in download(page, "simulated validate", tmp_path).read_text("utf-8")


def test_a_file_with_a_script_for_a_name_stays_text_and_closed(open_tab, tmp_path):
    page, name, file = open_tab(), "<script>alert(1)</script>", tmp_path / "mine.toml"
    page.click("#details-tab")
    file.write_text("[trial\n")
    page.set_input_files("#file", file)
    assert page.inner_text("#file-mark:not(:empty)").startswith("mine.toml is not valid TOML")

    changed = {"name": name, "closed": True, "outcomes.revised.label": "<img src=x>"}
    file.write_text(load_scenario("stride", changed).to_toml(), encoding="utf-16")
    page.set_input_files("#file", file)
    assert page.inner_text("#closed:visible") == BANNER
    assert answered(page) == advice(changed, "stride")
    assert (page.input_value("#name"), page.title()) == (name, f"{name} · Ascertain")
    pin(page)
    page.fill("#name", "Renamed")
    page.fill("#name", name + "!")
    assert "Pinned" in answered(page, ".changes")
    control(page, "trial.duration").fill("44")
    assert name in answered(page, ".changes")
    assert not page.locator("main script, .slot img").count()
    page.click("#take-tab")
    assert answered(page, "blockquote").startswith(f"{BANNER}\nThe trial will")
    assert page.inner_text(".command:has-text('--vary')").startswith(f"# {BANNER}\n")
    assert load_scenario(taken := download(page, "scenario", tmp_path)).settings.closed
    assert taken.read_text("utf-8").startswith(f"# {BANNER}\n")
    report = download(page, "project", tmp_path).read_text("utf-8")
    assert BANNER in report
    assert "<script" not in report


def test_a_browser_without_the_secret_gets_no_number(window_and_address):
    context, address = window_and_address
    with context.new_page() as page:
        assert page.goto(urljoin(address, "/")).status == 403
        assert "ascertain serve" in page.inner_text("body")
        assert not re.search(r"\d", page.inner_text("body"))


def test_the_banner_is_in_sight_on_a_phone_until_the_last_closed_number_goes(open_tab, tmp_path):
    page, file = open_tab(PHONE), tmp_path / "closed.toml"
    page.click("#details-tab")
    file.write_text(load_scenario("planning", {"closed": True}).to_toml(), encoding="utf-8")
    page.set_input_files("#file", file)
    page.wait_for_selector("#closed:visible")
    pin(page)
    page.click("#starts summary")
    page.click("[data-start='0']")
    assert answered(page) == advice({})
    control(page, "trial.duration").fill("")  # so that no fresh answer follows the unpinning
    marked(page, "trial.duration")
    page.click("#unpin")
    assert page.locator("#power-slot .pinned").count()
    assert page.evaluate("() => scrollY") > PHONE["height"]
    assert is_in_sight(page.locator("#closed:visible"))
    control(page, "trial.duration").fill("30")
    answered(page)
    assert not page.locator("#closed:visible, #power-slot .pinned").count()


def test_a_good_event_is_tested_upward_and_against_a_margin_below_1(open_tab):
    page = open_tab()
    page.click("#details-tab")
    for name, choice in {"event": "good", "recurrent": "false", "sides": "1"}.items():
        control(page, f"trial.{name}").select_option(choice)
    control(page, "trial.hazard_ratio").fill("1.3")
    good = {"trial.event": "good", "trial.recurrent": False, "trial.sides": 1}
    assert answered(page) == advice(good | {"trial.hazard_ratio": 1.3})
    assert "to find benefit" in page.inner_text(".figures")
    assert float(page.inner_text(POWER).rstrip("%")) > 50

    page.check("#arms")
    assert "power to find benefit" in answered(page)
    page.uncheck("#arms")
    page.check("#margin")
    control(page, "trial.hazard_ratio").fill("1")
    page.click("#curve-tab")
    assert answered(page) == advice(good | {"trial.hazard_ratio": 1, "trial.margin": 0.8})
    assert "to show non-inferiority" in page.inner_text(".figures")
    assert control(page, "low").get_attribute("placeholder") == "0.8"


@pytest.mark.slow
def test_it_works_by_keyboard_on_a_tablet(open_tab):
    def tab_to(name, key="Tab"):
        for _ in range(60):
            page.keyboard.press(key)
            if page.evaluate("() => document.activeElement.id") == name:
                return
        pytest.fail(f"The Tab key never reaches {name}.")

    page = open_tab(TABLET)
    tab_to("pin")
    page.keyboard.press("Enter")
    page.wait_for_selector("#power-slot .pinned")
    tab_to("margin", "Shift+Tab")
    page.keyboard.press("Space")
    tab_to("trial.hazard_ratio")
    page.keyboard.type("1")
    tab_to("size-tab")
    page.keyboard.press("ArrowRight")
    assert answered(page) == advice({"trial.margin": 1.3, "trial.hazard_ratio": 1})
    assert "non-inferiority" not in page.inner_text(".figures")  # the pinned one seeks benefit
    assert advice({}) in page.inner_text(".changes")
    tab_to("against")
    page.keyboard.type("Margin")
    assert "Margin (hazard ratio)" in answered(page, "#curve-slot figcaption")
    assert page.evaluate("() => document.querySelector('#curve-slot img').decode()") is None
    spilled = "all => all.filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.id)"
    assert page.locator("html, #draft, #answers, .card").evaluate_all(spilled) == []
    unnamed = "all => all.filter(e => !e.labels.length && !e.ariaLabel).map(e => e.id)"
    assert page.locator("form :is(input, select, textarea)").evaluate_all(unnamed) == []
