import re
import tomllib
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from ascertain import studies
from ascertain.simulator.batches import replicate_rng
from ascertain.simulator.fits.variations import AtRisk, Model
from ascertain.simulator.generator import generate_trial
from ascertain.studies import InputError, load_scenario
from ascertain.studies.answers.rules.analysis import first_events
from ascertain.studies.inputs.snapshot.simulated import snapshot_of
from ascertain.studies.questions.analyse import checks
from ascertain.studies.questions.analyse.clustering import clustering_table

MAP = """format = 1
lock_date = 2024-01-01
[design]
duration = 12
enrollment = 6
follow_up = "90 days"
target_control = 400
target_intervention = 400
hazard_ratio = 1.3
event = "good"
[participants]
where = {{ eligible = "yes" }}
[events]
columns = {{ adjudication = "" }}
[analysis]
{}
"""
ANALYSIS = """stratum = "region"
covariates = ["age"]
baseline = ["beds", "weight"]
subgroups = ["sex", "age", "teaching"]
cuts = { age = [60, 75] }"""


@pytest.fixture(scope="module")
def wards():
    """Recovery within 90 days. The intervention hastens women's alone."""
    rng = np.random.default_rng(1)
    ward = np.repeat(np.arange(16), rng.integers(30, 90, 16))
    size, woman = ward.size, rng.random(ward.size) < 0.5
    hazard = np.exp(rng.normal(0, 0.2, 16)[ward] + 0.9 * (ward % 2) * woman) / 60
    days = np.ceil(rng.exponential([1 / hazard, *np.full((3, size), 400)]))
    days = np.vstack([days, np.full(size, 90)])
    entry = [date(2023, 1, 1) + timedelta(int(day)) for day in rng.integers(180, size=size)]
    end = np.array([e + timedelta(d) for e, d in zip(entry, days.min(axis=0), strict=True)])
    fate = np.array(["event", "death", "withdrawal", "lost", "followed"])[days.argmin(axis=0)]
    return pd.DataFrame(
        {
            "id": np.arange(size),
            "cluster": [f"Ward {number}" for number in ward],
            "arm": np.where(ward % 2, "intervention", "control"),
            "eligible": np.where(rng.random(size) < 0.05, "no", "yes"),
            "region": np.where(ward < 8, "North", "South"),
            "teaching": ward // 2 % 2,
            "beds": rng.integers(20, 60, 16)[ward],
            "sex": np.where(rng.random(size) < 0.03, "", np.where(woman, "F", "M")),
            "age": rng.integers(40, 95, size),
            "weight": np.where(rng.random(size) < 0.1, np.nan, rng.normal(75, 12, size).round(1)),
            "entry_date": entry,
            "last_contact": end,
            "death_date": np.where(fate == "death", end, None),
            "withdrawal_date": np.where(fate == "withdrawal", end, None),
            "fate": fate,
        }
    )


def written(folder, wards, analysis=ANALYSIS):
    wards.drop(columns="fate").to_csv(folder / "participants.csv", index=False)
    events = wards.query("fate == 'event'").rename(columns={"last_contact": "date"})
    events[["id", "date"]].to_csv(folder / "events.csv", index=False)
    (folder / "trial.toml").write_text(MAP.format(analysis))
    return folder


@pytest.fixture(scope="module")
def result(wards, tmp_path_factory):
    return studies.analyse(written(tmp_path_factory.mktemp("wards"), wards))


def test_the_flow_adds_up_and_is_of_the_rows_that_were_fitted(result, wards):
    flow, kept = result.tables["flow"].rows.set_index("arm"), wards.query("eligible == 'yes'")
    fates = flow[["had_event", "died", "withdrew", "last_seen_early", "followed"]]
    assert fates.sum(axis=1).tolist() == flow["participants"].tolist()
    assert fates.iloc[:2].sum().tolist() == fates.loc["all"].tolist()
    assert flow["excluded"]["all"] == len(wards) - len(kept) > 0
    early = (kept["last_contact"] - kept["entry_date"]) < timedelta(81)
    fate = kept["fate"].mask((kept["fate"] == "lost") & ~early, "followed")
    counted = pd.crosstab(kept["arm"], fate)[["event", "death", "withdrawal", "lost", "followed"]]
    assert fates.iloc[:2].to_numpy().tolist() == counted.to_numpy().tolist()
    assert flow["clusters"].tolist() == [8, 8, 16]
    assert flow["had_event"].iloc[:2].tolist() == [*result.tables["events"].rows["first_events"]]
    assert flow["had_event"]["all"] == result.tables["checks"].rows["events"][0]


def test_the_baseline_has_both_levels_and_counts_what_is_missing(result, wards):
    rows = result.tables["baseline"].rows.set_index(["level", "characteristic", "category", "arm"])
    own, rows = wards.query("eligible == 'yes' and arm == 'control'"), rows.sort_index()
    weight = rows.loc["people", "weight", "", "control"]
    assert [*weight[["mean", "sd", "median"]]] == approx(
        [*own["weight"].agg(["mean", "std", "median"])]
    )
    assert rows["count"]["people", "weight", "(missing)", "control"] == own["weight"].isna().sum()
    women = (own["sex"] == "F").sum() / (own["sex"] != "").sum()
    assert rows["share"]["people", "sex", "F", "control"] == approx(women)
    beds = own.groupby("cluster")["beds"].first().mean()
    assert rows["mean"]["clusters", "beds", "", "control"] == approx(beds)
    assert rows["count"]["clusters", "region", "North", "control"] == 4


def test_the_subgroups_find_the_one_real_interaction(result):
    rows = result.tables["subgroups"].rows.set_index(["subgroup", "level"])
    assert [*rows.loc["age"].index] == ["under 60", "60 to under 75", "75 or over"]
    assert rows["participants"].groupby("subgroup").sum().nunique() == 1
    p = rows["p_interaction"].groupby("subgroup").first()
    assert p["sex"] < 0.001 < p.drop("sex").min()
    assert rows["low"]["sex", "M"] < 1 < rows["low"]["sex", "F"]


def test_the_checks_start_from_the_main_result_and_leave_clusters_out(result, wards, tmp_path):
    rows, ends = result.tables["checks"].rows.set_index("check"), ["ratio", "low", "high"]
    assert [*rows.loc["all", ends]] == approx([*result.table.loc[0, ends]])
    assert rows["events"]["stretch"].sum() == rows["events"]["all"]
    lowest = result.charts["clusters_left_out"].data.iloc[0]
    without = studies.analyse(written(tmp_path, wards[wards["cluster"] != lowest["cluster"]]))
    assert [*rows.loc["lowest", ends]] == approx([*without.table.loc[0, ends]])


def test_a_large_trial_refits_only_the_extreme_clusters(result, wards, tmp_path, monkeypatch):
    monkeypatch.setattr(checks, "_REFITTED_VALUES", 0)
    found = studies.analyse(written(tmp_path, wards)).charts["clusters_left_out"].data
    exact = result.charts["clusters_left_out"].data
    assert found["refitted"].sum() == 2
    assert found["ratio"].iloc[[0, -1]].tolist() == approx(exact["ratio"].iloc[[0, -1]].tolist())


def test_a_scenario_takes_the_keys_that_are_offered(result):
    table = result.tables["clustering"]
    keys = re.findall(r'\w+\.icc\w* = (?:\[.*\]|".*"|[0-9.]+[0-9])', table.note)
    given = tomllib.loads("\n".join(keys))
    given["clusters"] |= {"control": 10, "intervention": 10, "size": 50}
    trial = {"duration": 12, "enrollment": 6, "hazard_ratio": 0.7}
    plan = load_scenario(given | {"trial": trial, "risk": {"at": "90 days", "event": 0.6}}).settings
    found = plan.clusters.icc, plan.icc_months, *plan.evidence.icc
    assert found == approx([*table.rows.loc[0, ["estimate", "at", "low", "high"]]], abs=1e-4)


def test_every_figure_has_its_numbers(result):
    assert {"flow", "subgroups", "incidence_primary"} < result.charts.keys()
    assert all(len(chart.data) for chart in result.charts.values())


def test_the_open_report_has_them_pooled(result, wards, tmp_path):
    blind = studies.interim(written(tmp_path, wards.drop(columns="arm")), draws=39)
    for key in ("flow", "baseline"):
        pooled = result.tables[key].rows.query("arm == 'all'").reset_index(drop=True)
        pd.testing.assert_frame_equal(blind.tables[key].rows, pooled)


@pytest.mark.parametrize(
    ("analysis", "message"),
    [
        ('subgroups = ["Arm"]', "has the arm, 'arm'"),
        ('subgroups = ["cluster"]', "16 categories"),
        ('baseline = ["height"]', "no column 'height'"),
        ("cuts = { age = 70 }", "not in its subgroups"),
        ('subgroups = "sex"\ncuts = { sex = 1 }', "is not a number"),
    ],
)
def test_a_column_that_cannot_serve_is_refused(wards, tmp_path, analysis, message):
    with pytest.raises(InputError, match=message):
        studies.analyse(written(tmp_path, wards, analysis))


@pytest.mark.parametrize(("measure", "value"), [("icc", 0.05), ("k", 0.4)])
def test_a_large_trial_shows_its_scenarios_clustering(measure, value):
    settings = {
        "trial": {"duration": 18, "enrollment": 9, "hazard_ratio": 0.6},
        "clusters": {"control": 1500, "intervention": 1500, "size": 45, "size_cv": 0.5},
        "risk": {"at": 12, "event": 0.5, "death": 0.1, "withdrawal": 0.1},
    }
    scenario = load_scenario(settings, {f"clusters.{measure}": value})
    tables = snapshot_of(scenario, generate_trial(scenario.to_trial(), replicate_rng(1, 0)))
    data = first_events(tables, tables.outcomes["primary"])
    fit = Model(AtRisk.of(data)).fit()
    table = clustering_table(data, fit, fit, [12], "the event")
    row = table.rows.set_index(["measure", "arm"]).loc[measure, "control"]
    error = (row["high"] - row["low"]) / 3.92
    assert error < 0.06 * value
    assert row["estimate"] == approx(value, abs=3 * error)


def test_a_cluster_that_enrolled_nobody_is_in_the_flow(wards, tmp_path):
    wards[["cluster", "arm"]].drop_duplicates().to_csv(tmp_path / "allocation.csv", index=False)
    found = studies.analyse(written(tmp_path, wards[wards["cluster"] != "Ward 3"], ""))
    flow = found.tables["flow"].rows
    assert (flow["clusters"].tolist(), flow["empty_clusters"].tolist()) == ([8, 7, 15], [0, 1, 1])


def test_a_wedge_counts_what_was_fitted(tmp_path):
    sequences = ["0.1111", "00.111", "000.11", "0000.1"]
    settings = {
        "trial": {"hazard_ratio": 0.4, "follow_up": 2},
        "schedule": {"period": 3, "sequences": sequences},
        "clusters": {"count": 12, "size": 80, "frailty_variance": 0.02, "autocorrelation": 1},
        "risk": {"at": 2, "event": 0.3},
    }
    studies.generate(settings, out=tmp_path)
    tables = studies.analyse(tmp_path).tables
    flow, rows = tables["flow"].rows.set_index("arm"), tables["checks"].rows.set_index("check")
    assert flow.loc[:, "had_event":"unobserved_event"].sum(axis=1).equals(flow["participants"])
    assert flow["had_event"]["all"] == tables["events"].rows["first_events"].sum()
    assert flow["unobserved_event"]["all"] > 0
    assert rows["events"]["all"] == flow["had_event"]["all"]
    assert not flow["last_seen_early"].any()
