"""In a real browser: what leaves the page is what it shows, and no work is lost."""

import re
import shlex
from base64 import b64decode

import pytest

from ascertain.studies import load_scenario, project, size
from tests.studies.cli.test_shell import run, strict_json
from tests.studies.page.served import (
    PHONE,
    answered,
    control,
    download,
    fill_in,
    marked,
    pin,
    served,
    simulate,
    start_from,
)

pytest.importorskip("shiny")
POWER, SIMULATED = "#power-slot .power", "#power-slot .simulated .power"
SMALL = {"clusters.control": 12, "clusters.intervention": 12, "clusters.size": 15}
NUMBER = re.compile(r"(?<![\w.])\d(?:[\d,]*\d)?(?:\.\d+)*")


@pytest.fixture(scope="module", autouse=True)
def one_core():
    """A pool takes longer to start than these few trials to run. The other files have the pool."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LOKY_MAX_CPU_COUNT", "1")
        yield


def typed(page, name):
    return float(control(page, name).input_value())


def open_file(page, folder, start, overrides):
    (file := folder / "given.toml").write_text(load_scenario(start, overrides).to_toml(), "utf-8")
    page.set_input_files("#file", file)
    page.wait_for_selector("#undo:visible")


def put_in_the_form(page, slot="size"):
    answered(page)
    page.click(f"[data-use={slot}]")
    answered(page)


def taken(page, folder, monkeypatch):
    """The paragraph, and the results of the commands, run beside the downloaded scenario."""
    page.click("#take-tab")
    paragraph = answered(page, "blockquote")
    download(page, "scenario", folder)
    monkeypatch.chdir(folder)
    commands = [shlex.split(line)[1:] for line in page.locator(".command").all_inner_texts()]
    wanted = (words for words in commands if words[0] != "sweep")
    return paragraph, {words[0]: strict_json(run(*words, "--json")) for words in wanted}


def check_every_number(page, paragraph, folder):
    """Of a trial like `ordinary`. Those that are worked out come from a scenario made here."""
    keys = page.locator("#draft .field:visible input").evaluate_all("all => all.map(e => e.id)")
    form = {key: typed(page, key) for key in keys if control(page, key).input_value()}
    clusters, mean, cv, icc = (form[f"clusters.{k}"] for k in ("control", "size", "size_cv", "icc"))
    own = {key: int(value) if value.is_integer() else value for key, value in form.items()}
    result = project(load_scenario("ordinary", own))
    risks, values = result.tables["absolute"].rows.iloc[0], result.table.set_index("quantity")
    values, people = values["large_sample"], round(clusters * mean)
    quoted = [form[f"risk_12_months.{key}"] for key in ("event", "death", "withdrawal")]
    expected = [
        *(clusters, 2 * clusters, people, 2 * people, mean, cv),
        *(form[f"trial.{key}"] for key in ("enrollment", "follow_up", "duration", "hazard_ratio")),
        *(n for risk in quoted for n in (12, 100 * risk)),
        *(risks["at"], 100 * risks["risk_control"], 100 * risks["risk_intervention"]),
        *(-100 * risks["risk_difference"], -(-risks["number_needed"] // 1)),
        *(form["clusters.icc_months"], icc, values["design_effect"]),
        *(1, 1, 1, 1 + ((1 + cv**2) * mean - 1) * icc, 0.05),
    ]  # fmt: skip
    design, _, rest = paragraph.partition("two-sided at 0.05.")
    found = [number.replace(",", "") for number in NUMBER.findall(design + " 0.05")]
    assert len(found) == len(expected), found
    for text, value in zip(found, expected, strict=True):
        assert float(text) == pytest.approx(value, abs=0.51 * 10 ** -len(text.partition(".")[2]))
    assert f"About {values['events_control'] + values['events_intervention']:,.0f} events" in rest
    assert paragraph.partition(" We assume")[0] in " ".join(
        download(page, "project", folder).read_text("utf-8").split()
    )
    return rest


def test_the_paragraph_is_for_the_form_and_not_for_the_size_beside_it(open_tab, tmp_path):
    page = open_tab()
    fill_in(page, {"clusters.control": 21, "clusters.intervention": 21, "trial.hazard_ratio": 0.72})
    assert "Plan for 21 " not in answered(page, "#size-slot .answer")
    page.click("#take-tab")
    rest = check_every_number(page, answered(page, "blockquote"), tmp_path)
    power, null = page.inner_text(POWER), page.inner_text("#power-slot .false")
    assert re.findall(r"[\d.]+%", rest) == [power, null]


def test_a_simulated_size_goes_into_the_form_and_outlasts_a_name_and_a_reload(
    open_tab, tmp_path, monkeypatch
):
    page = open_tab()
    fill_in(page, SMALL | {"trial.hazard_ratio": 0.5, "solve": "participants", "power": 0.85})
    simulate(page, "size", 100)
    said = answered(page, "#simulate-slot .answer")
    put_in_the_form(page, "simulate")
    assert typed(page, "clusters.size") != 15
    page.fill("#name", "Renamed")
    page.reload()
    assert answered(page, "#simulate-slot .answer") == said
    assert page.inner_text("#simulate-why") == "The form has this size."

    paragraph, results = taken(page, tmp_path, monkeypatch)
    rest = check_every_number(page, paragraph, tmp_path)
    assert re.search(r"that effect is ([\d.]+%)", rest)[1] in said
    assert results["size"]["findings"][0] == said
    assert results["size"]["protocol_paragraph"] == paragraph
    assert (tmp_path / "renamed.toml").exists()


def test_the_simulation_shown_is_the_one_taken_and_one_under_way_outlasts_a_reload(open_tab):
    page = open_tab()
    page.click("#simulate-tab")
    fill_in(page, SMALL)
    simulate(page, "validate", 40)
    first = answered(page, SIMULATED)
    page.fill("#reps", "50")
    page.click("#simulate")
    page.reload()
    page.wait_for_selector("#simulate-slot .note:has-text('50 replicates')")
    page.fill("#reps", "40")
    page.click("#take-tab")
    assert f"is {first.split('%')[0]}%" in answered(page, "blockquote")
    assert "--reps 40 " in page.inner_text(".command:has-text('validate')")
    assert page.inner_text(SIMULATED) == first


def test_the_scale_is_in_sight_and_forms_that_look_alike_agree(open_tab, tmp_path):
    page, unit = open_tab(), "clusters.icc-unit"
    page.click("#details-tab")
    fill_in(page, {unit: "clusters.frailty_variance", "clusters.icc": 0.3})
    marginal = answered(page)
    assert control(page, "trial.scale").input_value() == "marginal"
    changes = {"clusters.frailty_variance": 0.3, "trial.scale": "conditional"}
    open_file(page, tmp_path, "ordinary", changes)
    assert answered(page) == project(load_scenario("ordinary", changes)).findings[0] != marginal
    assert control(page, "trial.scale").input_value() == "conditional"
    fill_in(page, {"trial.scale": "marginal"})
    assert answered(page) == marginal


def test_a_solved_length_gives_the_power_that_it_promised(open_tab, tmp_path):
    page = open_tab()
    fill_in(page, {"trial.follow_up": "", "clusters.icc": 0.08, "trial.hazard_ratio": 0.65})
    fill_in(page, {"solve": "duration", "power": 0.6})
    promised = re.search(r"is then ([\d.]+%)", answered(page, "#size-slot .answer"))[1]
    put_in_the_form(page)
    assert page.inner_text(POWER) == promised
    assert page.inner_text("#undo-text") == "Changed in the form: True effect, Whole trial."


def test_fewer_clusters_are_no_larger_unless_the_page_says_so(open_tab, tmp_path):
    page = open_tab()
    fill_in(page, {"clusters.control": 10, "clusters.intervention": 10})
    page.click("#take-tab")
    assert "600 participants an arm" in answered(page, "blockquote")
    control(page, "clusters.size").fill("")
    assert "150.0 people on average" in answered(page, "#power-slot .notices")
    assert typed(page, "participants.control") == 1500


def test_a_prior_in_sight_is_downloaded_and_help_follows_the_unit(open_tab, tmp_path):
    page = open_tab()
    page.click("#details-tab")
    open_file(page, tmp_path, "planning", {"evidence.hazard_ratio": [0.65, 0.98]})
    fill_in(page, {"trial.hazard_ratio": 0.78})
    assert page.inner_text("[id='bias.B-help']").startswith("B = 1.1")
    fill_in(page, {"bias.B-unit": "bias.noticed", "bias.B": 0.2})
    assert page.inner_text("[id='bias.B-help']").startswith("0.2: a fifth")
    page.click("#take-tab")
    answered(page)
    settings = load_scenario(download(page, "scenario", tmp_path)).settings
    assert list(settings.evidence.hazard_ratio) == [0.65, 0.98]
    assert (settings.trial.hazard_ratio, settings.bias.noticed, settings.bias.B) == (
        0.78,
        0.2,
        None,
    )


def test_pinning_a_bad_value_keeps_the_good_pin(open_tab):
    page = open_tab()
    page.click("#details-tab")
    pin(page)
    good = answered(page, ".pinned .power")
    control(page, "trial.hazard_ratio").fill("-1")
    page.click("#pin")  # before the mark has come
    page.wait_for_selector("#undo-text:has-text('Nothing was pinned')")
    control(page, "trial.hazard_ratio").fill("0.7")
    assert answered(page, ".pinned .power") == good != page.inner_text(POWER)


def test_it_saves_with_the_server_stopped_and_shows_a_file_edited_since(
    window_and_address, tmp_path
):
    context, file = window_and_address[0], tmp_path / "mine.toml"
    file.write_text(load_scenario("planning").to_toml(), "utf-8")
    with context.new_page() as page:
        with served(file) as (_, address):
            page.goto(address)
            page.click("#details-tab")
            fill_in(page, {"trial.duration": 44})
            answered(page)
        page.wait_for_selector("#stopped:visible")
        with page.expect_download() as saved:
            page.click("#rescue")
        assert load_scenario(saved.value.path()).design.duration == 44

        file.write_text(load_scenario("planning", {"trial.duration": 50}).to_toml(), "utf-8")
        with served(file, port=re.search(r":(\d+)/", address)[1]) as (_, address):
            page.goto(address)
            answered(page)
            assert typed(page, "trial.duration") == 50
            page.click("#undo")
            assert typed(page, "trial.duration") == 44


def test_it_names_no_option_and_explains_what_is_missing(open_tab):
    page = open_tab()
    fill_in(page, {"solve": "participants", "power": 0.999})
    assert "changing the number of clusters" in answered(page, "#size-slot")
    assert page.inner_text("#size-why") == "No size was found."
    assert "--" not in page.inner_text("#answers")

    page.click("#further summary")
    page.fill("#text", '[analysis]\nmethod = "frailty_gamma"')
    assert "--" not in answered(page, "#answers")
    page.click("#curve-tab")
    assert "There is no curve" in answered(page, "#curve-slot")
    assert not page.locator("#curve-slot img").count()
    page.fill("#high", "0.1")
    page.wait_for_selector("#curve-panel .mark:has-text('“To” is 0.1')")


def test_ticking_bias_never_breaks_a_valid_form(open_tab):
    page = open_tab()
    page.click("#details-tab")
    for start in ("28-day mortality", "A stepped wedge", "Three arms"):
        start_from(page, start)
        page.check("#bias")
        assert "definition" in answered(page), start
        assert not page.locator("[aria-invalid]").count(), start


def test_times_keep_their_units_and_have_a_curve_that_a_phone_can_read(open_tab):
    page = open_tab(PHONE)
    start_from(page, "28-day mortality")
    assert control(page, "trial.follow_up").input_value() == "28"
    assert control(page, "trial.follow_up-unit").input_value() == "days"
    control(page, "trial.follow_up").fill("6 weeks")
    page.click("#curve-tab")
    assert control(page, "trial.follow_up").input_value() == "6"
    fill_in(page, {"departures": True, "departures.contamination": 0.1})
    changes = {"trial.follow_up": "6 weeks", "departures.contamination": 0.1}
    assert answered(page) == project(load_scenario("mortality", changes)).findings[0]
    fill_in(page, {"against": "trial.follow_up"})
    assert "Follow-up (weeks)" in answered(page, "#curve-slot figcaption")

    chart = page.locator("#curve-slot img")
    svg = b64decode(chart.get_attribute("src").partition(",")[2]).decode()
    assert chart.bounding_box()["width"] >= float(re.search(r'width="([\d.]+)pt"', svg)[1])
    spilled = "all => all.filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.outerHTML)"
    assert page.locator("html, #draft, .card, .table, [role=tablist]").evaluate_all(spilled) == []
    control(page, "trial.enrollment").fill("2")
    assert "“Whole trial”" in marked(page, "trial.enrollment")


def test_the_size_chart_is_not_squashed_by_an_outcome_that_needs_far_more():
    result = size(load_scenario("planning", {"bias.B": 1.5}), reps=0)
    sizes = result.table["participants"].dropna()
    assert result.charts["power"].data["participants"].max() < 5 * sizes.min() < sizes.max()


WEDGE = {
    "schedule": True,
    "schedule.sequences": "0111, 0011, 0001",
    "schedule.period": "8 weeks",
    "schedule.trend": "1 1 0.9 0.8",
    "clusters.count": 9,
    "trial.hazard_ratio": 0.5,
}
WEDGE_FILE = """
trial = {hazard_ratio = 0.5, follow_up = 24, event = "bad"}
schedule = {period = "8 weeks", sequences = ["0111", "0011", "0001"], trend = [1, 1, 0.9, 0.8]}
clusters = {count = 9, size = 30, size_cv = 0.4, icc = 0.02, icc_months = 12, autocorrelation = 0.8}
"""
ARMS = {"arms": True, "arms.1.name": "calls", "arms.1.hazard_ratio": 0.6, "arms.2.name": "visits"}
ARMS |= {"arms.2.hazard_ratio": 0.5, "arms.2.clusters": 8, "clusters.control": 10}
ARMS_FILE = """
trial = {duration = 30, enrollment = 6, follow_up = 24, event = "bad"}
arms = {calls = {hazard_ratio = 0.6}, visits = {hazard_ratio = 0.5, clusters = 8}}
clusters = {control = 10, size = 30, size_cv = 0.4, icc = 0.02, icc_months = 12}
"""


@pytest.mark.parametrize(
    ("values", "text"), [(WEDGE, WEDGE_FILE), (ARMS, ARMS_FILE)], ids=["wedge", "three arms"]
)
def test_a_design_made_in_the_form_has_the_command_lines_numbers(open_tab, tmp_path, values, text):
    def by_command(study, *options):
        return strict_json(run(study, file, *options, "--json"))

    risks = "risk_12_months = {event = 0.3, death = 0.25, withdrawal = 0.05}"
    (file := tmp_path / "by-hand.toml").write_text(text + risks, "utf-8")
    page = open_tab()
    fill_in(page, values | {"clusters.size": 30})
    assert answered(page) == by_command("project")["findings"][0]
    assert page.inner_text(POWER) in answered(page)
    sized = by_command("size", "--solve", "clusters", "--reps", 0)["findings"][0]
    assert answered(page, "#size-slot .answer") == sized
    assert page.locator("#schedule-slot img:visible").count() == ("schedule" in values)

    simulate(page, "validate", 40)
    validated = by_command("validate", "--reps", 40, "--jobs", 1)
    assert answered(page, "#power-slot .answer.simulated") in validated["findings"]
    page.click("#curve-tab")
    assert "Power against" in answered(page, "#curve-slot figcaption")
    page.click("#size-tab")
    put_in_the_form(page)
    assert page.inner_text(POWER) in sized
