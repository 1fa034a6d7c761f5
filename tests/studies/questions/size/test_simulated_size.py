"""Sizes found by simulation are checked by `validate`, on a seed that the search never saw."""

from math import sqrt

import pytest

from ascertain.simulator.monte_carlo import Measured
from ascertain.studies import load_result, load_scenario, validate
from ascertain.studies.questions.size.trials import Trials
from tests.studies.questions.size.examples import FEW_LARGE_CLUSTERS, SMALL, people, sizes

REPS = 1000
MCSE = sqrt(0.8 * 0.2 / REPS)


def fresh_power(changes, test):
    scenario = load_scenario(SMALL, changes)
    rows = validate(scenario, reps=REPS, analyses=[test], seed=2, jobs=1).tables["analyses"].rows
    return rows["benefit"].item()


def clusters(count):
    return people(30 * count, 30 * count) | {
        "clusters.control": count,
        "clusters.intervention": count,
    }


def test_the_clusters_found_are_enough_and_one_fewer_is_not():
    result, rows = sizes(SMALL, reps=REPS, solve="clusters", power=0.8)
    count, test = rows["primary", "simulated"]["clusters_control"], result.details["test"]
    assert count > rows["primary", "large_sample"]["clusters_control"]
    assert fresh_power(clusters(count), test) > 0.8 - 3 * MCSE
    assert fresh_power(clusters(count - 1), test) < 0.8 + 3 * MCSE
    assert result.findings[0].startswith(f"Plan for {count} clusters an arm ({2 * count} in all")


def test_a_stratified_trial_is_sized_by_formula_and_by_simulation():
    strata = {"strata": {"a": {"clusters": 7, "hazard_ratio": 2}, "b": {"clusters": 7}}}
    result, rows = sizes(SMALL, strata, reps=REPS, power=0.8)
    assert "no formula applies" in rows["primary", "large_sample"]["reason"]
    n = rows["primary", "simulated"]["control"]
    assert rows["primary", "approximate"]["control"] == pytest.approx(n, rel=0.2)
    power = fresh_power(strata | people(n, n), result.details["test"])
    assert abs(power - 0.8) < 3 * sqrt(2) * MCSE  # the search's error adds to the check's own


def test_few_large_clusters_need_six_an_arm():
    result, rows = sizes(FEW_LARGE_CLUSTERS, {"bias": None}, reps=800, solve="clusters", power=0.8)
    assert rows["primary", "simulated"]["clusters_control"] >= 6
    assert "corrected Cox model" in result.findings[0]


def test_a_test_that_rejects_too_often_leads_and_gets_no_protocol():
    changes = {"clusters.frailty_variance": 0.3}
    result, _ = sizes(SMALL, changes, reps=200, solve="clusters", analyses=["logrank"])
    assert "flatters its power" in result.findings[0]
    assert result.details["protocol_paragraph"] is None


def powers_are(monkeypatch, power):
    """Stand in for the simulator, so that the right answer is known exactly."""

    def simulated(self, outcome, step, reps, stream):
        return Measured(power(step, stream), 0.01, reps)

    monkeypatch.setattr(Trials, "_power", simulated)
    monkeypatch.setattr(Trials, "null_rate", lambda *_, **__: Measured(0.05, 0.003, 5000))


@pytest.mark.parametrize("answer", [2, 4, 9, 30, 150])
def test_the_search_reaches_the_answer_however_wrong_the_formula_is(answer, monkeypatch):
    powers_are(monkeypatch, lambda step, _: 0.85 if step >= answer else 0.75)
    row = sizes(SMALL, reps=None, solve="clusters", power=0.8)[1]["primary", "simulated"]
    assert row["clusters_control"] == answer
    assert row["least_possible"] == (answer == 2)


def test_a_size_that_fresh_trials_refute_is_raised(monkeypatch):
    powers_are(monkeypatch, lambda step, stream: 0.82 if step >= 8 + (stream != 1) else 0.78)
    row = sizes(SMALL, reps=None, solve="clusters", power=0.8)[1]["primary", "simulated"]
    assert (row["clusters_control"], row["power"]) == (9, 0.82)


def test_a_power_that_never_comes_gives_no_size(monkeypatch):
    powers_are(monkeypatch, lambda *_: 0.7)
    result, rows = sizes(SMALL, reps=None, power=0.8)
    assert "reach only 70.0%" in rows["primary", "simulated"]["reason"]
    assert "--solve clusters" in result.findings[0]


def test_the_protocol_describes_the_recommended_trial_in_every_form(tmp_path):
    changes = {"baseline.weibull_shape": 1.2, "rate_per_year.death": 0.1}
    result, rows = sizes(SMALL, changes, reps=200, solve="clusters", seed=7, out=tmp_path)
    row, text = rows["primary", "simulated"], result.details["protocol_paragraph"]
    assert row["clusters_control"] != SMALL["clusters"]["control"]
    for fact in (
        f"randomise {row['clusters_control']} clusters an arm",
        f"{row['control']} participants an arm",
        "hazard ratio of 0.55",
        "12-month risk of 30% for the event",
        "rate of 0.1 a person-year for death",
        "variance of 0.03",
        "Weibull hazard of shape 1.2",
        "two-sided at 0.05",
        "Satterthwaite",
        "chosen to give 90% power",
        "with no allowance for interim analyses",
        f"{row['power']:.1%} (Monte Carlo SE {100 * row['mcse']:.1f})",
        "seed 7",
    ):
        assert fact in text
    assert "bias" not in text
    assert (tmp_path / "protocol.txt").read_text(encoding="utf-8") == text + "\n"
    assert load_result(tmp_path).details["protocol_paragraph"] == text
    assert text[:60] in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_test_of_rates_is_sized_from_every_event():
    changes = {"clusters": None, "risk_12_months.event": 0.6, "participants.frailty_variance": 0.5}
    first = sizes(SMALL, changes | {"trial.hazard_ratio": 0.75})[1]["primary", "large_sample"]
    settings = {"reps": 600, "analyses": ["negative_binomial"]}
    result, rows = sizes(SMALL, changes | {"trial.hazard_ratio": 0.75}, **settings)
    formula, simulated = rows["primary", "large_sample"], rows["primary", "simulated"]
    assert formula["test"] == simulated["test"] == "negative_binomial"
    assert formula["control"] < 0.8 * first["control"]
    # An MCSE of 1.2 points, at 90% power, is 4.3% of the size.
    assert simulated["control"] == pytest.approx(formula["control"], rel=3 * 0.043)
    assert "the rate of all events" in result.details["protocol_paragraph"]


def fails(data):
    raise ValueError("no such column")


def test_a_users_function_that_always_fails_is_reported():
    result, rows = sizes(SMALL, {"clusters": None}, reps=20, analyses=[fails])
    assert rows["primary", "simulated"]["reason"] == "every fit of the deciding test fails"
    assert "no such column" in result.notices[0]


def test_a_fresh_power_just_under_the_target_leads_to_a_larger_trial(monkeypatch):
    powers_are(monkeypatch, lambda step, stream: 0.7 if step < 8 else 0.85 if stream else 0.795)
    row = sizes(SMALL, reps=None, solve="clusters", power=0.8)[1]["primary", "simulated"]
    assert (row["clusters_control"], row["power"]) == (9, 0.85)


def test_a_simulated_size_allows_for_the_looks():
    looks = {"clusters": None, "looks": {"months": [6, 9, 12, 18], "spending": "pocock"}}
    looks |= {"looks.futility": 0.4}
    _, plain = sizes(SMALL, {"clusters": None})
    _, rows = sizes(SMALL, looks, reps=2000)
    formula, simulated = rows["primary", "large_sample"], rows["primary", "simulated"]
    assert formula["control"] > 1.5 * plain["primary", "large_sample"]["control"]
    assert simulated["control"] == pytest.approx(formula["control"], rel=0.2)
    assert simulated["power"] >= 0.9
