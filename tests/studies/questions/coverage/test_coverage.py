import json

import numpy as np
import pytest
from pytest import approx
from typer.testing import CliRunner

from ascertain.studies import InputError, coverage, load_scenario
from ascertain.studies.cli import app


def rows_of(result):
    return result.table.set_index(["definition", "quantity", "method"]).sort_index()


def coverages(overrides, reps):
    """With the least coverage that a true 95% allows."""
    result = coverage(load_scenario("stride", overrides), month=25, reps=reps, draws=39, jobs=1)
    return rows_of(result)["coverage"], 0.95 - 4 * np.sqrt(0.95 * 0.05 / reps)


def test_the_recommended_intervals_cover_in_a_clustered_trial():
    found, least = coverages({"clusters.frailty_variance": 0.05}, 120)
    assert found.xs("widened", level="method").min() > least


def test_the_bootstrap_covers_a_bias_that_varies_between_clusters():
    found, least = coverages({"bias.rho": 0.2, "bias.B": 3, "bias.cluster_icc": 0.8}, 60)
    assert found["protocol", "B", "widened"] > least


def test_coverage_counts_the_stored_intervals_that_hold_the_large_sample_value():
    result = coverage("planning", month=25, reps=12, draws=39, jobs=1)
    rows, ends = rows_of(result), result.replicates
    row = rows.loc["protocol", "H_eff", "percentile"]
    assert row["truth"] == approx(0.84873, abs=1e-5)
    low, high = (ends[f"percentile_protocol_H_eff_{end}"] for end in ("low", "high"))
    assert row["coverage"] == np.mean((low <= row["truth"]) & (row["truth"] <= high))
    assert row["width"] == approx(np.mean(high - low))
    assert (rows["coverage"] + rows["too_high"] + rows["too_low"]).tolist() == approx([1] * 19)


def test_snapshots_with_no_interval_are_counted():
    arguments = ["coverage", "--month=2", "--reps=30", "--draws=39", "--jobs=1", "--json"]
    printed = json.loads(CliRunner().invoke(app, arguments).stdout)
    refused = printed["refused_snapshots"]
    assert 0 < refused < 30
    assert {"quantity", "method", "coverage", "mcse"} <= set(printed["rows"][0])
    assert all(row["snapshots"] + row["no_interval"] == 30 for row in printed["rows"])
    assert printed["rows"][0]["no_interval"] == refused
    assert f"{refused} of 30 snapshots gave no interval" in " ".join(printed["notices"])


def test_a_month_too_early_for_any_interval_says_so():
    result = coverage(month=0.001, reps=3, draws=39, jobs=1)
    assert result.table["coverage"].isna().all()
    assert "No snapshot gave an interval" in result.findings[0]
    assert result.plot().axes


def test_power_with_no_large_sample_value_has_no_coverage():
    result = coverage("stride-stratified", month=25, reps=3, draws=39, jobs=1)
    rows = result.table
    assert rows["coverage"].isna().equals(rows["quantity"] == "power")
    assert "no large-sample value" in " ".join(result.notices)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"month": 41}, "--month is 41"),
        ({"reps": 0}, "--reps is 0"),
        ({"draws": 5}, "--draws is 5"),
    ],
)
def test_bad_options_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        coverage(**{"month": 25} | settings)


def test_the_paper_gives_no_interval_for_the_power_at_a_margin():
    scenario = load_scenario("stride", {"trial.margin": 1.2})
    rows = rows_of(coverage(scenario, month=25, reps=2, draws=39, jobs=1))
    assert rows.loc[("protocol", "power", "paper"), "no_interval"] == 2
    assert rows.loc[("protocol", "H_eff", "paper"), "no_interval"] == 0
