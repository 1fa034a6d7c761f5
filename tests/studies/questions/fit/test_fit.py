import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from typer.testing import CliRunner

from ascertain.studies import InputError, fit
from ascertain.studies.cli import app

SIX = pd.DataFrame(
    {"time": [9, 1, 1, 6, 6, 8], "status": [1, 1, 0, 1, 1, 0], "arm": [0, 1, 1, 1, 0, 0]}
)
FILES = [
    "rats",
    "kidney",
    "diabetic",
    "cgd",
    "trial_large",
    "trial_no_clustering",
    "trial_few_clusters",
    "trial_ties",
    "trial_strata",
]


def rows(data, **options):
    return fit(data, **options).table.set_index("method")


@pytest.mark.parametrize(("ties", "coef"), [("breslow", 1.475285), ("efron", 1.676857)])
def test_six_rows_with_ties(ties, coef):
    assert rows(SIX, ties=ties).loc["cox", "coef"] == approx(coef, abs=1e-6)


@pytest.mark.parametrize("name", FILES)
def test_the_command_gives_rs_answers(reference, name):
    r = json.loads((reference / "expected.json").read_text())["datasets"][name]
    efron = rows(reference / f"{name}.csv")
    breslow = rows(reference / f"{name}.csv", ties="breslow", analyses=["cox", "cox_robust"])
    for method in ("logrank", "logrank_stratified"):
        assert efron.loc[method, "chisq"] == approx(r[method]["chisq"], abs=1e-6)
    for table, method, key in (
        (efron, "cox", "cox_efron"),
        (breslow, "cox", "cox_breslow"),
        (efron, "cox_stratified", "cox_stratified"),
    ):
        found = *table.loc[method, ["coef", "se"]], table.loc[f"{method}_robust", "se"]
        assert found == approx((r[key]["coef"], r[key]["se"], r[key]["se_robust"]), abs=1e-6)
    for method, key in (("frailty_lognormal", "frailty_lognormal_full"), ("frailty_gamma",) * 2):
        assert efron.loc[method, "coef"] == approx(r[key]["coef"], abs=0.002)
    assert ("fine_gray" in efron.index) == ("fine_gray" in r)


def test_only_the_methods_that_the_columns_allow_are_fitted():
    assert list(rows(SIX).index) == ["logrank", "cox", "cox_robust"]
    with pytest.raises(InputError, match="frailty_gamma, which needs a cluster column"):
        fit(SIX, analyses=["frailty_gamma"])


def test_no_events_in_one_arm_is_a_stated_result():
    result = fit(SIX.assign(status=SIX["status"] * SIX["arm"], cluster=[1, 2, 3, 4, 5, 6]))
    table = result.table.set_index("method")
    assert table.loc["cox", "status"] == "infinite_estimate"
    assert table.loc["logrank", "chisq"] > 0
    assert any("one arm has no events" in notice for notice in result.notices)


def test_three_clusters_an_arm_are_told_that_permutation_cannot_reject():
    rng, cluster = np.random.default_rng(1), np.repeat(range(6), 20)
    data = {"time": rng.exponential(size=120), "status": 1, "arm": cluster // 3, "cluster": cluster}
    result = fit(pd.DataFrame(data), analyses=["cox_corrected", "permutation", "frailty_gamma"])
    assert any("never reject" in text and "0.1" in text for text in result.findings)
    assert "corrected Cox model" in result.findings[0]
    assert len(result.tables["cluster_effects"].rows) == 6


def test_a_corrected_interval_excludes_one_exactly_when_its_test_rejects():
    rng, cluster = np.random.default_rng(1), np.repeat(range(8), 30)
    for effect in np.linspace(1, 2, 12):
        time = rng.exponential(np.where(cluster < 4, 1, effect))
        data = pd.DataFrame({"time": time, "status": 1, "arm": cluster // 4, "cluster": cluster})
        row = rows(data, analyses=["cox_corrected"]).iloc[0]
        assert (row["p"] < 0.05) == (not row["low"] < 1 < row["high"])


def trial(seed=1, clusters=8, size=12):
    rng, cluster = np.random.default_rng(seed), np.repeat(range(clusters), size)
    return pd.DataFrame(
        {
            "time": rng.integers(1, 9, cluster.size).astype(float),
            "status": rng.choice(3, cluster.size, p=[0.3, 0.6, 0.1]),
            "arm": cluster % 2,
            "cluster": cluster,
            "stratum": cluster // 4,
            "sex": rng.integers(2, size=cluster.size),
        }
    )


def assert_same_fits(one, other, methods):
    figures = ["coef", "se", "p"]
    found, wanted = (r.table.set_index("method").loc[methods, figures] for r in (one, other))
    np.testing.assert_allclose(found, wanted, atol=1e-4)
    np.testing.assert_allclose(*(r.tables["incidence"].rows["estimate"] for r in (one, other)))
    assert one.findings[0] == other.findings[0]


@settings(max_examples=6)
@given(st.integers(0, 2**32), st.booleans())
def test_splitting_rows_or_grouping_them_changes_no_fit(seed, clustered):
    data, rng = trial(seed), np.random.default_rng(seed)
    data = data if clustered else data.drop(columns="cluster")
    options = {"covariates": ["sex"], "times": [2, 5]}
    whole = fit(data, **options)
    methods = list(whole.table["method"])

    grouped = data.value_counts().reset_index(name="people")
    assert_same_fits(fit(grouped, columns={"count": "people"}, **options), whole, methods)

    cut = np.floor(data["time"] * rng.random(len(data)))  # often at another's event time
    early = data.assign(t0=0.0, time=cut, status=0)[cut > 0]
    pieces = pd.concat([data.assign(t0=cut), early]).reset_index(names="id")
    split = fit(pieces, columns={"start": "t0"}, **options)
    assert_same_fits(split, whole, [m for m in methods if not m.startswith("fine_gray")])
    assert any("cannot take intervals at risk: Fine-Gray" in text for text in split.notices)


def test_recurrent_rows_give_rs_answers(reference):
    data = reference / "trial_recurrent.csv"
    table = rows(data, columns={"start": "start"}, analyses=["cox", "cox_robust"])
    found = *table.loc["cox", ["coef", "se"]], table.loc["cox_robust", "se"]
    assert found == approx((-0.106990034, 0.0748673257, 0.143603193), abs=1e-6)


def test_an_uncorrected_sandwich_of_few_clusters_leads_with_its_fault():
    plain, corrected = (
        fit(trial(), analyses=[name]).findings[0] for name in ("cox_robust", "cox_corrected")
    )
    assert "may be too small" in plain
    assert "may be too small" not in corrected


def test_without_clusters_the_sandwich_and_the_deciding_test_go_by_person():
    data = trial(size=3).drop(columns="stratum").replace({"status": {2: 0}})
    data["time"] = data.groupby("cluster")["time"].cumsum()
    data["t0"] = data.groupby("cluster")["time"].shift(fill_value=0)
    people = fit(data.rename(columns={"cluster": "id"}), columns={"start": "t0"})
    clusters = fit(data.assign(id=data["cluster"]), columns={"start": "t0"})
    pd.testing.assert_frame_equal(people.table, clusters.table)
    assert people.details["test"] == "cox_corrected"
    assert "24 intervals at risk of 8 people" in " ".join(people.texts("detail"))


@pytest.mark.parametrize(
    ("data", "test"),
    [
        (trial().drop(columns=["cluster", "stratum"]), "logrank"),
        (trial().drop(columns="cluster"), "logrank_stratified"),
        (trial(clusters=12), "cox_corrected"),
        (trial().eval("stratum = cluster // 2"), "cox_corrected"),
        (trial().eval("arm = sex"), "cox_corrected"),
        (trial(clusters=2), None),
        (trial(clusters=60, size=2).eval("cluster = cluster * arm"), None),
        (trial().assign(status=0), None),
    ],
)
def test_the_deciding_test_leads_or_else_that_there_is_none(data, test):
    result = fit(data)
    assert result.details["test"] == test
    assert ("no valid test" in result.findings[0]) == (test is None)
    if test:
        assert f"p = {result.table.set_index('method').loc[test, 'p']:.4f}" in result.findings[0]


def test_only_tests_that_hold_are_shown_and_the_rest_are_marked():
    result = fit(trial(clusters=12), covariates=["sex"])
    assert list(result.tables["rows"].shown["Method"]) == [
        "Cox, corrected",
        "Cluster permutation test",
    ]
    assert set(result.table.query("allows_for_design")["method"]) == {
        "cox_corrected",
        "permutation",
    }
    others = result.tables["other_methods"]
    assert (len(others.rows), others.in_terminal) == (len(result.table) - 2, False)


def test_without_clusters_covariates_make_the_adjusted_model_decide():
    result = fit(trial().drop(columns="cluster"), covariates=["sex"])
    assert result.details["test"] == "cox_adjusted"


@pytest.mark.parametrize(
    ("name", "freedom"), [("trial_few_clusters", 6.92), ("trial_strata", 30.6)]
)
def test_the_degrees_of_freedom_are_club_sandwichs(reference, name, freedom):
    row = rows(reference / f"{name}.csv", analyses=["cox_corrected"]).iloc[0]
    assert row["freedom"] == approx(freedom, abs=0.01)


def test_a_test_that_is_named_first_decides_but_is_not_trusted_with_clusters():
    result = fit(trial(), analyses=["cox", "cox_corrected"])
    assert result.details["test"] == "cox"
    assert "may be far too small" in result.findings[0]


def test_every_column_is_accounted_for():
    data = trial().rename(columns={"cluster": "practice", "time": "days"})
    result = fit(data, columns={"time": "days", "cluster": ""})
    assert any("days as time" in t and "Not read: practice, sex." in t for t in result.findings)


def test_complete_cases_leave_rows_out_of_only_the_adjusted_fits():
    data, options = trial(), {"covariates": ["sex"], "analyses": ["cox", "cox_adjusted"]}
    gappy = data.assign(sex=data["sex"].mask(data.index < 5))
    found = rows(gappy, complete_cases=True, **options)["coef"]
    assert found["cox"] == approx(rows(data, **options)["coef"]["cox"])
    assert found["cox_adjusted"] == approx(rows(data[5:], **options)["coef"]["cox_adjusted"])


@pytest.mark.parametrize(
    ("rare", "words"), [("c", "no events in group=c"), ("A", "the reference level of group")]
)
def test_terms_with_no_estimate_are_named(rare, words):
    data = trial().assign(region=lambda d: d["stratum"] * 2, same=1)
    data["group"] = np.where((data["status"] == 0) & (data["sex"] == 1), rare, "b")
    result = fit(data, covariates=["region", "same", "group"], analyses=["cox_adjusted"])
    without = rows(data[data["group"] == "b"], analyses=["cox_stratified"])
    assert result.table["coef"][0] == approx(without["coef"].iloc[0], abs=1e-5)
    assert "drop region, same" in result.findings[1]
    assert words in result.findings[2]


def test_the_figures_show_the_fitted_values():
    data = trial()
    result = fit(data, times=[4], analyses=["cox_corrected", "cox"])
    curves, at_risk = result.plot("incidence").axes
    table = result.tables["incidence"].rows.query("cause == 'event'")
    drawn = [dict(line.get_xydata().tolist())[4] for line in curves.lines]
    assert drawn == approx(list(table["estimate"]))
    counts = [text.get_text() for text in at_risk.texts if text.get_position()[0] == 4]
    assert counts == [str(n) for n in data[data["time"] >= 4].groupby("arm").size()]
    forest = result.plot("hazard_ratios").axes[0]
    assert forest.lines[0].get_xdata() == approx(list(result.table["hazard_ratio"]))


def test_the_command_line_passes_its_settings_on(tmp_path):
    data = trial(clusters=12).eval("cluster = cluster % 4")
    data["stratum"] = data["stratum"].map({0: "NA", 1: "UK", 2: "US"})
    data.loc[0, "time"] = np.nan
    data.to_csv(tmp_path / "data.csv")
    flags = "--where stratum=NA --where stratum=UK --label NA --nested --complete-cases --json"
    done = CliRunner().invoke(app, ["fit", str(tmp_path / "data.csv"), *flags.split()])
    assert any("95 people in 8 clusters" in text for text in json.loads(done.stdout)["findings"])


def test_a_users_function_gets_the_table_and_its_failure_is_reported():
    def share_of_men(frame):
        return {"p": frame["sex"].mean()}

    def broken(frame):
        return frame["absent"]

    data = trial()
    result = fit(data, covariates=["sex"], analyses=[share_of_men, broken])
    assert f"p = {data['sex'].mean():.4f}" in result.findings[0]
    assert "KeyError" in result.details["exceptions"]["broken"]["traceback"]
