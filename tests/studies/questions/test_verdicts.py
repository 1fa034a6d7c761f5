"""The closed and final reports' verdicts: their direction, their timing, and when there is none."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from ascertain.analytic.snapshot.tables import Adjudication
from ascertain.simulator.batches import replicate_rng
from ascertain.simulator.generator import generate_trial
from ascertain.studies import InputError, analyse, generate, interim, load_scenario
from ascertain.studies.answers.rules.looks_taken import has_reached_close
from ascertain.studies.inputs.snapshot.read import read_snapshot
from ascertain.studies.inputs.snapshot.simulated import snapshot_of
from tests.analytic.snapshot.examples import PLAN, keep_events, snapshot, with_events, with_people
from tests.snapshots import plan_of, planned, write_snapshot

TRIAL = {
    "trial": {"duration": 24, "enrollment": 6, "hazard_ratio": 0.7, "event": "bad"},
    "participants": {"control": 880, "intervention": 880},
    "clusters": {"control": 22, "intervention": 22, "frailty_variance": 0.01},
    "risk_12_months": {"event": 0.3},
}
LOOKS = "[looks]\nfinal_events.primary = 750\n"
FUTILE = "Success is unlikely, so the board should consider stopping for futility"
DAY = 1 / 30.4375


@cache
def trial(truth, month=24):
    scenario = load_scenario(TRIAL, {"trial.hazard_ratio": truth})
    history = generate_trial(scenario.to_trial(), replicate_rng(1, 0)).cut(month)
    return planned(snapshot_of(scenario, history), hazard_ratio=0.7)


def mirrored(tables, event="good"):
    plan = tables.design
    return planned(
        with_people(tables, arm=1 - tables.people.arm),
        event=event,
        hazard_ratio=1 / plan.hazard_ratio,
        margin=plan.hypothesis.margin and 1 / plan.hypothesis.margin,
        target_control=plan.clusters.people_by_arm[1],
        target_intervention=plan.clusters.people_by_arm[0],
    )


def with_pending(tables, share):
    """That share of the intervention arm's people await all their verdicts."""
    events = tables.events
    waits = (tables.people.arm[events.person] == 1) & (events.person % 10 < 10 * share)
    verdicts = np.where(waits, Adjudication.PENDING, events.adjudication)
    return with_events(tables, adjudication=verdicts)


def with_lost_contact(tables):
    """Half of the controls who have an event were last contacted some days before it."""
    events, follow_up = tables.events, tables.people.follow_up.copy()
    lost = (tables.people.arm[events.person] == 0) & (events.person % 2 == 0)
    np.minimum.at(follow_up, events.person[lost], np.maximum(events.time[lost] - 3 * DAY, 0))
    return with_people(tables, follow_up=follow_up)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    def saved(tables, more_map=""):
        write_snapshot(folder := tmp_path_factory.mktemp("trial"), tables)
        with (folder / "trial.toml").open("a", encoding="utf-8") as file:
            file.write(more_map)
        return folder

    return saved


def closed(folder):
    return interim(folder, closed=True, draws=39)


def all_words(result):
    tables = (f"{t.title} {t.note} {t.shown.to_string()}" for t in result.tables.values())
    captions = (chart.caption for chart in result.charts.values())
    return " ".join([*result.findings, str(result.summary), *tables, *captions])


@settings(max_examples=12)
@given(
    truth=st.sampled_from([0.6, 1.0, 1.5]),
    hoped=st.sampled_from([0.7, 1.0, 1.4]),
    margin=st.sampled_from([None, 0.9, 1.3]),
    sides=st.sampled_from([1, 2]),
    pending=st.sampled_from([0, 0.5]),
)
def test_every_final_verdict_has_its_mirror_image(saved, truth, hoped, margin, sides, pending):
    bad = planned(trial(truth), hazard_ratio=hoped, margin=margin, sides=sides)
    bad = with_pending(bad, pending)
    ours, theirs = analyse(saved(bad)), analyse(saved(mirrored(bad)))
    assert theirs.details["conclusions"] == ours.details["conclusions"]
    assert theirs.findings[0].split("(")[0] == ours.findings[0].split("(")[0]
    assert theirs.summary.power.split(":")[0] == ours.summary.power.split(":")[0]
    assert list(theirs.table["low"]) == approx(list(1 / ours.table["high"]), rel=1e-5)
    for p in ("p", "p_one_sided"):
        assert list(theirs.table[p]) == approx(list(ours.table[p]), abs=1e-5, nan_ok=True)


@pytest.mark.parametrize(
    ("truth", "month", "plan", "verdict"),
    [
        (0.5, 15, {}, "The board should consider stopping for benefit."),
        (1.8, 12, {}, "The board should consider stopping for harm."),
        (1.8, 12, {"sides": 1}, f"{FUTILE}, with an interval wholly on the side of harm."),
        (1.8, 24, {"margin": 1.3}, "The trial does not show non-inferiority, with an interval wh"),
        (0.7, 15, {"margin": 1.3}, "The board should consider stopping for non-inferiority."),
        (0.7, 6, {}, "These data give no reason to stop the trial."),
        (0.5, 24, {"margin": 0.9}, "The trial shows superiority by the margin."),
    ],
)
def test_every_advice_to_the_board_has_its_mirror_image(saved, truth, month, plan, verdict):
    bad = planned(trial(truth, month), **plan)
    results = closed(saved(bad, LOOKS)), closed(saved(mirrored(bad), LOOKS))
    assert all(result.findings[0].startswith(verdict) for result in results)
    ours, theirs = (result.tables["effect"].rows.iloc[0] for result in results)
    assert (theirs["z"], theirs["critical"]) == approx((-ours["z"], ours["critical"]), rel=1e-5)
    assert theirs["crossed"] == ours["crossed"]


def test_events_in_one_arm_only_are_not_called_too_few(saved):
    tables = trial(0.7, 6)
    tables = keep_events(tables, tables.people.arm[tables.events.person] == 1)
    folder, people = saved(tables), np.unique(tables.events.person).size
    with pytest.raises(InputError, match="All the outcomes are in one arm"):
        closed(folder)
    (answer,) = analyse(folder, closed=True).texts("answer")
    assert answer.endswith(f"It had {people} first events with the intervention and 0 without.")


def test_a_bias_that_feigns_more_of_a_good_event_is_blamed(saved):
    tables = snapshot({"trial.hazard_ratio": 1, "bias.B": 3.0, "evidence": None}, month=40)
    folder = saved(planned(tables, hazard_ratio=1.25, event="good"))
    result = analyse(folder, draws=39)
    assert result.details["conclusions"] == {"protocol": "benefit", "revised": "none"}
    assert "may come from a change in which events were noticed" in result.findings[0]
    assert "in favour of the intervention" in result.summary.rests_on[0]
    assert "but bias could be the cause" in closed(folder).summary.answer[-1]


def test_an_undeclared_rise_is_neither_benefit_nor_harm(saved):
    final = analyse(saved(mirrored(trial(0.5), None)))
    for result in final, closed(saved(mirrored(trial(0.5, 15), None), LOOKS)):
        assert "raises the hazard, as planned" in result.findings[0]
        assert not any(word in all_words(result) for word in ("harm", "benefit", "favours"))


def test_an_undeclared_margin_says_that_it_takes_the_event_as_bad(saved):
    folder = saved(planned(trial(0.7), margin=1.3, event=None))
    for result in analyse(folder), closed(folder):
        assert "taking the event as bad" in result.findings[0]


def test_an_event_that_ends_follow_up_has_no_rate_and_no_mean_count(saved, tmp_path):
    recurring = analyse(saved(trial(0.7)))
    folder = saved(planned(trial(0.7), recurrent=False))
    ended = read_snapshot(folder)
    assert np.array_equal(ended.events.time, ended.people.follow_up[ended.events.person])
    assert read_snapshot(saved(planned(trial(0.7), recurrent=None))).design.recurrent
    for each in folder, saved(planned(ended, recurrent=None)):
        result = analyse(each, out=tmp_path / each.name)
        assert list(result.table["coef"]) == approx([recurring.table["coef"][0]])
        assert "rate ratio" not in all_words(result)
        assert "mean_events" not in result.charts
        assert not (tmp_path / each.name / "every_event").exists()


def test_a_generated_map_carries_the_declarations(tmp_path):
    changes = {"trial.event": "good", "trial.recurrent": False, "trial.margin": 0.8}
    generate(load_scenario(TRIAL, changes | {"trial.hazard_ratio": 1}), out=tmp_path)
    plan = read_snapshot(tmp_path).design
    assert (plan.hypothesis.event, plan.recurrent, plan.hypothesis.margin) == ("good", False, 0.8)


@pytest.mark.parametrize(
    ("plan", "month", "last_entry", "reached"),
    [
        ({"duration": 40, "enrollment": 20}, 39.1, 20, True),
        ({"duration": 40, "enrollment": 20}, 38.9, 20, False),
        ({"duration": 1.5, "enrollment": 1}, 0.55, 0.55, False),
        ({"duration": 1.5, "enrollment": 1}, 1.45, 1, True),
        ({"duration": 7 * DAY, "enrollment": 0}, 6 * DAY, 0, True),
        ({"duration": 24, "enrollment": 18, "follow_up": 28 * DAY}, 19, 18, True),
        ({"duration": 24, "enrollment": 18, "follow_up": 28 * DAY}, 20, 19.9, False),
    ],
)
def test_the_close_scales_with_the_trial(plan, month, last_entry, reached):
    plan = plan_of(**plan, target_control=9, target_intervention=9, hazard_ratio=0.8)
    assert has_reached_close(plan, month, last_entry, 0) == reached


def test_a_trial_that_closed_early_spends_all_its_alpha_in_both_reports(saved):
    early = trial(0.7, 12)
    with pytest.raises(InputError, match="final = true"):
        analyse(saved(early, LOOKS))
    looks = f"{LOOKS}earlier_events.primary = [100]\n"  # which spent next to nothing
    folder = saved(planned(early, final=True), looks)
    assert analyse(folder).details["boundaries"]["primary"] == approx(1.96, abs=1e-3)
    assert closed(folder).tables["effect"].rows["critical"][0] == approx(1.96, abs=1e-3)


def test_only_the_primary_outcome_or_one_with_a_plan_leads_to_a_stop(saved):
    tables = snapshot({"trial.hazard_ratio": 0.5, "bias.B": 1, "evidence": None}, month=30)
    tables = planned(tables, **PLAN)
    # So early in its plan, the revised definition has a boundary that is out of reach.
    looks = "[looks]\nfinal_events.revised = 20000\n"
    result = closed(saved(tables, looks))
    assert list(result.tables["effect"].rows["crossed"].notna()) == [True, False]
    assert result.findings[0].startswith("These data give no reason to stop")
    assert "no ground for stopping" in " ".join(result.findings)
    assert "consider stopping" not in closed(saved(tables)).findings[0]
    named = closed(saved(tables, '[analysis]\noutcome = "protocol"\n'))
    assert named.findings[0].startswith("The board should consider stopping for benefit")


@pytest.mark.parametrize(("month", "report"), [(24, analyse), (24, closed), (18, closed)])
def test_a_benefit_that_slow_verdicts_feign_is_withheld(saved, month, report):
    tables = with_pending(trial(1.0, month), 0.5)
    result, whole = report(saved(tables)), analyse(saved(trial(1.0, month)), closed=True)
    waiting = np.sum(tables.events.adjudication == Adjudication.PENDING)
    assert result.summary.answer[0].startswith("There is no verdict yet")
    assert f"({waiting} with the intervention, 0 in control)" in result.findings[0]
    ways = result.tables["ways"].rows
    assert ways["conclusion"][0] == "benefit" != ways["conclusion"][1]
    assert ways["ratio"][1] == approx(whole.table["ratio"][0])
    assert all(f"{ratio:.2f}" in result.findings[0] for ratio in ways["ratio"])


@pytest.mark.parametrize("report", [analyse, closed])
def test_late_events_are_tested_both_ways_unless_the_map_has_a_rule(saved, report):
    tables = with_lost_contact(trial(1.0))
    result = report(saved(tables))
    assert result.findings[0].startswith("There is no verdict yet")
    assert "after_last_contact" in result.findings[0]
    rules = ("set-aside", "keep")
    ruled = [report(saved(tables, f'[events]\nafter_last_contact = "{r}"\n')) for r in rules]
    assert ruled[0].findings[0].startswith("The trial shows harm")
    assert not any("ways" in each.tables for each in ruled)
    firsts = pd.DataFrame(r.tables.get("effect", r.tables["rows"]).rows.iloc[0] for r in ruled)
    for column in ("ratio", "low", "p"):
        assert list(result.tables["ways"].rows[column]) == approx(list(firsts[column]))


def test_doubtful_events_that_change_nothing_leave_the_verdict(saved):
    result = analyse(saved(with_lost_contact(with_pending(trial(0.3), 0.1))))
    assert list(result.tables["ways"].rows["conclusion"]) == ["benefit"] * 4
    assert result.findings[0].startswith("The trial shows a benefit")
    assert "Counting them gives the same verdict" in result.summary.rests_on[0]
