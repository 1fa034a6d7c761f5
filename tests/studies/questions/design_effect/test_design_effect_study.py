import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import norm
from typer.testing import CliRunner

from ascertain.simulator.batches import replicate_rng
from ascertain.simulator.fits.methods import fit_methods
from ascertain.simulator.generator import generate_trial
from ascertain.studies import InputError, design_effect, load_scenario, validate
from ascertain.studies.cli import app
from ascertain.studies.questions.design_effect.measured import quantile
from tests.browser import check_report

CLUSTERED_NULL = load_scenario(
    "stride", {"trial.hazard_ratio": 1, "bias.B": 1, "clusters.frailty_variance": 0.05}
)


def indexed(table):
    return table.set_index(["definition", "method"])


@pytest.fixture(scope="module")
def measured():
    return design_effect(CLUSTERED_NULL, reps=3000, month=24, frailty_every=20, jobs=1)


@pytest.mark.parametrize(("definition", "reference"), [("protocol", 2.06), ("revised", 1.69)])
def test_the_empirical_design_effect_is_the_reference_value(measured, definition, reference):
    rows = indexed(measured.table).loc[definition]
    assert rows.loc["large_sample", "design_effect"] == approx(reference, abs=0.005)
    empirical = rows.loc["empirical"]
    assert empirical["design_effect"] == approx(reference, abs=3 * empirical["mcse"])
    # A variance from n normal estimates has a relative standard error of √(2/n).
    assert empirical["mcse"] == approx(reference * np.sqrt(2 / 3000), rel=0.15)


def test_the_plain_log_rank_test_then_rejects_17_per_cent():
    rows = validate(CLUSTERED_NULL, reps=3000, analyses=["logrank"], jobs=1).table
    row = rows.set_index(["definition", "quantity"]).loc["protocol", "power_logrank"]
    assert row["simulated"] == approx(0.172, abs=3 * row["mcse"])


def test_the_design_effect_at_a_look_is_smaller_and_agrees_with_theory(measured):
    look, close = indexed(measured.tables["interim"].rows), indexed(measured.table)
    assert (look["design_effect"] < close["design_effect"]).all()
    assert look.xs("empirical", level="method")["agrees"].tolist() == [True, True]
    curve = measured.tables["growth"].rows.set_index(["definition", "month"])["design_effect"]
    assert curve["revised", 24] == approx(look.loc[("revised", "large_sample"), "design_effect"])
    assert curve["protocol"].is_monotonic_increasing


def test_the_ratios_are_those_of_each_trial_refitted():
    result = design_effect(CLUSTERED_NULL, reps=6, month=24, frailty_every=2, seed=3, jobs=1)
    robust, frailty = [], []
    for index in range(6):
        history = generate_trial(CLUSTERED_NULL.to_trial(), replicate_rng(3, index)).cut(24)
        fits = fit_methods(history.follow_up("revised"), ["cox", "cox_robust", "frailty_lognormal"])
        robust.append(fits["cox_robust"].se ** 2 / fits["cox"].se ** 2)
        frailty.append(fits["frailty_lognormal"].se ** 2 / fits["cox"].se ** 2)
    rows = indexed(result.tables["interim"].rows).loc["revised"]
    assert rows.loc["robust_ratio", "design_effect"] == approx(np.mean(robust))
    assert rows.loc["frailty_ratio", "design_effect"] == approx(np.mean(frailty[::2]))
    scatter = result.tables["scatter"].rows.set_index(["definition", "month", "method"])
    assert scatter.loc[("revised", 24, "frailty_ratio"), "median"] == approx(
        np.median(frailty[::2])
    )


def test_a_quantiles_mcse_is_the_asymptotic_one():
    n = 40_000
    found = quantile(norm.ppf((np.arange(n) + 0.5) / n), 0.975)
    assert found.value == approx(1.96, abs=0.001)
    assert found.mcse == approx(np.sqrt(0.975 * 0.025 / n) / norm.pdf(1.96), rel=0.01)
    assert np.isnan(quantile(np.arange(20.0), 0.975).mcse)


@pytest.mark.parametrize(
    ("seen", "column"),
    [
        ({"seen_v": 1.05}, "design_effect"),
        ({"icc": 0.01, "icc_kind": "event"}, "icc_event"),
        ({"icc": 0.01, "icc_kind": "martingale"}, "icc_martingale"),
    ],
)
def test_the_variance_found_gives_back_the_figure_seen(seen, column):
    back = design_effect(reps=0, month=24, **seen).tables["backwards"].rows.iloc[1]
    scenario = load_scenario("stride", {"clusters.frailty_variance": back["frailty_variance"]})
    implied = design_effect(scenario, reps=0, month=24).tables["implied"].rows
    implied = implied.set_index(["definition", "month"]).loc["revised"]
    assert implied.loc[24, column] == approx(next(iter(seen.values())))
    assert implied.loc[40, "design_effect"] == approx(back["design_effect"])


@pytest.mark.parametrize(
    ("scenario", "settings", "message"),
    [
        ("stride", {"month": 41}, "--month is 41"),
        ("stride", {"month": "24"}, "--month is '24', but must be a number"),
        ("stride", {"seen_v": 0.9}, "--seen-v is 0.9"),
        ("stride", {"seen_v": float("nan")}, "--seen-v is nan"),
        ("stride", {"seen_v": 500}, "No frailty variance gives the V of 500"),
        ("stride", {"seen_v": 1.1, "icc": 0.1}, "Give only one"),
        ("stride", {"icc": 0.1}, "--icc needs --icc-kind"),
        ("stride", {"icc_kind": "event"}, "without --icc"),
        ("stride", {"icc": 1, "icc_kind": "event"}, "--icc is 1"),
        ("stride", {"icc": 0.1, "icc_kind": "events"}, "Did you mean event"),
        ("stride", {"frailty_every": 0}, "--frailty-every is 0"),
        ("planning", {"seen_v": 1.1}, "has no clusters"),
        ("stride-stratified", {"seen_v": 1.1}, "needs a large-sample design effect"),
    ],
)
def test_bad_input_is_refused_before_any_work(tmp_path, scenario, settings, message):
    with pytest.raises(InputError, match=message):
        design_effect(scenario, out=tmp_path / "out", **settings)
    assert not (tmp_path / "out").exists()


def test_without_clusters_every_formula_gives_one_and_there_is_no_V():
    rows = indexed(design_effect("planning", reps=20).table)["design_effect"]["protocol"]
    assert rows[["large_sample", "xie_waksman", "gangnon_kosorok", "eldridge"]].tolist() == [1] * 4
    assert np.isnan(rows["frailty_ratio"])


def test_fits_that_fail_at_an_early_look_are_counted():
    result = design_effect(reps=20, month=0.001)
    assert result.details["failed_fits_interim"]["protocol"]["cox"] == {"no_events": 20}
    assert any(notice.startswith("At month 0.001: Failed fits") for notice in result.notices)


def test_the_command_prints_the_functions_rows_and_writes_a_sound_report(tmp_path):
    arguments = f"design-effect --reps 60 --month 24 --seen-v 1.05 --json --out {tmp_path}"
    printed = CliRunner().invoke(app, arguments.split())
    assert printed.exit_code == 0, printed.output
    columns = ["definition", "method", "design_effect", "mcse"]
    rows = pd.DataFrame(json.loads(printed.stdout)["rows"])
    pd.testing.assert_frame_equal(rows[columns], design_effect(reps=60).table[columns])
    assert "Working back from the V of 1.05 at month 24" in check_report(tmp_path / "report.html")
