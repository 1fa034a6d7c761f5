import json
from math import hypot, isnan

import pandas as pd
import pytest
from pytest import approx
from typer.testing import CliRunner

from ascertain.studies import InputError, interval, load_scenario, project
from ascertain.studies.cli import app
from ascertain.studies.questions.interval import study
from tests.browser import check_report

ONLY_COUNTS = {"evidence": None, "types.*.adjudicated": None}


def run(overrides=None, name="stride", **options):
    return interval(load_scenario(name, overrides), **({"draws": 1_000} | options))


def row(result, definition, quantity, model="paper"):
    rows = result.table.set_index(["definition", "quantity", "model"])
    return rows.loc[definition, quantity, model]


def by_model(result, table, *keys):
    return result.tables[table].rows.set_index(["model", *keys]).sort_index()


@pytest.fixture(scope="module")
def stride():
    return interval()


def test_the_default_seed_is_recorded_only_where_something_is_drawn(stride):
    assert (stride.provenance.seed, project().provenance.seed) == (1, None)


@pytest.mark.parametrize(
    ("definition", "quantity", "low", "high"),
    [
        ("protocol", "H_eff", 0.80, 0.93),
        ("protocol", "power", 0.28, 0.98),
        ("revised", "power", 0.82, 0.92),
    ],
)
def test_strides_intervals_by_the_paper(stride, definition, quantity, low, high):
    found = row(stride, definition, quantity)
    assert found["low"] == approx(low, abs=0.005 + 4 * found["low_mcse"])  # given to two places
    assert found["high"] == approx(high, abs=0.005 + 4 * found["high_mcse"])


def test_the_estimates_are_the_projections(stride):
    projected = project().table.set_index(["definition", "quantity"])
    for model in ("paper", "large_sample"):
        for definition in ("protocol", "revised"):
            for ours, theirs in (("H_eff", "H_eff"), ("power", "power_robust")):
                expected = projected.loc[(definition, theirs), model]
                assert row(stride, definition, ours, model)["estimate"] == approx(expected)


def test_the_revised_definition_is_only_probably_better(stride):
    paper = by_model(stride, "comparison").loc["paper"]
    assert paper["more_power"] == approx(0.7, abs=0.05)
    shares = stride.tables["preference"].rows.set_index("definition")["preferred"]
    assert shares.sum() == approx(1)
    assert (
        f"revised definition is the best sound outcome in {shares['revised']:.0%}"
        in stride.findings[0]
    )
    assert "corrected Cox model" in stride.findings[0]
    assert stride.details["preferred_definition"] == "revised"


def test_an_outcome_that_may_well_be_unsound_is_not_advised_on_its_point_estimate():
    # B is 1.00 give or take 0.03, and the protocol definition is sound only from 0.985 to 1.1.
    reported = {
        "types.2b.reported": {"control": 1500, "intervention": 1500},
        "types.2c.reported": {"control": 3600, "intervention": 3600},
    }
    assert project(load_scenario("stride", reported)).details["preferred_definition"] == "protocol"
    result = run(reported)
    shares = result.tables["preference"].rows.set_index("definition")
    assert shares.loc["protocol", "preferred"] > 0.5 > shares.loc["protocol", "unsound"] > 0.2
    assert result.details["preferred_definition"] == "revised"
    assert "Prefer the revised definition, as the safer choice" in result.findings[0]


@pytest.mark.parametrize(
    ("name", "changes", "names"),
    [
        ("ordinary", {"evidence.hazard_ratio": [0.6, 0.9]}, ["primary"]),
        (
            "stride",
            {"outcomes.unconfirmed": {"categories": [1], "adjudicated": False}},
            ["protocol", "revised", "unconfirmed"],
        ),
    ],
)
def test_any_number_of_outcomes_is_answered(name, changes, names, tmp_path):
    scenario = load_scenario(name, changes)
    result = interval(scenario, draws=500, out=tmp_path)
    assert list(result.table.query("quantity == 'power_test'")["definition"]) == names
    assert result.details["preferred_definition"] == names[-1]
    assert "–" not in " ".join(result.findings)


def test_b_and_p_cause_nearly_all_of_the_protocol_powers_variance(stride):
    shares = by_model(stride, "variance_shares", "definition", "input")
    assert shares.loc[("paper", "protocol", "B_and_P"), "share"] > 0.95
    assert shares.loc[("paper", "revised", "B_and_P"), "own"] < 0.001  # the formula has neither


def test_the_inputs_themselves_are_stored_once(stride):
    inputs = stride.table[stride.table["quantity"].isin(["B", "P", "k"])]
    assert list(inputs["quantity"]) == ["B", "P", "k"]


def test_with_only_k_uncertain_the_intervals_are_close_to_the_papers():
    result = run(ONLY_COUNTS, draws=10_000)
    for quantity in ("B", "P", "k", "H_eff", "events_intervention", "power"):
        found = row(result, "protocol", quantity)
        width = found["delta_high"] - found["delta_low"]
        assert found["low"] == approx(found["delta_low"], abs=0.06 * width)
        assert found["high"] == approx(found["delta_high"], abs=0.06 * width)
    assert "risk_12_months.event" in result.details["known"]
    assert not result.banner


def test_assumed_evidence_is_marked_in_every_output(tmp_path):
    result = run(out=tmp_path)
    assert "deaths" in json.loads((tmp_path / "result.json").read_text())["banner"]
    inputs = result.tables["inputs"].rows.set_index("input")["basis"]
    assert inputs["risk_12_months.death"] == inputs["types.2b.confirmed"] == "assumed"
    assert inputs["risk_12_months.event"] == "data"
    assert result.details["known"] == ["trial.hazard_ratio", "variance_inflation.protocol"]
    for name in result.charts:
        assert result.plot(name).get_supxlabel().split() == result.banner.split()
    assert result.banner in check_report(tmp_path / "report.html")


def test_power_owed_to_the_bias_never_favours_the_protocol():
    result = run({"bias.B": 0.9})
    assert "The protocol definition is unsound in over 99%" in result.findings[0]
    comparison = by_model(result, "comparison")
    assert comparison["more_power"].tolist() == [0, 0]
    assert comparison["preferred"].tolist() == [1, 1]
    false = by_model(result, "assurance", "definition")["rejection_at_H1"]
    assert false["large_sample", "protocol"] > 0.1
    assert false["large_sample", "revised"] == approx(0.05)


def test_a_reversed_effect_counts_as_harm():
    result = run({"bias.B": 3.3})
    assert by_model(result, "comparison")["more_power"].tolist() == [1, 1]
    assert by_model(result, "assurance", "definition")["harm"]["paper", "protocol"] > 0.999
    assert result.details["impossible_B"]["paper"] > 0
    assert any("impossible B" in notice for notice in result.notices)


def test_with_no_true_effect_neither_has_more_power():
    result = run({"trial.hazard_ratio": 1})
    assert by_model(result, "comparison")["more_power"].isna().all()
    assert isnan(row(result, "both", "break_even_B")["low"])


def test_a_revision_that_counts_no_events_has_less_power():
    result = run({"bias.P": 1, "bias.B": 1.05}, draws=50)
    assert by_model(result, "comparison")["more_power"].tolist() == [0, 0]


def test_with_no_evidence_every_interval_is_a_point():
    result = run(name="planning")
    assert result.table["low"].equals(result.table["estimate"])
    assert result.table["high"].equals(result.table["estimate"])
    assert "No input has evidence" in result.findings[0]


def test_a_slow_design_integrates_fewer_draws_and_says_so(monkeypatch):
    monkeypatch.setattr(study, "_DEFAULT_INTEGRATION", 1)
    result = interval("stride-stratified")
    assert result.details["draws"] == {"paper": 20_000, "large_sample": 500}
    assert any("first 500" in notice for notice in result.notices)
    assert isnan(row(result, "protocol", "power", "large_sample")["low"])
    assert row(result, "protocol", "H_eff", "large_sample")["draws"] == 500


def test_one_trial_a_draw_confirms_the_assurance_in_both_directions(monkeypatch):
    monkeypatch.setattr(study, "_DRAWS_A_TASK", 600)
    result = run({"evidence.hazard_ratio": [0.55, 1.2]}, draws=1_500, nested=True, jobs=1)
    assurance = by_model(result, "assurance", "definition")
    assert len(result.replicates.drop_duplicates()) == 1_500
    assert assurance["harm"]["simulated", "protocol"] > 0.03  # none, had the draws been ignored
    for definition in ("protocol", "revised"):
        ours, limit = (assurance.loc[model, definition] for model in ("simulated", "approximate"))
        for part in ("benefit", "harm"):
            error = hypot(ours[f"{part}_mcse"], limit[f"{part}_mcse"])
            assert ours[part] == approx(limit[part], abs=4 * error)


def test_a_draw_too_large_to_simulate_is_refused():
    with pytest.raises(InputError, match="most extreme draw"):
        run({"evidence.hazard_ratio": [0.001, 1000]}, nested=True)


def test_the_seed_alone_decides_the_answer():
    first, again, other = (
        run(draws=40, nested=True, seed=s, jobs=j) for s, j in ((3, 1), (3, 2), (4, 1))
    )
    pd.testing.assert_frame_equal(first.replicates, again.replicates)
    pd.testing.assert_frame_equal(first.table, again.table)
    assert not first.table.equals(other.table)


@pytest.mark.parametrize(
    ("draws", "message"), [(0, "2 or more"), (2.5, "whole number"), (10**9, "above the limit")]
)
def test_bad_draws_are_refused_before_any_work(draws, message, tmp_path):
    with pytest.raises(InputError, match=message):
        interval(draws=draws, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_command_prints_strict_json_and_names_dropped_evidence():
    arguments = ["interval", "--draws", "200", "--json", "--set", "risk_12_months.event=0.9"]
    done = CliRunner().invoke(app, arguments)
    answer = json.loads(done.stdout, parse_constant=pytest.fail)
    assert {"definition", "quantity", "model", "estimate", "low", "high"} <= set(answer["rows"][0])
    assert answer["no_H_eff"]["paper"] > 0
    assert "dropped this evidence: first_events" in done.stderr
