from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from pytest import approx

from ascertain import studies
from ascertain.analytic.snapshot.tables import Ending
from ascertain.simulator.batches import replicate_rng
from ascertain.simulator.generator import generate_trial
from ascertain.studies import InputError, load_scenario
from ascertain.studies.inputs.snapshot.simulated import snapshot_of
from tests.snapshots import write_snapshot

MORE = "but the death rate is higher with the intervention."


@cache
def trial(recurrent=True, death=0.15, month=None):
    scenario = load_scenario(
        {
            "trial": {"duration": 18, "enrollment": 6, "follow_up": 12, "hazard_ratio": 0.7}
            | {"recurrent": recurrent},
            "participants": {"control": 500, "intervention": 500},
            "clusters": {"control": 6, "intervention": 6, "frailty_variance": 0.01},
            "risk_12_months": {"event": 0.6, "death": death, "withdrawal": 0.05},
        }
    )
    history = generate_trial(scenario.to_trial(), replicate_rng(1, 0))
    return snapshot_of(scenario, history.cut(month) if month else history)


def sparing(tables, arm, share):
    """This share of an arm's deaths become withdrawals."""
    people = tables.people
    died = np.flatnonzero((people.ending == Ending.DEATH) & (people.arm == arm))
    ending = people.ending.copy()
    ending[died[np.random.default_rng(1).random(died.size) < share]] = Ending.WITHDRAWAL
    return replace(tables, people=replace(people, ending=ending))


@pytest.fixture
def folder(tmp_path):
    def folder(tables, analysis=""):
        write_snapshot(tmp_path / "trial", tables)
        plan = tmp_path / "trial" / "trial.toml"
        text = plan.read_text()
        text += "" if "\n[analysis]\n" in text else "\n[analysis]\n"
        plan.write_text(text.replace("\n[analysis]\n", f"\n[analysis]\n{analysis}\n"))
        return plan.parent

    return folder


def test_fit_repeats_the_absolute_effects_and_the_paragraph_quotes_them(folder, tmp_path):
    result = studies.analyse(folder(trial(), 'at = [6, "10 years"]'), out=tmp_path / "out")
    rows = result.tables["absolute"].rows
    again = studies.fit(tmp_path / "out/first_events/primary.csv", times=[6], analyses=["cox"])
    keys = ["at", "estimate", "se", "low", "high"]
    assert list(rows["measure"][:3]) == ["risk_difference", "rmst_difference", "time_lost_to_death"]
    assert again.tables["absolute"].rows[keys].to_numpy() == approx(rows[keys][:3].to_numpy())
    assert rows["estimate"][3:].isna().all()
    risks = again.tables["incidence"].rows.query("cause == 'event'")["estimate"]
    assert rows["estimate"][0] == approx(np.diff(risks)[0])
    assert rows["estimate"][0] < 0 < rows["estimate"][1]
    text = (tmp_path / "out/results.txt").read_text()
    assert text.startswith("CLOSED")
    icc = result.tables["clustering"].rows.set_index(["measure", "arm"])["estimate"]["icc", "both"]
    assert "We analysed 500 participants in 6 clusters" in text
    assert f"by 6 months was {icc:.3f}" in text
    assert f"points of {100 * rows['estimate'][0]:.1f} (95%" in text
    assert f"lost to the event was {-rows['estimate'][1]:.2f} months" in text


def test_the_planned_follow_up_is_reached_though_dates_are_whole_days(folder):
    result = studies.analyse(folder(trial(death=0.0)))
    rows = result.tables["absolute"].rows
    assert list(rows["at"]) == [12, 12]
    assert rows["se"].gt(0).all()
    assert f"was {np.ceil(-1 / rows['estimate'][0]):.0f} (95%" in result.details["results"]
    assert "deaths" not in {*result.tables, *result.charts}


@pytest.mark.parametrize("recurrent", [True, False])
@pytest.mark.parametrize("share", [0.7, 1])
def test_more_deaths_are_in_the_verdict_and_on_the_first_page(folder, recurrent, share):
    tables = sparing(trial(recurrent), 0, share)
    result = studies.analyse(folder(tables))
    row, people = result.tables["deaths"].rows.iloc[0], tables.people
    died = np.bincount(people.arm[people.ending == Ending.DEATH])
    assert [row["deaths_control"], row["deaths_intervention"]] == list(died)
    assert row["low"] > 1 if share < 1 else np.isnan(row["ratio"])
    assert result.summary.answer[0].passages[0].endswith(MORE)
    assert f"({died[1]} of 500) died" in result.summary.answer[1]
    assert "needed to treat" not in result.details["results"]
    assert result.plot("deaths").axes
    assert ("mean_events" in result.charts) == recurrent


@pytest.mark.parametrize("rows", ["first_events", "every_event"])
def test_fit_warns_of_the_deaths_that_analyse_does(folder, tmp_path, rows):
    tables = sparing(trial(recurrent=rows == "every_event"), 0, 0.7)
    final = studies.analyse(folder(tables), out=tmp_path / "out")
    again = studies.fit(tmp_path / "out" / rows / "primary.csv", analyses=["cox_corrected"])
    assert again.summary.answer[0].passages[0].endswith(MORE)
    assert again.summary.answer[1] == final.summary.answer[1]


def test_fewer_deaths_are_a_finding_and_like_deaths_are_only_a_table(folder):
    fewer = studies.analyse(folder(sparing(trial(), 1, 0.7)))
    assert "hazard ratio for death of 0." in fewer.summary.answer[1]
    assert MORE not in fewer.findings[0]
    died = np.bincount(trial().people.arm, trial().people.ending == Ending.DEATH)
    alike = studies.analyse(folder(sparing(trial(), died.argmax(), 1 - died.min() / died.max())))
    assert alike.tables["deaths"].rows["p"][0] > 0.05
    assert len(alike.summary.answer) == 1


def test_the_board_hears_of_deaths_and_the_open_report_does_not(folder):
    place = folder(sparing(trial(month=10), 0, 0.8))
    closed = studies.interim(place, closed=True, draws=199)
    assert closed.summary.answer[0].passages[0].endswith(MORE)
    assert "deaths" in closed.tables
    assert "deaths" not in studies.interim(place, draws=199).tables
    assert not studies.analyse(place, closed=True).texts("excerpt")


def test_an_event_that_ends_follow_up_has_no_rate_of_every_event(folder):
    with pytest.raises(InputError, match="first one ends follow-up"):
        studies.analyse(folder(trial(False), 'method = "rate_corrected"'))
