from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from ascertain.simulator import audit, replicate
from ascertain.simulator.generator import generate_trial
from ascertain.studies import InputError, fit, generate, load_result, load_scenario, validate
from ascertain.studies.questions.validate.inputs import inputs_rows

QUICK = {"analyses": ["logrank", "cox_robust"], "jobs": 1}
CLUSTERED_NULL = {"trial.hazard_ratio": 1, "bias.B": 1, "clusters.frailty_variance": 0.05}
TINY = {"participants.control": 15, "participants.intervention": 15, "risk_12_months.event": 0.03}


def missed(result):
    table = result.table
    return set(table["quantity"][~table["agrees"].fillna(True)])


@pytest.mark.parametrize(
    ("scenario", "overrides"),
    [
        ("stride", {}),
        ("planning", {}),
        ("planning", {"bias.calibrate": "first_events"}),
        ("stride", {"trial.hazard_ratio": 1}),
        ("stride", CLUSTERED_NULL),
        ("stride", {"bias.B": 0.85}),
    ],
)
def test_the_simulator_agrees_with_the_large_sample_values(scenario, overrides):
    result = validate(load_scenario(scenario, overrides), reps=2000, **QUICK)
    assert result.details["passed"], result.table.to_string()
    assert result.table["agrees"].count() == 16
    assert result.details["lifelines_audit"]["fits"] == 13


@pytest.mark.parametrize(
    ("overrides", "broken", "sign"),
    [
        ({}, "conversion", "B"),
        ({}, "death", "events_control"),
        (CLUSTERED_NULL, "frailty_variance", "design_effect"),
    ],
)
def test_a_broken_generator_fails_validation(monkeypatch, overrides, broken, sign):
    def without(trial, rng, recurrences):
        rates = replace(trial.rates, **{broken: 0 * getattr(trial.rates, broken)})
        return generate_trial(replace(trial, rates=rates), rng)

    monkeypatch.setattr(replicate, "generate_trial", without)
    result = validate(load_scenario("stride", overrides), reps=300, **QUICK)
    assert not result.details["passed"]
    assert sign in missed(result)
    assert result.findings[0].startswith("VALIDATION FAILED")


SHORT = {
    "trial": {"duration": 13, "enrollment": 12, "follow_up": 0.92, "hazard_ratio": 0.75},
    "participants": {"control": 200, "intervention": 200},
    "clusters": {"control": 10, "intervention": 10, "icc": 0.03, "icc_months": 0.92},
    "rate_per_year": {"event": 4.652, "death": 1, "withdrawal": 0.5},
}


@pytest.mark.parametrize("source", ["stride-stratified", "ordinary", SHORT])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"trial.scale": "marginal", "participants.frailty_variance": 1, "death.frailty_power": 1},
        {"trial.scale": "conditional", "baseline.weibull_shape": 0.5},
        {"analysis.method": "rate_robust", "rate_per_year.event": 3},
    ],
)
def test_the_control_arm_gives_back_the_inputs(source, changes):
    rows = inputs_rows(load_scenario(source, changes), seed=1)
    assert rows["agrees"].tolist() == [True] * (3 + (source != "stride-stratified")), rows


@pytest.mark.parametrize("family", ["lognormal", "gamma"])
def test_matched_pairs_give_back_their_risk_and_icc(family):
    pairs = {"randomisation.method": "paired", "randomisation.pair_share": 0.8}
    rows = inputs_rows(load_scenario("ordinary", pairs | {"clusters.frailty": family}), seed=1)
    assert "clusters.icc" in set(rows["key"])
    assert rows["agrees"].all(), rows


def test_a_trial_that_is_not_the_one_quoted_fails_validation():
    scenario = load_scenario(SHORT)
    assert validate(scenario, reps=30, **QUICK).details["passed"]
    scale = scenario.estimates.calibration
    faster = replace(scenario.estimates, calibration=replace(scale, hazard=1.1 * scale.hazard))
    result = validate(replace(scenario, estimates=faster), reps=30, **QUICK)
    assert not result.details["passed"]
    assert not missed(result)
    assert "does not give back rate_per_year.event" in result.findings[0]


def test_methods_of_rates_are_refused_or_left_out_where_the_event_ends_follow_up():
    scenario = load_scenario("planning", {"trial.recurrent": False})
    result = validate(scenario, reps=100, jobs=1)
    assert result.details["passed"]
    assert "rate_debiased" not in set(result.tables["analyses"].rows["method"])
    with pytest.raises(InputError, match="it is not recurrent"):
        validate(scenario, analyses=["cox", "negative_binomial"])


def test_a_wrong_kernel_fails_the_lifelines_audit(monkeypatch):
    right = audit.fit_methods

    def wrong(data, methods):
        return {m: f._replace(z=f.z * 1.001) for m, f in right(data, methods).items()}

    monkeypatch.setattr(audit, "fit_methods", wrong)
    result = validate("planning", reps=3, **QUICK)
    assert not result.details["passed"]
    assert result.findings[0].startswith("VALIDATION FAILED: our fits differ")
    assert not any("passes" in finding for finding in result.findings)


def test_the_simulated_hazard_ratio_is_not_the_papers():
    row = validate("planning", reps=2000, **QUICK).table.set_index("quantity").loc["H_eff"].iloc[0]
    assert row["simulated"] == approx(0.8 * (1 + 0.432 * 0.141), abs=4 * row["mcse"])
    assert row["paper"] - row["simulated"] > 4 * row["mcse"]


def test_one_worker_and_two_give_identical_rows():
    one, two = (validate(reps=900, frailty_every=100, jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(one.replicates, two.replicates, check_exact=True)
    pd.testing.assert_frame_equal(one.table, two.table, check_exact=True)


def test_lifelines_as_the_engine_gives_the_same_fits():
    small = load_scenario("stride", {"participants.control": 200, "participants.intervention": 200})
    ours, theirs = (validate(small, reps=2, engine=e, **QUICK) for e in ("numba", "lifelines"))
    pd.testing.assert_frame_equal(ours.replicates, theirs.replicates, atol=1e-5)


def test_the_frailty_model_is_fitted_to_a_share_chosen_by_index():
    result = validate(reps=12, frailty_every=5, jobs=1)
    fitted = result.replicates["protocol_frailty_lognormal_coef"].notna()
    assert list(np.flatnonzero(fitted)) == [0, 5, 10]
    rows = result.table.set_index("quantity")
    assert list(rows.loc["power_frailty", "n"]) == [3, 3]
    assert rows.loc["power_frailty", "large_sample"].isna().all()


def test_failed_fits_are_counted_shown_and_not_rejections():
    result = validate(load_scenario("planning", TINY), reps=200, jobs=1)
    events = result.replicates[["protocol_events_control", "protocol_events_intervention"]]
    failures = result.details["failed_fits"]["protocol"]["cox"]
    assert failures["no_events"] == (events.sum(axis=1) == 0).sum() > 0
    # An arm's events may all come when nobody in the other is at risk.
    one_sided = failures["infinite_estimate"] + failures.get("no_information", 0)
    assert one_sided >= ((events == 0).sum(axis=1) == 1).sum() > 0
    rows = result.table.set_index(["definition", "quantity"]).sort_index().loc["protocol"]
    assert rows.loc["H_eff", "n"] + rows.loc["H_eff", "failed"] == 200
    assert rows.loc["power_robust", "n"] == 200
    assert pd.isna(rows.loc["H_eff", "agrees"])
    assert "200 events" in rows.loc["H_eff", "reason"]
    assert any("no events" in notice for notice in result.notices)
    analyses = result.tables["analyses"]
    for column in ("failed_at_H1", "failed_null"):
        assert f" {analyses.rows[column].sum():,} with" in analyses.note


@pytest.mark.parametrize(
    "overrides", [{"bias.P": 0}, {"bias.P": 1}, {"bias.rho": 1, "bias.B": 0.8}]
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_an_empty_category_gives_nulls_and_no_failure(overrides):
    result = validate(load_scenario("planning", overrides), reps=100, jobs=1)
    assert result.details["passed"]
    B = result.table.set_index("quantity").loc["B"]
    assert np.isnan(B["simulated"]) == (overrides == {"bias.P": 0})


def test_three_clusters_an_arm_are_told_that_permutation_cannot_reject():
    few = {"clusters.control": 3, "clusters.intervention": 3}
    result = validate(load_scenario("stride", few), reps=40, jobs=1)
    assert any("can never reject" in notice for notice in result.notices)
    assert not result.table.set_index("quantity").loc["power_permutation", "simulated"].any()
    assert result.details["recommended_analysis"] != "permutation"


@pytest.mark.parametrize("scenario", ["stride", "planning", "stride-stratified"])
def test_any_replicate_can_be_written_out_and_refitted(tmp_path, scenario):
    run = validate(scenario, reps=6, seed=9, jobs=1)
    row = run.replicates.loc[5]
    generate(scenario, replicate=5, seed=9, out=tmp_path)
    covariates = ["rural", "case_mix"] * (scenario == "stride-stratified")
    need_more = "permutation", "rate_debiased"  # than a table of first events
    methods = [m for m in run.provenance.settings["analyses"] if m not in need_more]
    for definition in ("protocol", "revised"):
        refit = fit(tmp_path / f"{definition}.csv", analyses=methods, covariates=covariates).table
        assert list(refit["p"]) == approx([row[f"{definition}_{m}_p"] for m in methods], rel=1e-6)


def test_the_saved_folder_holds_all_that_it_takes_to_repeat_the_run(tmp_path):
    result = validate(load_scenario("planning", {"bias.B": 1.2}), reps=40, seed=7, out=tmp_path)
    saved = load_result(tmp_path)
    pd.testing.assert_frame_equal(saved.table, result.table)
    assert "numba" in saved.provenance.versions
    again = validate(tmp_path / "scenario.toml", reps=40, seed=saved.provenance.seed)
    pd.testing.assert_frame_equal(saved.replicates, again.replicates)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"analyses": ["cox_robst"]}, "Did you mean cox_robust"),
        ({"analyses": ["frailty_gamma"]}, "needs clusters"),
        ({"analyses": ["permutation"], "engine": "lifelines"}, "lifelines cannot fit"),
        ({"frailty_every": 0}, "Give 1"),
        ({"reps": 0}, "1 or more"),
    ],
)
def test_bad_options_are_refused_before_any_work(options, words):
    with pytest.raises(InputError, match=words):
        validate("planning", **options)
