import json

import numpy as np
import pytest
from pytest import approx

from ascertain.analytic.snapshot.blinding import blinded, blinded_draws, safe_digits
from ascertain.analytic.snapshot.bootstrap import resample
from ascertain.analytic.snapshot.estimator import fit_snapshot
from ascertain.analytic.snapshot.rates import crude_estimates
from ascertain.analytic.uncertainty.bounds import percentile_bounds
from ascertain.studies.inputs.data.snapshot_looks import LooksMap
from ascertain.studies.output.json_text import to_json
from ascertain.studies.questions.interim.closed_report import closed_report
from ascertain.studies.questions.interim.reports import open_report
from tests.analytic.snapshot.examples import from_histories, snapshot
from tests.benchmarks.blinding import (
    at_each_look,
    board_knowledge,
    held_out_r_squared,
    hidden_effects,
)


def reported(report, tables, draws=39):
    return report(tables, LooksMap(), draws, np.random.default_rng(0))


def test_the_blinded_counts_do_not_predict_the_effect_but_the_control_arms_p_does():
    """tests/benchmarks/blinding.py does the same with every number of the whole report."""

    def known(fit, tables):
        found = crude_estimates(fit.arms, tables.type_categories, 0.8)
        return board_knowledge(tables, found.B, found.P)

    def in_the_open(fit, tables):
        split = blinded(fit)
        counts = dict(enumerate(np.concatenate([part.ravel() for part in split.arms])))
        return counts | dict(zip("cpt", fit.variances, strict=True)) | known(split, tables)

    effects, ours, released = [], [], []
    for effect, looks in hidden_effects(200):
        fits = [(fit_snapshot(tables), tables) for tables in looks]
        effects.append(effect)
        ours.append(at_each_look(lambda look: in_the_open(*look), fits))
        released.append(at_each_look(lambda look: known(*look), fits))
    assert held_out_r_squared(ours, effects).value < 0.05
    assert held_out_r_squared(released, effects).value > 0.2


def test_no_word_or_number_of_the_open_report_changes_when_the_effect_is_reversed():
    # Every cluster of an arm is alike, so the resamples and the variances are the same too.
    batch = ([["1"]] * 4 + [["2a"]] + [["2b"]] * 3 + [["2c"]] * 9) * 10
    batch.sort()
    benefit, harm = (
        reported(open_report, from_histories(batch * a, batch * b, (2000, 2000), 10))
        for a, b in ((3, 1), (1, 3))
    )
    assert to_json(benefit) == to_json(harm)
    for ours, theirs in zip(benefit.charts.values(), harm.charts.values(), strict=True):
        assert ours.data.equals(theirs.data)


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
    np.testing.assert_allclose(split.first.sum(axis=0), fit.arms.first.sum(axis=0))
    np.testing.assert_allclose(
        split.reported.sum(axis=0), fit.arms.reported.sum(axis=0), rtol=0.052
    )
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
    rng, count, held = np.random.default_rng(0), 200, 0
    for _, (tables,) in hidden_effects(count, 5000, 1.14, [25]):
        fit = fit_snapshot(tables)
        bounds = percentile_bounds(blinded_draws(fit, resample(fit.units, 79, rng))[1].estimates.B)
        held += bounds.low <= 1.14 <= bounds.high
    assert held / count == approx(0.95, abs=4 * np.sqrt(0.95 * 0.05 / count))


@pytest.mark.parametrize("events", [30, 100, 249, 250, 476, 5000])
def test_a_rounded_share_leaves_many_denominators_open(events):
    digits = safe_digits(events)
    shown = round(round(0.433 * events) / events, digits)
    candidates = np.arange(round(0.7 * events), round(1.3 * events))
    possible = np.round(np.round(shown * candidates) / candidates, digits) == shown
    assert possible.mean() > 0.2


def test_the_open_report_has_no_long_decimals_and_no_events_by_arm():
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
    assert saved["scenario_toml"] is None
    assert not {"scenario", "arms", "inputs", "effect", "boundaries"} & set(saved)
