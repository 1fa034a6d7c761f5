from math import sqrt

import numpy as np
import pandas as pd
import pytest

from ascertain.analytic.trial import Hypothesis
from ascertain.studies import InputError, load_scenario, looks
from ascertain.studies.answers.rules.boundaries import Boundaries, plan_boundaries
from ascertain.studies.answers.rules.stopping import simulated_stopping

REPS = 1000
SMALL = {"participants.control": 500, "participants.intervention": 500, "trial.hazard_ratio": 0.7}
# Clustering so strong that the first look has far more of the information than of the events.
CLUSTERED = {
    "participants.control": 1000,
    "participants.intervention": 1000,
    "trial.hazard_ratio": 0.7,
    "clusters": {"control": 40, "intervention": 40, "frailty_variance": 0.25},
}


def plan_of(changes, definition="protocol"):
    scenario = load_scenario("planning", changes)
    return plan_boundaries(scenario.to_trial(), scenario.settings.looks, definition)


@pytest.mark.parametrize(
    "changes",
    [
        SMALL | {"looks": {"events": [120, 200], "futility": 0.2}},
        CLUSTERED | {"looks": {"months": [20, 30], "spending": "pocock"}},
    ],
    ids=["events and futility", "clusters"],
)
def test_simulated_stopping_agrees_with_large_samples(changes):
    result = looks(load_scenario("planning", changes), reps=REPS, jobs=1)
    overall = result.tables["overall"].rows
    for table, columns in (
        (result.table, ["benefit", "harm", "futility"]),
        (overall, ["power", "early_benefit", "rejection_at_H1", "type_I_error"]),
    ):
        expected, found = (
            table[table["model"] == model][columns].to_numpy()
            for model in ("large_sample", "simulated")
        )
        # 0.03 is the allowance that `validate` gives robust power in a finite trial.
        allowance = 0.03 * 2 * np.sqrt(expected * (1 - expected)) + 1 / REPS
        assert (
            abs(found - expected) <= 4 * np.sqrt(expected * (1 - expected) / REPS) + allowance
        ).all()
    expected, found = (rows.reset_index() for _, rows in overall.groupby("model"))
    assert expected["type_I_error"].tolist() == pytest.approx([0.05, 0.05], abs=1e-6)
    assert (abs(found["type_I_error"] - 0.05) <= 4 * sqrt(0.05 * 0.95 / REPS)).all()
    gap = abs(found["duration"] - expected["duration"])
    assert (gap <= 4 * found["duration_mcse"] + 0.03 * 20).all()  # a stop saves at most 20 months
    assert result.details["type_I_error_kept"]


def test_fractions_give_the_simulated_correlation_between_looks():
    changes = CLUSTERED | {"looks.months": [20], "trial.hazard_ratio": 1, "bias.B": 1}
    replicates = looks(load_scenario("planning", changes), reps=2 * REPS, jobs=1).replicates
    found = np.arctanh(replicates["protocol_z_1"].corr(replicates["protocol_z_2"]))
    plan, mcse = plan_of(changes), 1 / sqrt(2 * REPS - 3)
    by_events = plan.timeline.events[0] / plan.timeline.events[1]
    assert abs(found - np.arctanh(sqrt(plan.fractions[0]))) < 4 * mcse
    assert abs(found - np.arctanh(sqrt(by_events))) > 4 * mcse


def test_without_clusters_fractions_are_shares_of_the_events():
    plan = plan_of({"trial.close_at_events": 800, "looks.events": [200, 400, 600]})
    assert plan.fractions == pytest.approx([0.25, 0.5, 0.75, 1])
    assert plan.timeline.events == pytest.approx([200, 400, 600, 800])


def test_a_trial_stops_once_at_its_first_boundary():
    z = [(-3.5, 9), (3.5, -9), (0.5, -9), (-1, -2.1), (-1, 1), (np.nan, 2.1)]
    replicates = pd.DataFrame(z, columns=["revised_z_1", "revised_z_2"]).assign(
        month_1=10, month_2=30
    )
    plan = Boundaries(
        None, "effective", None, None, np.array([3, 2]), np.array([0, np.inf]), Hypothesis()
    )
    stopping = simulated_stopping(replicates, "revised", plan, Hypothesis())
    counts = [[round(6 * chance.value) for chance in look.values()] for look in stopping.by_look]
    assert counts == [[1, 1, 1], [1, 1, 0]]
    assert stopping.duration.value == 20
    overruled = simulated_stopping(replicates, "revised", plan.ignoring_futility(), Hypothesis())
    assert overruled.overall["benefit"].value == 3 / 6


def test_a_test_that_ignores_clusters_is_caught():
    scenario = load_scenario("planning", CLUSTERED | {"trial.hazard_ratio": 1, "bias.B": 1})
    result = looks(scenario, reps=300, analyses=["logrank"], jobs=1)
    assert not result.details["type_I_error_kept"]
    assert result.findings[0].startswith("The log-rank test is not valid")
    assert "cox_corrected" in result.findings[0]


def test_missed_looks_and_failed_fits_are_reported():
    scenario = load_scenario("planning", {"looks.events": [1, 960]})
    result = looks(scenario, reps=20, analyses=["cox"], jobs=1)
    assert any("closed before look 2" in notice for notice in result.notices)
    assert sum(result.details["failed_fits"]["protocol"].values()) == 3 * 20  # one event never fits


def test_strata_leave_only_the_simulation_to_a_test_that_ignores_them():
    corrected = looks("stride-stratified", reps=3, jobs=1)
    assert set(corrected.tables["boundaries"].rows["basis"]) == {"effective"}
    assert corrected.table["benefit"].notna().all()
    result = looks("stride-stratified", reps=3, analyses=["cox_robust"], jobs=1)
    assert set(result.tables["boundaries"].rows["basis"]) == {"unclustered"}
    assert result.table.query("model == 'large_sample'")["benefit"].isna().all()
    assert any("no large-sample value" in notice for notice in result.notices)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"looks.months": [30, 20]}, "above 0 and rise"),
        ({"looks.months": [0]}, "above 0 and rise"),
        ({"looks.events": []}, "1 to 20 numbers"),
        ({"looks.months": [40]}, "holds 40, but trial.duration is 40"),
        ({"looks.events": [500], "trial.close_at_events": 500}, "close_at_events is 500"),
        ({"looks.months": [20], "looks.events": [9]}, "both given"),
        ({"looks.events": [2000]}, "close first, at month 40 with 970 events"),
        (
            {"looks.events": [1100], "trial.hazard_ratio": 1.5},
            "under the null is expected to close",
        ),
        ({"looks.months": [20, 20.001]}, "further apart"),
        ({"looks.futility": 10}, "For 10%, write 0.1"),
        ({"bias.P": 1}, "revised definition counts no events"),
    ],
)
def test_a_bad_plan_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        looks(load_scenario("planning", changes), reps=1)
