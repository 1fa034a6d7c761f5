"""Progress, what B assumes, and the closed report's effect, from tables on disk."""

from dataclasses import replace
from datetime import date, timedelta
from math import log, sqrt

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

from ascertain.analytic.design_effect import with_frailty_variance
from ascertain.analytic.large_sample.values import large_sample
from ascertain.simulator.generator import generate_trial
from ascertain.studies import (
    InputError,
    generate,
    interim,
    interval,
    load_scenario,
    project,
    size,
    switch,
)
from ascertain.studies.answers.words.bias_assumption import equivalent_effect_ratio
from ascertain.studies.inputs.snapshot.simulated import snapshot_of
from ascertain.studies.questions.interim.progress import Progress
from ascertain.studies.questions.interim.reading import Reading
from tests.analytic.snapshot.examples import PLAN, UNCLUSTERED, snapshot
from tests.snapshots import planned, write_snapshot

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def report(folder, tables, more_map="", **options):
    write_snapshot(folder, tables)
    with (folder / "trial.toml").open("a", encoding="utf-8") as file:
        file.write(more_map)
    return interim(folder, draws=99, **options)


def by(result, table, *keys):
    return result.tables[table].rows.set_index(list(keys)).sort_index()


def test_a_slow_trial_is_warned_and_the_remedies_restore_its_power(tmp_path):
    slow = snapshot({"trial.enrollment": 50, "trial.duration": 50, "evidence": None}, month=18)
    result = report(tmp_path, planned(slow, **PLAN))
    (tmp_path / "blinded.toml").write_text(result.details["blinded_scenario"], encoding="utf-8")
    assert result.findings[0].startswith("The trial is behind its plan, and is underpowered.")
    courses = by(result, "courses", "definition", "course").loc["revised"]
    assert courses.loc["pace", "people"] == approx(5451 * 40 / 50, rel=4 / sqrt(650))
    assert courses.loc["stop_on_time", "power"] < courses.loc["pace", "power"] < 0.8

    # The same trials, described afresh from the blinded scenario file.
    for course in ("planned", "pace", "longer"):
        row = courses.loc[course]
        changes = {"trial.enrollment": row["enrollment"], "trial.duration": row["duration"]}
        for arm, share in (("control", 2649 / 5451), ("intervention", 2802 / 5451)):
            changes[f"participants.{arm}"] = round(share * row["people"])
        again = load_scenario(tmp_path / "blinded.toml", changes)
        most, least = (
            large_sample(with_frailty_variance(again.to_trial(), variance), "revised")
            .rejections("corrected")
            .benefit
            for variance in again.settings.evidence.frailty_variance
        )
        assert least < row["power"] < most  # an average over the variances that are likely
    shown = by(result, "rows", "definition", "quantity").loc[("revised", "power_test"), "estimate"]
    assert courses.loc["planned", "power"] == approx(shown.item(), abs=1e-3)
    assert courses.loc[["longer", "larger"], "power"].tolist() == approx([0.81, 0.81], abs=0.011)


def test_a_blinded_committee_can_use_the_blinded_scenario(tmp_path):
    result = report(tmp_path, snapshot(), out=tmp_path / "out")
    assert not result.details["enrollment"]["behind"]
    file = tmp_path / "out" / "blinded-scenario.toml"
    answers = size(file, reps=0), interval(file, draws=50), switch(file, month=30, reps=2, jobs=1)
    assert not any(answer.banner for answer in answers)
    assert load_scenario(file).estimates.B == approx(result.table["estimate"][0], abs=0.01)


def test_unequal_effects_are_offered_in_place_of_bias(tmp_path):
    # With ρ = 1/4, halving category 3 leaves category 2 a share of 1/(1 + 3/2): B = 1.6.
    assert equivalent_effect_ratio(1.6, 0.25) == approx(0.5)
    tables = snapshot({"bias.B": 1, "types.2c.hazard_ratio": 0.4, "evidence": None}, month=35)
    text = " ".join(report(tmp_path, tables).findings)
    assert "Bias and unequal effects cannot be told apart" in text
    low, high = text.split("category 3 were")[1].split("interval ")[1].split(")")[0].split(" to ")
    assert float(low) < 0.4 / 0.8 < float(high) < 1


def test_the_closed_report_takes_its_boundary_and_conditional_power_from_the_plan(tmp_path):
    tables = snapshot(UNCLUSTERED | {"evidence": None, "trial.hazard_ratio": 0.95})
    looks = "[looks]\nfinal_events = { revised = 900 }\nearlier_events = { revised = [90] }\n"
    result = report(tmp_path, planned(tables, **PLAN), looks, closed=True)
    row = by(result, "effect", "definition").loc["revised"]
    t = (row["events_control"] + row["events_intervention"]) / 900
    earlier, now, last = by(result, "boundaries", "definition").loc["revised"]["critical"]
    # The first look spent next to nothing, so this one's boundary is its own spending's.
    assert earlier > 6
    assert now == row["critical"] == approx(norm.isf(2 * norm.sf(norm.isf(0.0125) / sqrt(t))), 1e-4)
    drifts = -log(0.8) * sqrt(row["information"] / t), -row["z"] / sqrt(t)
    by_hand = [norm.sf((last + row["z"] * sqrt(t) - d * (1 - t)) / sqrt(1 - t)) for d in drifts]
    assert [row["conditional_power"], row["conditional_power_trend"]] == approx(by_hand, abs=2e-3)
    assert sum("no monitoring plan for the protocol" in n for n in result.notices) == 1


def test_a_finished_trial_with_no_effect_is_not_said_to_have_power(tmp_path):
    tables = planned(snapshot({"trial.hazard_ratio": 1, "bias.B": 1}, month=40), **PLAN)
    closed = report(tmp_path, tables, closed=True)
    assert closed.findings[0].startswith("The trial shows no clear difference")
    assert closed.tables["effect"].rows["critical"].tolist() == approx([1.96, 1.96], abs=1e-3)
    short = report(tmp_path, planned(tables, target_control=4000)).findings[0]
    assert short.startswith("The trial has closed short of its target.")
    assert "its design, not its result" in short


def test_a_well_powered_trial_is_not_called_underpowered_on_its_first_events(tmp_path):
    generate("mortality", month="14 days", out=tmp_path)
    result = interim(tmp_path, draws=99)
    assert result.findings[0].startswith("The trial has too few data yet to judge its power.")
    assert "more clusters" not in result.findings[0]
    assert result.summary.power == "Too early to say."


def test_a_borderline_power_with_a_wide_interval_asks_for_no_change(tmp_path, monkeypatch):
    monkeypatch.setattr(Reading, "standing", "borderline")
    generate("mortality", month="14 days", out=tmp_path)
    assert "Keep to the plan" in interim(tmp_path, draws=99).findings[0]


def test_power_that_the_data_leave_on_either_side_of_enough_is_borderline(tmp_path):
    def planned_for(H):
        return report(tmp_path / str(H), planned(snapshot(), hazard_ratio=H))

    # The drift is in proportion to ln H, which gives the effect that has 80% power.
    power = by(planned_for(0.8), "courses", "definition", "course").loc[
        ("revised", "pace"), "power"
    ]
    edge = float(0.8 ** ((1.96 + norm.ppf(0.8)) / (1.96 + norm.ppf(power))))
    found = list(map(planned_for, (0.7, edge, 0.9)))
    assert [r.summary.power.split(".")[0] for r in found] == ["Yes", "Borderline", "No"]
    for result, words in zip(found, ("is on course", "may fall", "is underpowered"), strict=True):
        assert result.findings[0].startswith(f"The trial {words}")
        assert "Prefer the revised" in result.findings[0]


@pytest.mark.parametrize(
    ("H", "B", "primary", "verdict"),
    [
        (0.5, 1.0, "revised", "The board should consider stopping for benefit."),
        (1.6, 1.0, "revised", "The board should consider stopping for harm."),
        (1.0, 0.2, "protocol", "Only an outcome that is open to bias calls for a stop"),
        (1.0, 3.0, "protocol", "Only an outcome that is open to bias calls for a stop"),
    ],
)
def test_the_closed_report_leads_with_what_to_do_by_the_primary_outcome(
    H, B, primary, verdict, tmp_path
):
    tables = snapshot({"trial.hazard_ratio": H, "bias.B": B, "evidence": None}, month=30)
    named = f'[analysis]\noutcome = "{primary}"\n'
    result = report(tmp_path, planned(tables, **PLAN), named, closed=True)
    assert result.findings[0].startswith(verdict)
    assert f"so far under the {primary} definition" in result.summary.answer[0]
    # A board that knows the effect must not be told to change the outcome.
    assert "Prefer" not in " ".join(result.findings)


def test_a_bias_against_the_intervention_is_not_blamed_for_a_benefit(tmp_path):
    tables = snapshot({"trial.hazard_ratio": 0.5, "bias.B": 1.6, "evidence": None}, month=30)
    lead = report(tmp_path, planned(tables, **PLAN), closed=True).findings[0]
    assert lead.count("stopping boundary for benefit") == 2
    assert "bias could be the cause" not in lead


def test_whole_months_follow_the_calendar():
    # 12 × 30.4375 days from 1 January 2020 is still in that leap year.
    start = date(2020, 1, 1)
    tables = replace(snapshot(), month=731 / 30.4375, lock_date=start + timedelta(731))
    progress = Progress(tables, None, {}, None)
    assert [progress.when(m) for m in (12, 37)] == ["January 2021", "February 2023"]


def test_an_ordinary_trial_is_monitored_too(tmp_path):
    scenario = load_scenario("ordinary")
    tables = snapshot_of(
        scenario, generate_trial(scenario.to_trial(), np.random.default_rng(0)).cut(15)
    )
    opened = report(tmp_path, tables, out=tmp_path / "open")
    closed = interim(tmp_path, closed=True, draws=99)
    truth = by(project(scenario), "rows", "quantity")["large_sample"]
    events = truth["events_control"] + truth["events_intervention"]
    for result in (opened, closed):
        assert result.tables["events"].rows["at_close"][0] == approx(events, rel=4 / sqrt(450))
        assert not any(word in " ".join(result.findings) for word in ("bias", "–", "nan"))
    assert load_scenario(tmp_path / "open" / "blinded-scenario.toml").design.bias is None


@pytest.mark.parametrize(
    ("looks", "message"),
    [
        ("earlier_events = { revised = [90] }", "needs final_events.revised"),
        ("final_events = { revized = 900 }", "no outcome"),
        ("final_events = { revised = 900 }\nearlier_events = { revised = [90, 80] }", "and rise"),
        ("final_events = { revised = 900 }\nearlier_events = { revised = [890] }", "no more than"),
    ],
)
def test_a_plan_that_cannot_be_followed_is_refused(looks, message, tmp_path):
    with pytest.raises(InputError, match=message):
        report(tmp_path, snapshot(), f"[looks]\n{looks}\n", closed=True)
