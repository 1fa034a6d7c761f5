"""Every command sees the same trial, and the same rows give the same verdict in each."""

import os
import tomllib

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import norm

from ascertain import studies
from ascertain.analytic.forecast import Declined
from ascertain.simulator.batches import replicate_rng
from ascertain.simulator.generator import generate_trial
from ascertain.studies import InputError, load_scenario
from ascertain.studies.inputs.snapshot.read import read_snapshot
from ascertain.studies.inputs.snapshot.simulated import snapshot_of
from ascertain.studies.inputs.snapshot.writer import planned_keys
from tests.snapshots import write_snapshot

# Raise it for a longer search. Each seed has the next of the four kinds of randomisation.
SEEDS = range(int(os.environ.get("ASCERTAIN_EXAMPLES", "4")))
PLAN = {
    "trial": {"duration": 18, "enrollment": 6, "hazard_ratio": 0.75},
    "participants": {"control": 500, "intervention": 500},
    "rate_per_year": {"event": 0.7, "death": 0.1},
}
CLUSTERS = {"clusters": {"control": 12, "intervention": 12, "frailty_variance": 0.08}}
STRATA = {"strata": {f"s{i}": {"clusters": 8, "hazard_ratio": 1.5**i} for i in range(3)}}
PAIRS = {"randomisation": {"method": "paired", "pair_share": 0.7}}


def random_scenario(seed):
    rng = np.random.default_rng(seed)

    def one_of(*values):
        return values[rng.integers(len(values))]

    event, tested = one_of("bad", "good"), one_of("two sides", "one side", "margin")
    ratio, margin = (0.9, 1.25) if tested == "margin" else (0.72, None)
    power = 1 if event == "bad" else -1
    changes = (CLUSTERS | PAIRS, CLUSTERS | STRATA, CLUSTERS, {})[seed % 4] | {
        "name": "A name of more than sixty characters, as the titles of real trials are",
        "trial.event": event,
        "trial.hazard_ratio": ratio**power,
        "trial.margin": margin and margin**power,
        "trial.sides": 1 if tested == "one side" else 2,
        "trial.scale": one_of("marginal", "conditional"),
        "trial.recurrent": one_of(True, False),
        "trial.close_at_events": one_of(None, None, 350),
        "participants.frailty_variance": one_of(0, 0.5),
        "baseline.weibull_shape": one_of(1, 1, 0.6),
    }
    return load_scenario(PLAN, changes)


def write(folder, scenario, replicate=0, month=None):
    """The snapshot that `generate` writes, without its report."""
    history = generate_trial(scenario.to_trial(), replicate_rng(1, replicate))
    tables = snapshot_of(scenario, history.cut(month or history.month))
    write_snapshot(folder, tables, scenario)
    return folder


@pytest.mark.parametrize("seed", SEEDS)
def test_fit_analyse_the_closed_report_and_the_replicate_agree(seed, tmp_path):
    scenario = random_scenario(seed)
    data, hypothesis = tmp_path / "data", scenario.design.hypothesis
    studies.generate(scenario, out=data, seed=1)
    analysed = studies.analyse(data, out=tmp_path / "analysed")
    test = analysed.details["test"]
    p = analysed.table.set_index("method")["p"][test]
    closed = studies.interim(data, closed=True, draws=39).tables["effect"].rows
    assert closed["p"].tolist() == [p]

    exported = pd.read_csv(tmp_path / "analysed" / "first_events" / "primary.csv")
    given = {key: getattr(hypothesis, key) for key in ("event", "alpha", "sides", "margin")}
    fitted = studies.fit(exported.sample(frac=1, random_state=0), **given)
    row = fitted.table.set_index("method").loc[test]
    assert (fitted.details["test"], row["p"]) == (test, approx(p, rel=1e-6))
    assert row["conclusion"] == analysed.details["conclusions"]["primary"]

    validated = studies.validate(scenario, reps=1, seed=1, analyses=[test], jobs=1)
    own = validated.replicates[f"primary_{test}_p"][0]
    assert studies.project(scenario).details["test"] == test
    # A replicate draws 1,999 allocations, if there are too many to list.
    drawn = 4 * np.sqrt(p * (1 - p) / 1999) + 1 / 2000 if row["p_mcse"] > 0 else 1e-6
    exact = studies.fit(data / "primary.csv", analyses=[test], **given).table["p"][0]
    assert exact == approx(own, abs=drawn)
    # Dates move each time by under a day, of the hundreds that people are followed.
    assert abs(p - own) <= drawn or norm.isf(p / 2) == approx(norm.isf(own / 2), abs=0.15)


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 2])
def test_the_open_reports_power_averages_near_the_simulated_one(seed, tmp_path):
    scenario, trials, reps = random_scenario(seed), 5, 500
    test = studies.project(scenario).details["test"]
    rows = studies.validate(scenario, reps=reps, analyses=[test], jobs=1).tables["definitions"].rows
    truth = rows.set_index("model")["benefit"]["simulated"]
    powers = [
        studies.interim(write(tmp_path, scenario, replicate, 9), draws=39).table.set_index(
            "quantity"
        )["estimate"]["power_test"]
        for replicate in range(trials)
    ]
    error = np.sqrt(np.var(powers, ddof=1) / trials + truth * (1 - truth) / reps)
    assert np.mean(powers) == approx(truth, abs=3 * error + 0.03)  # a formula's own allowance


def test_a_map_may_name_its_scenario_and_overrule_it(tmp_path):
    changes = {"trial.event": "good", "trial.hazard_ratio": 1.3, "analysis.method": "cox"}
    scenario = load_scenario(PLAN, changes)
    spelled_out = read_snapshot(write(tmp_path, scenario, month=9))
    head = 'format = 1\nlock_date = 2020-09-30\n[design]\nscenario = "plan.toml"\n'
    (tmp_path / "trial.toml").write_text(head)
    with pytest.raises(InputError, match=r"design\.scenario.*no such file"):
        read_snapshot(tmp_path)
    (tmp_path / "plan.toml").write_text(scenario.to_toml())
    named = read_snapshot(tmp_path)
    assert (planned_keys(named), named.design.analysis) == (planned_keys(spelled_out), "cox")
    (tmp_path / "trial.toml").write_text(f"{head}duration = 24\n")
    assert planned_keys(read_snapshot(tmp_path)) == planned_keys(named) | {"duration": 24}


def test_a_look_with_the_plans_final_events_is_the_last_in_both_reports(tmp_path):
    write(tmp_path, load_scenario(PLAN), month=9)
    with (tmp_path / "trial.toml").open("a") as plan:
        plan.write("[looks]\nfinal_events.primary = 100\n")
    assert not studies.analyse(tmp_path).findings[0].startswith("This is not the final")
    assert studies.interim(tmp_path, draws=39).findings[0].startswith("The trial has reached its")


def test_a_design_whose_formula_declines_still_validates_sizes_and_is_monitored(tmp_path):
    scenario = load_scenario(PLAN, CLUSTERS | STRATA | {"clusters.frailty_variance": 0.01})
    scenario = load_scenario(scenario, {"analysis.method": "permutation"})
    validated = studies.validate(scenario, reps=200, analyses=["permutation", "cox_robust"], jobs=1)
    row = validated.table.set_index("quantity").loc["power_robust"]
    assert np.isnan(row["large_sample"])
    assert (row["reason"], row["n"]) == (Declined.UNLIKE_CLUSTERS, 200)
    sizes = studies.size(scenario, power=0.8, reps=200, jobs=1).table.set_index("model")
    assert sizes["control"].isna().to_dict() == {
        "paper": True,
        "large_sample": True,
        "simulated": False,
    }
    report = studies.interim(write(tmp_path, scenario, month=9), draws=39)
    plugged_in = report.tables["definitions"].rows.set_index("model")["benefit"]["approximate"]
    assert plugged_in == approx(report.details["simulated_power"]["primary"]["power"], abs=1e-3)


def test_fit_refuses_a_hypothesis_that_cannot_be_tested(tmp_path):
    for given, cause in (
        ({"margin": 0.8}, "which way is good"),
        ({"alpha": 5}, "write 0.05"),
        ({"sides": 1, "alpha": 0.6}, "below 0.5"),
    ):
        with pytest.raises(InputError, match=cause):
            studies.fit(tmp_path / "unread.csv", **given)


def test_clusters_that_agree_by_chance_do_not_promise_the_power_of_no_clustering(tmp_path):
    scenario = load_scenario(PLAN, CLUSTERS | STRATA | {"clusters.frailty_variance": 0.02})
    reports = (studies.interim(write(tmp_path, scenario, n, 6), draws=39) for n in range(30))
    report = next(
        each
        for each in reports
        if not tomllib.loads(each.details["blinded_scenario"])["clusters"]["frailty_variance"]
    )
    plugged_in = report.tables["definitions"].rows.set_index("model")["benefit"]["approximate"]
    shown = report.table.set_index("quantity").loc["power_test"]
    assert shown["low"] < shown["estimate"] < plugged_in - 0.02
    assert f"is {shown['estimate']:.0%} (95%" in report.findings[0]


def test_close_pairs_keep_their_power_at_the_estimated_clustering(tmp_path):
    changes = {"randomisation.method": "paired", "randomisation.pair_share": 0.8}
    changes |= {"clusters.control": 12, "clusters.intervention": 12, "trial.hazard_ratio": 0.7}
    scenario = load_scenario("ordinary", changes)
    reports = [studies.interim(write(tmp_path, scenario, n, 12), draws=39) for n in range(10)]
    truth, *seen = (
        each.tables["definitions"].rows["benefit"].iloc[-1]
        for each in (studies.project(scenario), *reports)
    )
    assert np.mean(seen) == approx(truth, abs=3 * np.std(seen, ddof=1) / np.sqrt(len(seen)))
    shown = [each.table.set_index("quantity")["estimate"]["power_test"] for each in reports]
    widest = np.argmax(np.subtract(seen, shown))
    assert f"It is {seen[widest]:.0%} if clusters differ no" in reports[widest].findings[0]
