import json

import numpy as np
import pytest
from pytest import approx

from ascertain.analytic.snapshot.blinding import blinded, blinded_draws, safe_digits
from ascertain.analytic.snapshot.bootstrap import resample
from ascertain.analytic.snapshot.estimator import fit_snapshot
from ascertain.analytic.uncertainty.bounds import percentile_bounds
from ascertain.studies.output.json_text import to_json
from ascertain.studies.questions.interim.reports import closed_report, open_report
from tests.analytic.snapshot.examples import from_histories, snapshot
from tests.benchmarks.blinding import every_number, held_out_r_squared, hidden_effects


def reported(report, tables, draws=39):
    return report(fit_snapshot(tables), draws, np.random.default_rng(0))


def test_no_number_in_the_open_report_predicts_the_effect_but_the_closed_ones_do():
    effects, fits = zip(*hidden_effects(240), strict=True)
    opened = [every_number(open_report, fit, 39) for fit in fits]
    assert len(opened[0]) > 100
    assert held_out_r_squared(opened, effects).value < 0.05

    closed = [every_number(closed_report, fit, 39) for fit in fits[::5]]
    assert held_out_r_squared(closed, effects[::5]).value > 0.8

    # One honest slip, the width of P's binomial interval, is enough for the regression to find.
    slips = [{"width": fit.arms.first[0].sum() ** -0.5} for fit in fits]
    leaky = [numbers | slip for numbers, slip in zip(opened, slips, strict=True)]
    assert held_out_r_squared(leaky, effects).value > 0.3


def test_opposite_effects_with_the_same_totals_are_blinded_to_the_same_counts():
    batch = [["1"]] * 40 + [["2a"]] * 10 + [["2b"]] * 35 + [["2c"]] * 90
    benefit, harm = (
        fit_snapshot(from_histories(batch * a, batch * b)) for a, b in ((3, 1), (1, 3))
    )
    assert benefit.arms.first[0].sum() == 3 * harm.arms.first[0].sum()
    for ours, theirs in zip(blinded(benefit).arms, blinded(harm).arms, strict=True):
        np.testing.assert_allclose(ours, theirs)


def test_the_split_keeps_the_totals_and_has_the_hypothesised_effect():
    fit = fit_snapshot(snapshot({"trial.hazard_ratio": 1.25}))
    split = blinded(fit).arms
    np.testing.assert_allclose(split.reported.sum(axis=0), fit.arms.reported.sum(axis=0))
    assert (split.first.sum(), split.at_risk.sum()) == approx(
        (fit.arms.first.sum(), fit.arms.at_risk.sum())
    )
    control, intervention = split.reported.sum(axis=1) / split.months
    assert intervention / control == approx(1.25)


def test_when_the_hypothesis_is_true_the_open_intervals_are_like_the_closed_ones():
    tables = snapshot({"participants.type_variance": 1})
    opened, closed = (
        reported(report, tables, 999)
        .table.fillna({"model": ""})
        .set_index(["definition", "quantity", "model"])
        for report in (open_report, closed_report)
    )
    for key in (("protocol", "B", ""), ("protocol", "H_eff", "large_sample")):
        for column in ("estimate", "low", "high"):
            error = np.hypot(
                *(table.loc[key].get(f"{column}_mcse", 0) for table in (opened, closed))
            )
            assert opened.loc[key, column] == approx(closed.loc[key, column], abs=4 * error + 0.002)


def test_the_open_interval_for_b_covers_whatever_the_true_effect():
    rng, count, held = np.random.default_rng(0), 300, 0
    for _, fit in hidden_effects(count):
        bounds = percentile_bounds(blinded_draws(fit, resample(fit.units, 79, rng))[1].estimates.B)
        held += bounds.low <= (263 / 789) / (253 / 866) <= bounds.high
    assert held / count == approx(0.95, abs=4 * np.sqrt(0.95 * 0.05 / count))


@pytest.mark.parametrize("events", [30, 100, 249, 250, 476, 5000])
def test_a_rounded_share_leaves_many_denominators_open(events):
    digits = safe_digits(events)
    shown = round(round(0.433 * events) / events, digits)
    candidates = np.arange(round(0.7 * events), round(1.3 * events))
    possible = np.round(np.round(shown * candidates) / candidates, digits) == shown
    assert possible.mean() > 0.2


def test_the_open_report_has_no_long_decimals_no_interval_for_p_and_no_events():
    text = to_json(reported(open_report, snapshot()))
    saved = json.loads(text)
    numbers = [v for row in saved["rows"] + saved["definitions"] for v in row.values()]
    assert all(round(v, 4) == v for v in numbers if isinstance(v, float))
    assert {row["quantity"] for row in saved["rows"]} == {
        "B",
        "k",
        "P",
        "H_eff",
        "power",
        "power_test",
    }
    (P,) = (row for row in saved["rows"] if row["quantity"] == "P")
    assert [P[name] for name in ("low", "high", "low_mcse", "high_mcse")] == [None] * 4
    assert saved["scenario_toml"] is None
    assert not {"scenario", "arms", "inputs"} & set(saved)
