import re
from functools import partial

import numpy as np
import pytest
from pytest import approx

from ascertain.studies import load_scenario, project, size

QUANTITIES = "H_eff events_control events_intervention design_effect power_logrank power_robust"
# Half of each reference value's last digit. The design effect also feels how sizes are rounded.
TOLERANCES = 5e-6, 5e-3, 5e-3, 5e-4, 5e-5, 5e-5
NO_EFFECT = {"trial.hazard_ratio": 1}
CLUSTERED_NULL = NO_EFFECT | {"bias.B": 1, "clusters.frailty_variance": 0.05}
FIRST_EVENTS = {"bias.calibrate": "first_events"}

# From a separate implementation.
REFERENCE = [
    ("stride", {}, "protocol", "paper", "0.85851 669.18 624.48 1 0.78335 0.78335"),
    ("stride", {}, "protocol", "large_sample", "0.84451 722.50 661.99 1.0798 0.8721 0.8561"),
    ("stride", {}, "revised", "paper", "0.8 430.15 372.53 1.0475 0.88513 0.88513"),
    ("stride", {}, "revised", "large_sample", "0.80007 467.34 403.62 1.0500 0.9016 0.8932"),
    ("planning", {}, "protocol", "paper", "0.85842 517.43 456.45 1 0.66355 0.66355"),
    ("planning", {}, "protocol", "large_sample", "0.84873 517.43 452.15 1 0.7216 0.7216"),
    ("planning", {}, "revised", "paper", "0.8 293.90 244.38 1 0.73519 0.73519"),
    ("planning", {}, "revised", "large_sample", "0.8 319.73 261.64 1 0.7632 0.7632"),
    ("planning", FIRST_EVENTS, "protocol", "large_sample", "0.85842 517.43 456.45 1 0.6618 0.6618"),
    ("stride", NO_EFFECT, "protocol", "large_sample", "1.05549 722.50 799.41 1.0876 0.1940 0.1723"),
    ("stride", CLUSTERED_NULL, "protocol", "large_sample", "1 717.68 759.13 2.0592 0.1720 0.05"),
]


def rows(scenario="stride", overrides=None):
    table = project(load_scenario(scenario, overrides)).table
    return table.set_index(["definition", "quantity"]).sort_index()


@pytest.mark.parametrize(("scenario", "overrides", "definition", "column", "values"), REFERENCE)
def test_the_reference_values(scenario, overrides, definition, column, values):
    found = rows(scenario, overrides).loc[definition, column]
    for quantity, value, tolerance in zip(
        QUANTITIES.split(), values.split(), TOLERANCES, strict=True
    ):
        assert found[quantity] == approx(float(value), abs=tolerance), quantity


def test_strides_bias_and_its_printed_intervals():
    found = rows().loc["protocol"].loc[["B", "P", "k", "conversion"]]
    for column in ("paper", "large_sample"):
        assert list(found[column]) == approx([1.140975, 0.432773, 1.061010, 0.058184], abs=5e-7)
    assert list(found["low"][:3]) == approx([0.978, 0.388, 0.990], abs=5e-4)
    assert list(found["high"][:3]) == approx([1.304, 0.477, 1.132], abs=5e-4)


def test_an_overridden_input_counts_as_known():
    found = rows("stride", {"bias.B": 1.2}).loc["protocol", "low"]
    assert np.isnan(found["B"])
    assert found["k"] == approx(1 + 0.2 * 0.3883, abs=1e-4)


def test_the_steps_from_the_papers_power_to_the_models():
    result = project()
    steps = result.tables["steps"].rows["power"]
    assert list(steps) == approx([0.783, 0.837, 0.854, 0.863, 0.882, 0.856], abs=5e-4)
    further = result.tables["further"].rows.set_index("quantity")["value"]
    assert list(further[:2]) == approx([1.0922, 1.1130], abs=5e-5)


def test_first_events_calibration_converts_more_and_leaves_the_papers_b():
    B = rows("planning", FIRST_EVENTS).loc["protocol", "B"]
    assert (B["paper"], B["large_sample"]) == approx((1.141, 1.1690), abs=5e-5)


def test_rates_are_not_risks():
    as_rates = {"event": 0.148, "event_revised": 0.089, "death": 0.025, "withdrawal": 0.022}
    found = rows("stride", {"risk_12_months": None, "rate_per_year": as_rates})["paper"]
    assert list(found[:, "power_robust"]) == approx([0.759, 0.869], abs=5e-4)


@pytest.mark.parametrize(
    ("overrides", "preferred", "words"),
    [
        ({}, "revised", "reject 16.9% of trials"),
        ({"bias.B": 1.05}, "protocol", "The revised definition is sound too"),
        ({"bias.B": 0.9}, "revised", "has more power"),
        ({"bias.B": 0.98}, "revised", "find benefit in 3."),  # too often in the planned direction
        ({"bias.B": 0.99}, "protocol", "sound too"),
        ({"trial.hazard_ratio": 1.25}, "revised", "power to find harm"),
        ({"bias.B_control": 1.3}, "revised", "is unsound"),
        ({"bias.P": 0}, "protocol", "ties with it"),
        ({"trial.hazard_ratio": 0.9}, "revised", "underpowered"),
        (NO_EFFECT, "revised", "no true effect to find"),
        (NO_EFFECT | {"bias.B": 1}, "protocol", "most information"),
        ({"bias.B": 3}, "revised", "reverses the effect"),  # its 100% power is to find harm
        ({"bias.P": 1}, None, "No outcome is sound"),
    ],
)
def test_the_preferred_definition_owes_nothing_to_the_bias(overrides, preferred, words):
    result = project(load_scenario("stride", overrides))
    assert result.details["preferred_definition"] == preferred
    assert words in result.findings[0]
    assert "inputs as known" in result.findings[0]


@pytest.mark.parametrize("study", [project, partial(size, reps=0)], ids=["project", "size"])
@pytest.mark.parametrize(
    ("overrides", "cautioned"),
    [
        ({"types.2b.reported.intervention": 217}, True),  # so B is estimated at 1
        ({"bias.B": 1}, False),
        ({}, False),  # the revised definition is preferred, which bias cannot reach
    ],
)
def test_an_outcome_that_is_sound_only_at_an_estimate_of_B_has_a_caution(
    study, overrides, cautioned
):
    advice = study(load_scenario("stride", overrides)).findings[0]
    assert ("But B is an estimate (95% interval 0.8" in advice) == cautioned


def test_the_papers_events_are_not_called_too_low_for_being_divided_by_V():
    def gap(variance):
        clustered = {"clusters.frailty_variance": variance, "variance_inflation.revised": "model"}
        finding = project(load_scenario("stride", clustered)).texts("detail")[-1]
        return float(re.search(r"divided by V, are ([\d.]+)% too low", finding)[1])

    assert gap(0.05) == approx(gap(0.005), abs=1)


def test_masking_buys_power_with_false_positives():
    table = project(load_scenario("stride", {"bias.B": 0.9})).tables["definitions"].rows
    protocol = table.set_index(["definition", "model"]).loc["protocol", "large_sample"]
    assert protocol["power"] == approx(0.996, abs=5e-4)
    assert protocol["rejection_at_H1"] == approx(0.11, abs=5e-3)


def test_broken_assumptions_are_named_and_the_papers_column_stays():
    overrides = {"baseline.weibull_shape": 1.5, "bias.B_control": 1.1}
    result = project(load_scenario("stride", overrides))
    assert result.details["broken_assumptions"] == [
        "constant hazards",
        "bias in the intervention arm only",
    ]
    assert rows("stride", overrides)["paper"].drop(("protocol", "B_true")).equals(rows()["paper"])


def test_a_missing_large_sample_value_has_its_reason():
    power = rows("stride-stratified").loc["protocol", "power_robust"]
    assert np.isnan(power["large_sample"])
    assert "strata or covariates" in power["reason"]


def test_the_log_rank_test_has_no_power_under_a_margin():
    assert ("primary", "power_logrank") in rows("ordinary").index
    found = rows("ordinary", {"trial.margin": 1.3}).loc["primary"]
    assert "power_logrank" not in found.index
    assert found.loc["power_robust", "large_sample"] > 0.9
