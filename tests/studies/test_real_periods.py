"""Trials in periods, from the draw of sequences to the final analysis."""

import shutil
import subprocess
from functools import cache

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from ascertain.simulator.batches import replicate_rng
from ascertain.simulator.fits.methods import fit_methods
from ascertain.simulator.generator import generate_trial
from ascertain.studies import analyse, fit, generate, interim, project, randomise
from ascertain.studies.errors import InputError
from ascertain.studies.inputs.scenario import load_scenario

BOTH = ["cox_corrected", "cox_within_cluster"]
STEPS = ["0111", "0011", "0001"]
DESIGNS = {
    "wedge": ({"follow_up": 3}, {"sequences": STEPS, "trend": [1, 0.8, 0.6, 0.5]}),
    "crossover with a washout": ({"follow_up": 2}, {"sequences": ["0.1", "1.0"]}),
    "cohort": ({"enrollment": 0}, {"sequences": STEPS}),
    "kept": ({"follow_up": 3}, {"sequences": STEPS, "at_switch": "keep"}),
}


@cache
def scenario(name):
    trial, schedule = DESIGNS[name]
    return load_scenario(
        {
            "format": 1,
            "trial": {"hazard_ratio": 0.7, **trial},
            "schedule": {"period": 3, **schedule},
            "clusters": {"count": 6, "size": 60, "frailty_variance": 0.1, "autocorrelation": 0.8},
            "rate_per_year": {"event": 2.4, "death": 0.2},
        }
    )


def coefs(result):
    return result.table.set_index("method")["coef"]


@pytest.mark.parametrize("name", DESIGNS)
def test_a_generated_trial_has_the_replicates_own_result_in_every_form(name, tmp_path, monkeypatch):
    rows = generate_trial(scenario(name).to_trial(), replicate_rng(1, 0)).follow_up("primary")
    own = fit_methods(rows, [*BOTH, "rate_corrected"])
    generate(scenario(name), out=tmp_path / "trial", seed=1)
    exact = fit(tmp_path / "trial/primary.csv", analyses=BOTH).table.set_index("method")
    monkeypatch.setattr("ascertain.studies.output.folder._save_figure", lambda *_: b"<svg/>")
    dated = analyse(tmp_path / "trial", out=tmp_path / "final" if name == "wedge" else None)
    for method in BOTH:
        assert exact.loc[method, ["coef", "se", "p"]].tolist() == approx(
            [own[method].coef, own[method].se, own[method].p], rel=1e-4
        )
    for method, found in own.items():  # rounding to dates moves a few events across a switch
        assert coefs(dated)[method] == approx(found.coef, abs=0.2 * found.se)
    assert "absolute" not in dated.tables
    assert dated.tables["clustering"].rows["measure"].tolist() == ["design_effect"]
    assert not [chart for chart in dated.charts if "incidence" in chart or "mean_events" in chart]
    assert "design" in dated.charts
    assert ("since_switch" in dated.tables) == (name != "crossover with a washout")
    if name == "wedge":
        first = fit(tmp_path / "final/first_events/primary.csv", analyses=BOTH)
        assert coefs(first).tolist() == approx(coefs(dated)[BOTH].tolist(), abs=1e-3)
        every = fit(tmp_path / "final/every_event/primary.csv", analyses=BOTH, ties="breslow")
        assert coefs(every).iloc[0] == approx(coefs(dated)["rate_corrected"], abs=1e-3)


R_FITS = """
library(survival)
d <- read.csv(file("stdin"))
control <- coxph.control(eps = 1e-11, iter.max = 50, timefix = FALSE)
y <- with(d, Surv(start, time, status == 1))
switched <- ave(ifelse(d$arm == 1, d$period, 99), d$cluster, FUN = min)
d$since <- factor(d$arm * (d$period - switched + 1))
for (terms in c("arm", "arm + factor(cluster)", "since")) {
  fit <- coxph(as.formula(paste("y ~", terms, "+ strata(period)")), d, control = control)
  cat(sprintf("%.12g", coef(fit)[if (terms == "since") 1:3 else 1]), "")
}
"""


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_fits_to_split_rows_equal_those_of_r():
    rows = generate(scenario("wedge")).tables["primary"].rows
    assert rows["id"].duplicated().any()
    run = subprocess.run(
        ["Rscript", "-e", R_FITS], input=rows.to_csv(), capture_output=True, text=True
    )
    by_period, within, *since = map(float, run.stdout.split())
    found = fit(rows, analyses=BOTH)
    assert coefs(found).tolist() == approx([by_period, within], abs=1e-7)
    assert found.tables["since_switch"].rows["coef"].tolist() == approx([*since, np.mean(since)])


def wedge(seed=3):
    """With no effect, and a hazard that halves each period. The periods are calendar quarters."""
    rng, ward = np.random.default_rng(seed), np.arange(720) // 80
    entry = pd.Timestamp("2023-01-01") + pd.to_timedelta(rng.integers(365, size=720), "D")
    period = entry.quarter.to_numpy()
    wait = np.ceil(rng.exponential(5 * 2.0**period))
    rows = {"id": np.arange(720), "cluster": ward, "period": period}
    rows |= {
        "arm": 1 * (period > ward % 3 + 1),
        "time": wait.clip(0, 30),
        "status": 1 * (wait <= 30),
    }
    return pd.DataFrame(rows), entry


WEDGE, ENTRY = wedge()


def test_a_trend_does_not_pass_for_an_effect():
    found = fit(WEDGE)
    assert found.table.set_index("method")["p"]["cox_corrected"] > 0.05
    assert not {"cox", "logrank", "cox_robust"} & set(found.table["method"])
    assert "incidence" not in found.tables
    assert any("even in its direction" in finding for finding in found.findings)
    assert fit(WEDGE, columns={"period": ""}, analyses=["cox_corrected"]).table["p"][0] < 0.01


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        (WEDGE.rename(columns={"period": "step"}), {}, "Give --column period=step"),
        (WEDGE.rename(columns={"cluster": "x"}), {}, "Give --column cluster=x if"),
        (WEDGE.drop(columns="cluster"), {}, "no cluster was read"),
        (WEDGE.drop(columns="period").assign(day=ENTRY), {}, "Add a column named period"),
        (WEDGE.assign(period=ENTRY.year, day=ENTRY), {}, "Begin a new period at each switch"),
        (WEDGE.assign(period=WEDGE["time"]), {}, "when follow-up ended"),
        (WEDGE, {"columns": {"stratum": "period"}, "nested": True}, "same one in every period"),
        (WEDGE, {"analyses": ["cox_robust"]}, "ignores the periods"),
        (WEDGE, {"times": [10]}, "--at gives risks by arm"),
        (WEDGE, {"columns": {"events": "status"}}, "counts cannot be analysed by period"),
    ],
)
def test_what_would_mislead_in_a_table_stops_with_the_way_out(rows, options, words):
    with pytest.raises(InputError, match=words):
        fit(rows, **options)


def test_periods_whose_order_is_unknown_have_no_time_since_the_switch():
    named = WEDGE["period"].map({1: "winter", 2: "spring", 3: "summer", 4: "autumn"})
    found = fit(WEDGE.assign(period=named), analyses=BOTH)
    assert coefs(found).tolist() == approx(coefs(fit(WEDGE, analyses=BOTH)).tolist())
    assert "since_switch" not in found.tables


def test_a_parallel_trial_is_only_stratified_by_its_periods():
    rows = WEDGE.assign(arm=WEDGE["cluster"] % 2)
    found = fit(rows, analyses=["cox_corrected", "cox"])
    stratified = fit(rows.rename(columns={"period": "stratum"}), analyses=["cox_corrected", "cox"])
    assert found.table["p"].tolist() == approx(stratified.table["p"].tolist())
    assert "incidence" in found.tables


MAP = """format = 1
lock_date = 2024-02-01
[participants]
columns = { withdrawal_date = "", death_date = "" }
[events]
columns = { adjudication = "" }
[design]
hazard_ratio = 0.7
start_date = 2023-01-01
[schedule]
period = 3
sequences = ["0111", "0011", "0001"]
at_switch = "keep"
"""
PEOPLE = WEDGE[["id", "cluster", "period", "arm"]].assign(
    entry_date=ENTRY, last_contact=ENTRY + pd.Timedelta(days=30)
)
SEQUENCED = PEOPLE.drop(columns=["period", "arm"]).assign(sequence=WEDGE["cluster"] % 3 + 1)


def snapshot(folder, people=PEOPLE, text=MAP):
    events = pd.DataFrame({"id": WEDGE["id"], "date": ENTRY + pd.to_timedelta(WEDGE["time"], "D")})
    events[WEDGE["status"] == 1].to_csv(folder / "events.csv", index=False)
    people.to_csv(folder / "participants.csv", index=False)
    (folder / "trial.toml").write_text(text)
    return folder


@pytest.mark.parametrize(
    ("people", "text"), [(PEOPLE, MAP), (SEQUENCED, MAP.replace("[schedule]\n", ""))]
)
def test_a_snapshot_in_calendar_quarters_gives_the_tables_result(people, text, tmp_path):
    found = analyse(snapshot(tmp_path, people, text))
    assert coefs(found)[BOTH].tolist() == approx(coefs(fit(WEDGE, analyses=BOTH)).tolist())


def test_an_event_on_a_periods_first_day_is_in_that_period(tmp_path):
    found = analyse(snapshot(tmp_path, SEQUENCED, MAP.replace("keep", "change")))
    days = (ENTRY + pd.to_timedelta(WEDGE["time"].to_numpy(), "D"))[WEDGE["status"] == 1]
    assert days.is_quarter_start.any()
    quarters = np.where(days.year > 2023, 4, days.quarter)
    counted = found.tables["periods"].rows.groupby("period")["events"].sum()
    assert counted.tolist() == np.bincount(quarters)[1:].tolist()


@pytest.mark.parametrize(
    ("people", "text", "words"),
    [
        (PEOPLE, MAP.replace("start_date = 2023-01-01\n", ""), "start_date = "),
        (PEOPLE, MAP.replace("2023-01-01", "2022-12-01"), "column period.*disagrees"),
        (PEOPLE, MAP.replace("2023-01-01", "2023-02-01"), "before design.start_date"),
        (PEOPLE.assign(arm=PEOPLE["arm"] ^ (PEOPLE["id"] == 5)), MAP, "has the other arm"),
        (PEOPLE[PEOPLE["period"] != 2], MAP, "Add a column named sequence"),
        (SEQUENCED.assign(sequence=SEQUENCED["sequence"] - 1), MAP, "from 1 to 3"),
        (SEQUENCED.assign(sequence=SEQUENCED["id"] % 3 + 1), MAP, "in two sequences"),
        (SEQUENCED.drop(columns="sequence"), MAP, "no sequence column"),
        (SEQUENCED.drop(columns="cluster"), MAP, "no cluster column"),
        (SEQUENCED, MAP.replace("2024-02-01", "2023-03-01"), "fewer than two clusters"),
        (PEOPLE, MAP + '[analysis]\nmethod = "cox_robust"', "ignores the periods"),
    ],
)
def test_a_snapshot_that_belies_its_schedule_stops(people, text, words, tmp_path):
    with pytest.raises(InputError, match=words):
        analyse(snapshot(tmp_path, people, text), closed=True)


@pytest.mark.filterwarnings("error")
def test_a_sequence_may_have_no_cluster_left(tmp_path):
    text = MAP.replace('"0011"', '"0000", "0011"')
    found = analyse(snapshot(tmp_path, PEOPLE, text))
    assert found.tables["arms"].rows["clusters"].tolist() == [3, 0, 3, 3]
    assert coefs(found)[BOTH].tolist() == approx(coefs(fit(WEDGE, analyses=BOTH)).tolist())


def test_interim_refuses_a_trial_in_periods(tmp_path):
    with pytest.raises(InputError, match="does not take a trial in periods"):
        interim(snapshot(tmp_path))


def test_the_analysis_permutes_the_sequences_that_the_draw_allowed(tmp_path):
    wards = pd.DataFrame({"cluster": range(9), "beds": [12, 30, 18, 25, 40, 9, 22, 35, 15]})
    options = {"scenario": scenario("kept"), "balance": ["beds"], "best_share": 0.3, "seed": 1}
    drawn = randomise(wards, out=tmp_path / "draw", **options)
    assert np.bincount(drawn.table["sequence"]).tolist() == [0, 3, 3, 3]
    named = '[allocation]\nfile = "draw/allocation.csv"\n[analysis]\nallocations = "draw"'
    found = analyse(snapshot(tmp_path, SEQUENCED.drop(columns="sequence"), MAP + named))
    permuted = found.table.set_index("method").loc["permutation"]
    assert permuted["p_mcse"] == 0
    assert permuted["p"] * drawn.details["kept"] == approx(
        round(permuted["p"] * drawn.details["kept"])
    )


def test_a_sequence_may_have_one_cluster_but_not_none():
    four = load_scenario(scenario("wedge"), {"schedule.sequences": [*STEPS, "0000"]})
    drawn = randomise(pd.DataFrame({"cluster": list("abcd")}), scenario=four, seed=1)
    assert sorted(drawn.table["sequence"]) == [1, 2, 3, 4]
    assert drawn.details["smallest_p"] == 1 / 24
    assert not drawn.texts("caution")
    with pytest.raises(InputError, match="at least 4"):
        randomise(pd.DataFrame({"cluster": list("abc")}), scenario=four)


def test_the_plan_has_a_picture_of_its_design():
    cells = project(scenario("crossover with a washout")).charts["design"].data
    assert cells["condition"].tolist()[:3] == ["control", "not observed", "intervention"]
    assert set(cells["clusters"]) == {3}
    assert len(project(scenario("wedge")).plot("design").axes[0].patches) == 3 * 4
