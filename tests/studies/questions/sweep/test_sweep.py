import gc
import json
import re
import weakref
from dataclasses import replace

import pandas as pd
import pytest
from typer.testing import CliRunner

from ascertain.simulator.batches import Batch
from ascertain.studies import InputError, load_result, load_scenario, project, sweep, validate
from ascertain.studies.answers.comparison import table as comparison
from ascertain.studies.answers.grids import cells, records
from ascertain.studies.cli import app
from tests.browser import check_report

SMALL = load_scenario("planning", {"participants.control": 300, "participants.intervention": 300})


def figure(result, definition, quantity):
    rows = result.table
    return rows[(rows["definition"] == definition) & (rows["quantity"] == quantity)]


def test_a_cell_is_the_validation_of_its_own_scenario():
    result = sweep(SMALL, vary={"bias.B": "1,1.2"}, reps=60)
    own = load_scenario(SMALL, {"bias.B": 1.2})
    alone = validate(own, reps=60, analyses="logrank,cox_robust").table  # a sweep's usual two
    cell = result.table[result.table["bias.B"] == 1.2].reset_index(drop=True)
    assert list(cell.columns[: 1 + alone.shape[1]]) == ["bias.B", *alone.columns]
    pd.testing.assert_frame_equal(cell[alone.columns], alone)


def test_cells_share_their_random_numbers():
    result = sweep(SMALL, vary={"bias.B": "1:1.2:0.1"}, reps=40)
    assert figure(result, "revised", "H_eff")["simulated"].nunique() == 1  # bias cannot reach it
    assert figure(result, "protocol", "H_eff")["simulated"].is_monotonic_increasing


def test_formulas_alone_simulate_nothing_and_give_the_rate_at_H_1(monkeypatch):
    monkeypatch.delattr(Batch, "compute")
    result = sweep("stride", vary={"bias.B": [0.9, 1.0]}, reps=0)
    assert result.table["simulated"].isna().all()
    masked, _, unbiased, _ = result.tables["powers"].rows.to_dict("records")
    assert masked["power_large_sample"] == pytest.approx(0.996, abs=5e-4)
    assert masked["rejection_at_H1_large_sample"] == pytest.approx(0.11, abs=5e-3)
    assert (masked["preferred"], unbiased["preferred"]) == ("revised", "protocol")
    assert unbiased["rejection_at_H1_large_sample"] == pytest.approx(0.05)


def test_a_reversed_effect_is_not_counted_as_power():
    result = sweep("planning", vary={"bias.B": [3]}, reps=0)
    protocol = result.tables["powers"].rows.iloc[0]
    assert protocol["harm_large_sample"] > 0.99
    assert protocol["preferred"] == "revised"
    assert any("reverses the effect" in finding for finding in result.findings)


def test_a_star_reaches_every_type_and_B_is_null_where_P_is_0():
    result = sweep("stride", vary={"types.*.confirmed": "0.5,1", "bias.P": "0"}, reps=0)
    half, whole = figure(result, "protocol", "events_control")["paper"]
    assert half == pytest.approx(whole / 2)
    assert figure(result, "protocol", "B")[["paper", "large_sample"]].isna().all(axis=None)


def test_a_stale_input_is_dropped_from_every_cell_with_one_notice():
    result = sweep("stride", vary={"risk_12_months.event": "0.147:0.149:0.001"}, reps=0)
    below, own, above = figure(result, "revised", "power_robust")["paper"]
    assert below < own < above
    assert sum("event_revised was dropped" in notice for notice in result.notices) == 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("chunk", [1, 200])
def test_an_impossible_cell_is_reported_and_the_rest_go_on(monkeypatch, chunk):
    monkeypatch.setattr("ascertain.studies.answers.grids.cells._CELLS_A_CHUNK", chunk)
    result = sweep(SMALL, vary={"bias.B": "9,1,nan,1.2,abc"}, reps=30)
    impossible = result.table[result.table["impossible"]]
    assert list(impossible["bias.B"]) == [9, "NaN", "abc"]
    assert "cannot exceed 1/rho" in impossible["reason"].iloc[0]
    assert list(figure(result, "protocol", "H_eff")["n"]) == [30, 30]
    assert figure(result, "protocol", "H_eff")["simulated"].is_monotonic_increasing
    assert result.details["passed"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"vary": {"bias.B": "8,9"}}, "None of the settings can be run.*cannot exceed"),
        ({"vary": {"bias.B": "1:2:0.001"}, "reps": 10_000}, "10,010,000 replicates"),
        ({"precision": 0.0002}, "12,500,000 replicates"),
        ({"precision": 0}, "--precision is 0"),
        ({"precision": float("nan")}, "--precision is nan"),
        ({"precision": 0.01, "reps": 0}, "needs simulation"),
        ({"reps": -1}, "0 or more"),
        ({"analyses": "logrnk"}, "Did you mean logrank"),
        ({"analyses": "frailty_gamma"}, "needs clusters"),
        ({"frailty_every": 0}, "--frailty-every is 0"),
    ],
)
def test_bad_options_are_refused_before_any_folder_is_made(settings, message, tmp_path):
    with pytest.raises(InputError, match=message):
        sweep(SMALL, **{"vary": {"bias.B": "1,1.1"}} | settings, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_precision_stops_at_fixed_counts_and_spends_more_where_power_is_middling():
    result = sweep(SMALL, vary={"trial.hazard_ratio": "0.3,0.7"}, precision=0.02)
    powers = result.table[result.table["quantity"].isin(["power_logrank", "power_robust"])]
    assert (powers["mcse"] <= 0.02).all()
    sure, middling = powers.groupby("cell")["n"].max()
    assert (sure, middling) == (250, 625)  # 0.25/0.02² is enough for any power
    fixed = sweep(SMALL, vary={"trial.hazard_ratio": "0.7"}, reps=625)
    assert list(fixed.table["simulated"].dropna()) == list(
        result.table.query("cell == 1")["simulated"].dropna()
    )


def test_reps_caps_precision_with_a_notice():
    result = sweep(SMALL, vary={"bias.B": "1"}, precision=0.001, reps=40)
    assert result.table["n"].max() == 40
    assert any("short of an MCSE of 0.001" in notice for notice in result.notices)


@pytest.mark.parametrize(("missing_at", "passed"), [({40}, True), ({40, 160}, False)])
def test_a_miss_is_run_again_and_only_a_second_miss_fails(monkeypatch, missing_at, passed):
    def agrees(quantity, expected, simulated):
        return not (quantity == "B" and expected > 1.1 and simulated.n in missing_at)

    longer = sweep(SMALL, vary={"bias.B": "1.2"}, reps=160)
    monkeypatch.setattr(comparison, "agrees", agrees)
    result = sweep(SMALL, vary={"bias.B": "1,1.2"}, reps=40)
    assert result.details["passed"] is passed
    assert result.findings[0].startswith("VALIDATION FAILED") is not passed
    assert figure(result, "protocol", "B")[["run", "n"]].values.tolist() == [[1, 40], [2, 160]]
    both = result.tables["reruns"].rows.query("quantity == 'B'")
    assert both[["n", "agrees"]].values.tolist() == [[40, False], [160, passed]]
    assert len(result.tables["reruns"].shown) == 2
    assert both["simulated"].iloc[1] != figure(longer, "protocol", "B")["simulated"].item()


def test_a_sweep_resumes_from_its_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("ascertain.studies.questions.sweep.study.sweep_charts", lambda _: {})
    vary = {"bias.B": "1,1.2"}
    sweep(SMALL, vary=vary, reps=50, out=tmp_path)
    fresh, computed, compute = sweep(SMALL, vary=vary, reps=60), [], Batch.compute
    monkeypatch.setattr(Batch, "compute", lambda b: computed.extend(b.indices) or compute(b))
    resumed = sweep(SMALL, vary=vary, reps=60, out=tmp_path, jobs=1)
    pd.testing.assert_frame_equal(resumed.table, fresh.table)
    assert not set(computed) & set(range(3, 50))  # the first three are checked against the store
    with pytest.raises(InputError, match="vary"):
        sweep(SMALL, vary={"bias.B": "1,1.3"}, reps=50, out=tmp_path)


def test_two_workers_give_the_same_rows():
    one, two = (sweep(SMALL, vary={"bias.P": "0.2,0.4"}, reps=30, jobs=n).table for n in (1, 2))
    pd.testing.assert_frame_equal(one, two)


def test_only_a_group_of_cells_is_held_at_once(monkeypatch):
    alive, most, table = weakref.WeakSet(), [], records.comparison_table

    def watch(outlook, *arguments):
        alive.add(outlook.scenario)
        most.append(len(alive))
        return table(outlook, *arguments)

    monkeypatch.setattr(records, "comparison_table", watch)
    monkeypatch.setattr("ascertain.studies.running.simulation.GROUP_CELLS", 3)
    gc.collect()
    sweep(SMALL, vary={"bias.B": "1:1.29:0.01"}, reps=1, jobs=1)
    assert len(most) == 30
    assert max(most) <= 5


@pytest.mark.parametrize("reps", [0, 30])
def test_a_test_without_a_formula_borrows_no_rate_and_says_to_simulate(reps):
    result = sweep("planning", vary={"bias.B": "1.1"}, analyses=["fine_gray"], reps=reps)
    shown, findings = result.tables["powers"].shown, " ".join(result.findings)
    assert not {"Large sample", "Approximate", "Agrees"} & set(shown)
    assert set(shown["Rejects at H = 1"]) == {"–"}
    assert "`ascertain validate` simulates both" in findings
    assert ("in the simulation, the power" in findings) is bool(reps)
    assert not re.search(r"undefined|–|nan\b|\(0\.0\)", findings)


@pytest.mark.parametrize(
    ("change", "words"), [({"margin": 1.3}, "show non-inferiority"), ({"sides": 1}, "find benefit")]
)
def test_one_outcome_with_a_margin_or_one_side(monkeypatch, change, words):
    def load(*arguments):
        scenario = load_scenario(*arguments)
        design = scenario.design
        hypothesis, kept = replace(design.hypothesis, **change), design.outcomes["revised"]
        design = replace(design, hypothesis=hypothesis, outcomes={"revised": kept})
        return replace(scenario, design=design)

    monkeypatch.setattr(cells, "load_scenario", load)
    result = sweep(SMALL, vary={"trial.hazard_ratio": "0.7,1"}, reps=40, jobs=1)
    assert "The outcome is sound in every setting" in result.findings[0]
    assert f"the power to {words} is" in result.findings[0]
    assert not {"Outcome", "Finds harm"} & set(result.tables["powers"].shown)
    assert len(result.plot().axes) == 2


def test_a_sweep_from_no_bias_to_bias_names_each_rows_outcome_and_prefers_one():
    result = sweep("ordinary", vary={"bias": [None, {"B": 1.1, "P": 0.4, "rho": 0.3}]}, reps=0)
    shown = result.tables["powers"].shown
    assert list(shown["Outcome"]) == ["primary *", "protocol", "revised *"]
    assert "the revised definition in 1 of 2 settings" in result.findings[0]


def test_power_is_not_judged_with_24_clusters():
    few = load_scenario(SMALL, {"clusters.control": 12, "clusters.intervention": 12})
    result = sweep(few, vary={"bias.B": "1,1.2"}, reps=40)
    powers = result.tables["powers"]
    assert result.details["test"] == "cox_corrected"
    assert powers.rows["agrees"].isna().all()
    assert {"Approximate", "Large sample", "Agrees"} & set(powers.shown) == {"Approximate"}
    assert "In 2 settings a simulated power is not judged" in result.findings[-1]


def test_plain_cox_under_clustering_has_its_own_null_rate_and_a_warning():
    result = sweep("stride", vary={"clusters.frailty_variance": "0,0.2"}, analyses="cox", reps=0)
    protocol = result.tables["powers"].rows.iloc[2]
    null = {"clusters.frailty_variance": "0.2", "trial.hazard_ratio": "1"}
    simulated = sweep("stride", vary=null, analyses="cox", reps=400).tables["powers"].rows.iloc[0]
    assert protocol["rejection_at_H1_large_sample"] == pytest.approx(
        simulated["power_simulated"], abs=4 * simulated["power_mcse"]
    )
    assert protocol["rejection_at_H1_large_sample"] > 0.4
    assert "1 of 2 settings" in result.findings[0]
    assert "is not valid" in result.findings[0]


def test_each_cell_has_the_test_and_the_outcome_of_its_own_projection():
    base = load_scenario("planning", {"clusters.control": 15, "clusters.intervention": 15})
    methods = {"analysis.method": ["cox_corrected", "cox_robust"]}
    vary = methods | {"bias.B": [1, 1.3], "trial.hazard_ratio": [0.8, 1, 1.2]}
    result = sweep(base, vary=vary, reps=0)
    assert result.details["test"] is None
    assert "Test" in result.tables["powers"].shown
    for row in result.tables["powers"].rows.to_dict("records")[::2]:
        own = project(load_scenario(base, {key: row[key] for key in vary})).details
        assert (row["test"], row["preferred"]) == (own["test"], own["preferred_definition"])


@pytest.mark.parametrize(
    ("vary", "names", "x", "panels"),
    [
        ({"bias.B": "1"}, ["power", "H_eff"], "bias.B", 2),
        (
            {"bias.calibrate": "events,first_events", "bias.B": "1,2"},
            ["power", "H_eff"],
            "bias.B",
            4,
        ),
        (
            {"bias.B": "1,1.1", "bias.P": "0.2:0.6:0.2", "trial.duration": "30,40"},
            ["power-1", "H_eff-1", "power-2", "H_eff-2"],
            "bias.P",
            4,
        ),
    ],
)
def test_charts_suit_the_number_of_keys(vary, names, x, panels):
    result = sweep(SMALL, vary=vary, reps=0)
    assert list(result.charts) == names
    axes = result.plot().axes
    assert (len(axes), axes[-1].get_xlabel()) == (panels, x)


def test_hostile_names_stay_plain_text(tmp_path):
    script, formula, maths = "<script>alert(1)</script>", "=1+1", "$\\frac$"
    types = {formula: {"category": 1}, maths: {"category": 2}, "c": {"category": 3}}
    scenario = load_scenario(SMALL, {"name": script, "types": types})
    vary = {
        f"types.{maths}.confirmed": [0.5, 1],
        "name": [formula, maths],
        f"types.{formula}.confirmed": [1, formula],
    }
    result = sweep(scenario, vary=vary, reps=2, out=tmp_path)
    drawn = result.plot()
    assert drawn.axes[-1].get_xlabel() == f"types.{maths}.confirmed"
    assert {formula, maths} <= {text.get_text().strip() for text in drawn.legends[0].get_texts()}
    for path in tmp_path.rglob("*.csv"):
        assert set(pd.read_csv(path)["name"]) == {f"'{formula}", maths}
    assert len(load_result(tmp_path).table) == len(result.table)
    assert script in check_report(tmp_path / "report.html")


def test_the_command_prints_strict_json_and_refuses_a_repeated_key():
    def run(*vary):
        flags = [part for pair in vary for part in ("--vary", pair)]
        return CliRunner().invoke(app, ["sweep", "planning", "--reps", "0", "--json", *flags])

    done = run("bias.B=1:1.1:0.05", "bias.P=0,7")
    printed = json.loads(done.stdout, parse_constant=pytest.fail)
    assert (done.exit_code, printed["passed"]) == (0, True)
    assert {row["bias.B"] for row in printed["rows"]} == {1, 1.05, 1.1}
    twice = run("bias.B=1", "bias.B=2")
    assert (twice.exit_code, "bias.B twice" in twice.stderr) == (2, True)


def test_the_papers_power_is_not_compared_with_that_of_a_rate():
    first, every = (
        sweep(SMALL, vary={"bias.B": [1, 1.1]}, reps=0, analyses=test)
        for test in ("cox_robust", "rate_robust")
    )
    assert "The paper's power" in " ".join(first.findings)
    assert "The paper's power" not in " ".join(every.findings)
    assert "is of first events" in every.tables["powers"].note


def test_one_notice_counts_the_cells_whose_V_misleads():
    scenario = load_scenario(SMALL, {"clusters": {"control": 20, "intervention": 20}})
    result = sweep(scenario, vary={"clusters.frailty_variance": [0, 0.1, 0.2]}, reps=0)
    (notice,) = (notice for notice in result.notices if "variance inflation V" in notice)
    assert notice.startswith("In 2 settings")


def test_a_preferred_outcome_that_counts_minor_events_has_its_caution():
    wide = load_scenario(SMALL, {"outcomes.any": {"categories": [1, 2, 3], "label": "any fall"}})
    with_it, without = (sweep(s, vary={"bias.B": [1.2]}, reps=0).findings[0] for s in (wide, SMALL))
    assert "any fall” counts minor events too" in with_it
    assert "minor events" not in without
