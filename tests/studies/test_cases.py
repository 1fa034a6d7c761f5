"""Trials on which the advice is easy to get wrong."""

from pytest import approx

from ascertain.studies import interval, load_scenario, project, sweep, validate

HOMES = {
    "trial": {"duration": 24, "enrollment": 6, "hazard_ratio": 0.75},
    "participants": {"control": 720, "intervention": 720},
    "clusters": {"control": 12, "intervention": 12, "size_cv": 0.4, "frailty_variance": 0.096},
    "risk_12_months": {"event": 0.3, "death": 0.25, "withdrawal": 0.05},
    "bias": {"B": 1.2, "P": 0.4, "rho": 0.3},
}


def headline(scenario):
    result = validate(scenario, reps=800, frailty_every=800, jobs=1)
    assert result.details["test"] == "cox_corrected"
    return result, result.tables["definitions"].rows.query("model == 'simulated'").set_index(
        "definition"
    )


def test_few_clusters_lead_with_the_corrected_test():
    result, rows = headline(HOMES)
    power, mcse = rows.loc["revised", ["benefit", "benefit_mcse"]]
    assert power == approx(0.36, abs=4 * mcse)
    assert result.findings[0].startswith(
        "The trial is underpowered, even under its best sound outcome: 80% is the least power that "
        "is usually accepted. Prefer the revised definition. Its power to find benefit is "
        f"{100 * power:.1f}%"
    )


def test_only_a_trial_with_enough_power_opens_with_the_outcome_to_prefer():
    strong = load_scenario(HOMES, {"trial.hazard_ratio": 0.4})
    assert project(strong).findings[0].startswith("Prefer the revised definition.")
    swept = sweep(HOMES, vary={"bias.B": [1.2, 1.3]}, reps=0).findings[0]
    assert swept.startswith("In every setting the best sound outcome is underpowered")
    weak = load_scenario(HOMES, {"evidence.hazard_ratio": [0.65, 0.87]})
    assert interval(weak, draws=40).findings[0].startswith("The chance of success under the")


def test_matched_pairs_get_the_credit_for_their_matching():
    ratios = 0.627, 0.733, 0.803, 0.862, 0.918, 0.972, 1.029, 1.09, 1.16, 1.245, 1.364, 1.596
    pairs = {f"p{i}": {"clusters": 2, "hazard_ratio": r} for i, r in enumerate(ratios)}
    result, rows = headline(
        load_scenario(HOMES, {"strata": pairs, "clusters.frailty_variance": 0.025})
    )
    assert rows.loc["revised", "benefit"] == approx(
        0.51, abs=4 * rows.loc["revised", "benefit_mcse"]
    )
    false, mcse = rows.loc["protocol", ["rejection_at_H1", "rejection_at_H1_mcse"]]
    assert false == approx(0.086, abs=4 * mcse)
    assert result.details["preferred_definition"] == "revised"


def test_an_outcome_whose_effect_the_bias_reverses_is_never_preferred():
    changes = {"trial.hazard_ratio": 5, "bias": {"B": 0.5, "P": 1, "rho": 0.25, "B_control": 4}}
    result = project(load_scenario("planning", changes))
    assert result.details["preferred_definition"] is None
    assert "reverses the effect" in result.findings[0]
