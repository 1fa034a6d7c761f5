import json
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from ascertain import studies
from ascertain.simulator.batches import replicate_rng
from ascertain.simulator.fits.mean_events import mean_events
from ascertain.simulator.fits.methods import fit_methods
from ascertain.simulator.fits.tipping import tipping_points
from ascertain.simulator.generator import generate_trial
from ascertain.studies import InputError, load_scenario
from ascertain.studies.inputs.snapshot.simulated import snapshot_of
from ascertain.studies.output.json_text import to_json
from tests.snapshots import planned, write_snapshot
from tests.studies.cli.test_shell import run

HOMES = {
    "trial": {"duration": 24, "enrollment": 6, "hazard_ratio": 0.75},
    "participants": {"control": 600, "intervention": 600},
    "clusters": {"control": 6, "intervention": 6, "frailty_variance": 0.01},
    "risk_12_months": {"event": 0.3, "death": 0.2, "withdrawal": 0.05},
    "bias": {"B": 1.2, "P": 0.4, "rho": 0.3},
}
PLAIN = {
    "trial": {"duration": 24, "enrollment": 6, "hazard_ratio": 0.7},
    "participants": {"control": 400, "intervention": 400},
    "risk_12_months": {"event": 0.3},
}


@cache
def trial(name, changes=()):
    scenario = load_scenario({"homes": HOMES, "plain": PLAIN}.get(name, name), dict(changes))
    history = generate_trial(scenario.to_trial(), replicate_rng(1, 0))
    return history, snapshot_of(scenario, history)


@pytest.fixture
def analyse(tmp_path):
    def analyse(tables, extra="", **options):
        write_snapshot(tmp_path / "trial", tables)
        with (tmp_path / "trial" / "trial.toml").open("a") as plan:
            plan.write(extra)
        return studies.analyse(tmp_path / "trial", draws=199, **options)

    return analyse


def row(result, outcome, method):
    return result.table.set_index(["definition", "method"]).loc[outcome, method]


def with_events(tables, **changes):
    return replace(tables, events=replace(tables.events, **changes))


@pytest.mark.parametrize("name", ["stride-stratified", "homes", "plain"])
def test_it_matches_the_replicates_own_fits_up_to_the_rounding_of_dates(analyse, name):
    history, tables = trial(name)
    rows = analyse(tables).table
    for found in rows.itertuples():
        own = fit_methods(history.follow_up(found.definition), [found.method])[found.method]
        # Rounding moves each time by under a day, of the 600 or more that the trial lasts.
        assert (found.coef, found.se) == approx((own.coef, own.se), abs=2e-3, nan_ok=True)
        assert stats.norm.isf(found.p / 2) == approx(stats.norm.isf(own.p / 2), abs=0.05)
    expected = {
        "stride-stratified": "cox_corrected rate_corrected rate_debiased",
        "homes": "cox_corrected permutation rate_corrected rate_debiased",
        "plain": "logrank cox rate_robust",
    }
    assert list(rows["method"].unique()) == expected[name].split()


def test_the_right_delta_gives_back_the_true_ratio(analyse):
    sizes = {"participants.control": 30_000, "participants.intervention": 30_000}
    _, tables = trial("stride", tuple((sizes | {"types.2c.hazard_ratio": 1.0}).items()))
    result = analyse(tables, delta=1.25)
    mended, curve = row(result, "protocol", "rate_debiased"), result.tables["tipping_point"].rows
    assert abs(mended["coef"] - np.log(0.8)) < 3 * mended["se"]
    at = curve.set_index("delta")["ratio"]
    assert at[1.25] == mended["ratio"]
    assert np.log(at[1.0] / 0.8) > 3 * mended["se"]


@settings(max_examples=5)
@given(seed=st.integers(0, 2**32))
def test_moving_intervention_events_between_2_and_3_changes_nothing(tmp_path_factory, seed):
    _, tables = trial("homes")
    events, categories = tables.events, np.array(tables.type_categories)
    moved = (categories[events.type] > 1) & (tables.people.arm[events.person] == 1)
    rng = np.random.default_rng(seed)
    kind = np.where(moved, rng.choice(np.flatnonzero(categories > 1), moved.size), events.type)
    verdict = np.where(moved, rng.integers(3, size=moved.size), events.adjudication)
    verdict[categories[kind] == 3] = 3
    results = []
    for each in (tables, with_events(tables, type=kind, adjudication=verdict)):
        write_snapshot(folder := tmp_path_factory.mktemp("moved"), each)
        results.append(studies.analyse(folder, draws=39))
    before, after = (row(result, "protocol", "rate_debiased") for result in results)
    assert (after["coef"], after["se"]) == (before["coef"], before["se"])
    assert results[0].details["bias"]["B"] != results[1].details["bias"]["B"]


def test_at_the_tipping_point_the_interval_touches_1(analyse):
    result = analyse(trial("stride-stratified")[1])
    found, curve = result.details["debiased"], result.tables["tipping_point"].rows
    assert found["conclusion"] == "benefit"
    assert "debiased" not in str(result.summary)
    assert "rate_debiased" not in set(result.charts["ratios"].data["method"])
    assert curve.set_index("delta")["high"][found["tipping_point"]] == approx(1, abs=1e-6)
    assert f"{found['tipping_point']:.2f} times that for borderline ones, or less" in str(
        result.findings
    )


def test_tipping_points_are_the_nearest_changes_or_none():
    assert tipping_points(lambda d: (d < 0.4) - (d > 3) - (d > 9)) == approx((0.4, 3))
    assert np.isnan(tipping_points(lambda d: True)).all()


def test_mean_events_worked_by_hand():
    # Events at 1, 1, 2 and 4. One of four dies at 2, after that day's event; one leaves at 3.
    time, mean = mean_events(
        np.array([5.0, 2, 3, 5]), np.bool_([0, 1, 0, 0]), np.array([4, 1, 2, 1])
    )
    assert time.tolist() == [0, 1, 2, 4, 5]
    assert mean == approx(np.cumsum([0, 2 / 4, 1 / 4, 3 / 4 * 1 / 2, 0]))


def test_pending_events_are_left_out_counted_and_tried(analyse):
    _, tables = trial("plain")
    events = tables.events
    pending = (tables.people.arm[events.person] == 1) & (events.person % 2 == 0)
    whole = analyse(tables)
    result = analyse(with_events(tables, adjudication=np.where(pending, 2, events.adjudication)))
    refuted = analyse(with_events(tables, adjudication=np.where(pending, 0, events.adjudication)))
    assert result.table["coef"].equals(refuted.table["coef"])
    assert result.tables["events"].rows["pending"].tolist() == [0, pending.sum()]
    assert result.tables["if_confirmed"].rows["ratio"][0] == row(whole, "primary", "cox")["ratio"]
    assert f"({pending.sum()} with the intervention, 0 in control)" in str(result.summary)


def test_it_unblinds_early_only_when_told_to(analyse):
    history, tables = trial("homes")
    early = snapshot_of(load_scenario(HOMES), history.cut(15))
    with pytest.raises(InputError, match=r"before the planned close.*add --closed"):
        analyse(early)
    result = analyse(early, closed=True)
    assert result.banner.startswith("CLOSED")
    assert "no reason to stop the trial" in result.findings[0]
    assert not analyse(planned(early, target_events=50)).details["early"]
    assert analyse(tables).banner.startswith("CLOSED")


def test_one_outcome_needs_no_types_and_gets_no_word_of_bias(analyse, tmp_path):
    _, tables = trial("plain")
    typed = analyse(tables)
    plan = tmp_path / "trial" / "trial.toml"
    plan.write_text(plan.read_text().split("[types")[0])
    result = studies.analyse(tmp_path / "trial")
    assert result.table.equals(typed.table)
    assert "bias" not in " ".join([*result.findings, *result.notices, *result.tables])
    with pytest.raises(InputError, match="--delta serves the debiased ratio"):
        studies.analyse(tmp_path / "trial", delta=1.2)


def test_a_margin_and_one_side_set_the_test_and_the_interval(analyse):
    _, tables = trial("plain", (("trial.hazard_ratio", 1.0),))
    usual = row(analyse(tables), "primary", "cox")
    for margin, found in ((usual["high"] * 1.01, "benefit"), (usual["high"] * 0.99, "none")):
        result = analyse(planned(tables, margin=float(margin)))
        assert (result.details["test"], result.details["conclusions"]) == (
            "cox",
            {"primary": found},
        )
        z = (usual["coef"] - np.log(margin)) / usual["se"]
        assert row(result, "primary", "cox")["p_one_sided"] == approx(stats.norm.cdf(z))
        assert "non-inferiority" in result.findings[0]
    result = analyse(planned(tables, sides=1))
    assert row(result, "primary", "cox")["high"] == approx(
        np.exp(usual["coef"] + 1.644854 * usual["se"])
    )
    assert "90% interval" in result.findings[0]


def test_earlier_looks_raise_the_final_boundary(analyse):
    _, tables = trial("plain")
    first = analyse(tables).tables["events"].rows["first_events"].sum()
    looks = f'[looks]\nspending = "pocock"\nfinal_events.primary = {first}\n'
    result = analyse(tables, f"{looks}earlier_events.primary = [{first / 2}]")
    # The first look spends α·ln(1 + (e − 1)/2), and the two together must spend α.
    ends = np.array([stats.norm.isf(0.025 * np.log1p((np.e - 1) / 2)), 0])
    ends[1] = result.details["boundaries"]["primary"]
    both = stats.multivariate_normal(cov=[[1, 0.5**0.5], [0.5**0.5, 1]], seed=1)
    assert both.cdf(ends, lower_limit=-ends) == approx(0.95, abs=1e-4)
    (allowed,) = result.tables["after_looks"].rows.itertuples()
    plain = result.table.query("decides").iloc[0]
    assert plain["p"] < allowed.p
    assert (allowed.p < 0.05) == (result.details["conclusions"]["primary"] != "none")
    assert "allowing for the earlier looks" in result.findings[0]
    assert "With no allowance for the looks" in result.findings[0]


def test_the_map_names_the_primary_outcome_and_a_rate_test(analyse):
    extra = '[analysis]\noutcome = "revised"\nmethod = "negative_binomial"\n[outcomes]\n'
    result = analyse(trial("homes")[1], f'{extra}revised.label = "Pneumonia"')
    assert result.findings[0].startswith("By “Pneumonia”, the primary outcome, the trial")
    ratio = row(result, "revised", "negative_binomial")["ratio"]
    assert f"The rate ratio is {ratio:.2f}" in result.findings[0]
    assert "cox_corrected" in set(result.table["method"])


def test_a_benefit_that_masking_explains_is_led_by_a_warning(analyse):
    changes = {"trial.hazard_ratio": 1.0, "bias.B": 0.05, "participants.control": 2000}
    result = analyse(
        trial("homes", tuple((changes | {"participants.intervention": 2000}).items()))[1]
    )
    assert result.details["conclusions"] == {"protocol": "benefit", "revised": "none"}
    assert "may come from a change in which events were noticed" in result.summary.warnings[0]


def test_a_benefit_that_bias_hides_is_led_by_a_warning(analyse):
    changes = {"trial.hazard_ratio": 0.55, "bias.B": 3.0, "participants.control": 2000}
    result = analyse(
        trial("homes", tuple((changes | {"participants.intervention": 2000}).items()))[1]
    )
    assert result.details["conclusions"] == {"protocol": "none", "revised": "benefit"}
    assert result.findings[0].endswith("which is free of it, shows a benefit.")


def test_thin_data_give_reasons_and_no_traceback(analyse, tmp_path):
    _, tables = trial("homes")
    events = tables.events
    for keep in (tables.people.arm[events.person] == 0, np.zeros(events.time.size, bool)):
        columns = ("person", "time", "type", "adjudication")
        thin = with_events(tables, **{name: getattr(events, name)[keep] for name in columns})
        result = analyse(thin)
        assert result.table["ratio"].isna().all()
        assert "–" not in " ".join(result.findings)
        assert any(notice.startswith("No result by") for notice in result.notices)
    one = replace(tables.people, cluster=tables.people.arm.astype(np.int32))
    with pytest.raises(InputError, match="only one cluster"):
        analyse(replace(tables, people=one))


def test_the_command_saves_a_report_and_rows_that_fit_reads_alike(tmp_path):
    _, tables = trial("homes")
    events = tables.events
    time = np.where(events.person % 9 == 0, 0.0, events.time)  # repeats on the day of entry
    write_snapshot(tmp_path / "trial", with_events(tables, time=time))
    out = tmp_path / "out"
    ran = run("analyse", tmp_path / "trial", "--draws", 39, "--out", out, "--json")
    assert ran.exit_code == 0, ran.output
    saved = json.loads(ran.stdout)
    assert saved == json.loads(to_json(studies.load_result(out))) | {"contents": saved["contents"]}
    assert "CLOSED" in (out / "report.html").read_text()
    rows = pd.DataFrame(saved["rows"]).set_index(["definition", "method"])
    first = studies.fit(out / "first_events/revised.csv", analyses=["cox_corrected"])
    assert first.table["se"][0] == approx(rows["se"]["revised", "cox_corrected"])
    every = pd.read_csv(out / "every_event/protocol.csv")
    assert (every["status"] == 1).sum() == sum(r["all_events"] for r in saved["events"][:2])
    again = studies.fit(
        every, columns={"start": "start"}, analyses=["rate_corrected"], ties="breslow"
    )
    assert again.table["coef"][0] == approx(rows["coef"]["protocol", "rate_corrected"], abs=2e-3)
