import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from ascertain.studies import InputError, fit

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
    result = fit(pd.DataFrame(data))
    assert any("never reject" in text and "0.1" in text for text in result.findings)
    assert "Mancl-DeRouen" in result.findings[0]
    assert len(result.tables["cluster_effects"].rows) == 6


def test_a_corrected_interval_excludes_one_exactly_when_its_test_rejects():
    rng, cluster = np.random.default_rng(1), np.repeat(range(8), 30)
    for effect in np.linspace(1, 2, 12):
        time = rng.exponential(np.where(cluster < 4, 1, effect))
        data = pd.DataFrame({"time": time, "status": 1, "arm": cluster // 4, "cluster": cluster})
        row = rows(data, analyses=["cox_mancl_derouen"]).iloc[0]
        assert (row["p"] < 0.05) == (not row["low"] < 1 < row["high"])
