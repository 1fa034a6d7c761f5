"""Several arms and factorials, from the scenario to the final analysis."""

import tomllib
from math import log, sqrt

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from ascertain import studies
from ascertain.studies.errors import InputError
from ascertain.studies.output.numbers import p_in_words

ARMS = {"a": {"hazard_ratio": 0.7}, "b": {"hazard_ratio": 0.6}}
MAIN_EFFECTS = {
    "a": {"treated": ["a", "both"], "reference": ["control", "b"]},
    "b": {"treated": ["b", "both"], "reference": ["control", "a"]},
}
FACTORIAL = {"arms.both.hazard_ratio": 0.42, "contrasts": MAIN_EFFECTS, "clusters.control": 6}


def scenario(**changes):
    settings = {
        "trial": {"duration": 12, "enrollment": 3, "event": "bad"},
        "clusters": {"control": 12, "size": 25, "size_cv": 0.3, "frailty_variance": 0.05},
        "risk": {"at": 12, "event": 0.45, "death": 0.05},
        "arms": ARMS,
    }
    return studies.load_scenario(settings, changes)


def by_contrast(result, table):
    return result.tables[table].rows.set_index("contrast")


def powers_of(result, model="approximate"):
    return by_contrast(result, "powers").query("model == @model")


def test_one_named_arm_is_the_intervention():
    named = scenario(arms={"a": {"hazard_ratio": 0.7, "clusters": 9}})
    plain = scenario(**{"arms": None, "trial.hazard_ratio": 0.7, "clusters.intervention": 9})
    assert named.to_toml() == plain.to_toml()
    assert studies.project(named).table.equals(studies.project(plain).table)


def test_an_unadjusted_contrast_has_the_power_of_its_two_arms():
    two = scenario(**{"arms": None, "trial.hazard_ratio": 0.7, "clusters.intervention": 12})
    alone = studies.project(two).tables["definitions"].rows.set_index("model")["benefit"]
    powers = powers_of(studies.project(scenario(**{"analysis.multiplicity": "none"})))
    assert powers.loc["a", "power"] == approx(alone["approximate"], abs=0.002)
    assert 0.08 < powers.loc["any", "rejection_at_H1"] < 1 - 0.95**2


def test_a_saved_scenario_is_the_same_trial():
    given = scenario(**FACTORIAL, **{"arms.a.clusters": 4})
    again = studies.load_scenario(tomllib.loads(given.to_toml()))
    assert again.design.clusters.people_by_arm == (150, 100, 150, 150)
    assert again.design.contrasts == given.design.contrasts
    assert (again.design.multiplicity, scenario().design.multiplicity) == ("holm", "dunnett")


@pytest.mark.parametrize("changes", [{}, FACTORIAL | {"arms.both.hazard_ratio": 0.52}])
def test_simulation_agrees_with_the_formula_and_keeps_the_family_error(changes):
    result = studies.validate(scenario(**changes), reps=1000, jobs=1)
    powers = powers_of(result, "simulated")
    gap = (powers["power"] - powers_of(result)["power"]).abs()
    assert (gap < 0.02 + 3 * powers["power_mcse"]).all()
    error = powers.loc["any", "rejection_at_H1"]
    assert error == approx(0.05, abs=3 * sqrt(0.05 * 0.95 / 1000))
    assert result.details["passed"]
    assert result.table["agrees"].sum() == 4


def test_unlike_clusters_give_back_the_inputs():
    unlike = {"covariates.x.hazard_ratio": 1.5, "trial.scale": "marginal", "clusters.control": 4}
    result = studies.validate(scenario(**unlike), reps=10, jobs=1)
    assert result.tables["inputs"].rows["agrees"].tolist() == [True, True]


def test_an_interaction_costs_the_main_effects():
    none, some = (
        by_contrast(studies.project(scenario(**FACTORIAL | ratio)), "interaction")
        for ratio in ({}, {"arms.both.hazard_ratio": 0.55})
    )
    assert none["power"].tolist() == approx(none["power_without"].tolist())
    assert some["interaction"].tolist() == approx([0.55 / 0.42] * 2)
    assert some["power_without"].tolist() == approx(none["power"].tolist())
    assert (some["power"] < some["power_without"] - 0.1).all()


def test_size_is_the_least_that_meets_its_aim():
    sizes = {}
    for aim, row in (("any", "any"), ("each", "a"), ("all", "all")):
        result = studies.size(scenario(), power=0.8, solve="clusters", aim=aim, reps=0)
        sizes[aim] = count = int(result.table["clusters_control"][0])
        fewer = powers_of(studies.project(scenario(**{"clusters.control": count - 1})))
        assert fewer.loc[row, "power"] < 0.8 <= powers_of(result).loc[row, "power"]
        assert result.table["power"][0] == powers_of(result).loc[row, "power"]
        assert result.details["aim"] == aim
    assert sizes["any"] < sizes["each"] <= sizes["all"]


def test_a_simulated_size_is_confirmed_on_fresh_trials():
    result = studies.size(scenario(), power=0.7, reps=200, jobs=1)
    weakest = powers_of(result, "simulated")["power"][["a", "b"]].min()
    assert result.table["power"].iloc[-1] == weakest >= 0.7
    assert "70% power for each comparison" in result.details["protocol_paragraph"]


def test_a_size_promises_no_power_for_an_arm_with_no_effect():
    result = studies.size(scenario(**{"arms.a.hazard_ratio": 1}), power=0.7, reps=0)
    assert result.findings[0].startswith("For 70% power for each comparison with an effect, plan")


def test_a_sweep_has_every_contrast_in_every_cell():
    result = studies.sweep(scenario(), vary={"arms.a.hazard_ratio": [0.7, 1, 0]}, reps=0)
    powers = result.tables["powers"].rows.set_index(["cell", "contrast"])["power_approximate"]
    assert powers[1, "all"] == powers[1, "b"] == approx(powers[0, "b"])
    assert powers[1, "a"] < 0.03
    assert result.tables["impossible"].rows["arms.a.hazard_ratio"].tolist() == [0]
    assert "In every setting the weakest comparison is underpowered" in result.findings[0]


def test_a_sweep_stops_once_its_powers_are_precise():
    result = studies.sweep(scenario(), vary={"risk.event": [0.9]}, precision=0.02, jobs=1)
    powers = by_contrast(result, "powers")
    assert powers["power_mcse"][["a", "b"]].max() <= 0.02
    assert powers["n"].max() <= 625


def test_design_effect_and_randomise_know_the_arms():
    effects = studies.design_effect(scenario(), reps=0).table
    assert effects["contrast"].unique().tolist() == ["a", "b"]
    sites = pd.DataFrame({"cluster": [f"site {n}" for n in range(12)]})
    drawn = studies.randomise(sites, scenario=scenario(), seed=1).table
    assert drawn["arm"].value_counts().to_dict() == {"control": 4, "a": 4, "b": 4}


@pytest.fixture(scope="module")
def factorial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("factorial")
    strata = {"north": {"clusters": 12}, "south": {"clusters": 12, "hazard_ratio": 1.5}}
    studies.generate(scenario(**FACTORIAL, strata=strata), out=folder)
    return folder


def test_a_contrast_is_the_two_arm_fit_of_its_own_rows(factorial):
    rows = pd.read_csv(factorial / "primary.csv")
    result = studies.fit(rows, contrasts={"a": "a,both/control,b", "b": "b,both/control,a"})
    by_hand = rows.assign(
        arm=rows["arm"].isin(["a", "both"]).astype(int),
        stratum=rows["stratum"] + rows["arm"].isin(["b", "both"]).astype(str),
    )
    alone = studies.fit(by_hand, analyses=["cox_corrected"]).table.iloc[0]
    fitted = by_contrast(result, "rows")
    for key in ("coef", "se", "freedom", "p"):
        assert fitted.loc["a", key] == approx(alone[key])
    assert fitted["p_adjusted"].min() == approx(2 * fitted["p"].min())
    final = studies.analyse(factorial)
    analysed = by_contrast(final, "rows")
    for row in analysed.itertuples():
        assert f"adjusted {p_in_words(row.p_adjusted)}" in final.details["results"]
        assert f"ratio is {row.hazard_ratio:.2f}" in final.details["results"]
    assert analysed["coef"].tolist() == approx(fitted["coef"].tolist(), abs=0.005)  # whole days
    assert analysed["conclusion"].tolist() == fitted["conclusion"].tolist()


def own_trial(ratios, labels, seed):
    rng = np.random.default_rng(seed)
    cluster = np.repeat(np.arange(8 * len(ratios)), 20)
    arm = cluster % len(ratios)
    time = rng.exponential(
        1 / (np.array(ratios)[arm] * rng.gamma(30, 1 / 30, cluster.size)[cluster])
    )
    columns = {"time": np.minimum(time, 1), "status": (time < 1).astype(int), "cluster": cluster}
    return pd.DataFrame(columns | {"arm": np.array(labels)[arm]})


@pytest.mark.parametrize("multiplicity", ["dunnett", "holm"])
def test_p_interval_and_verdict_agree(multiplicity):
    found = set()
    for seed in range(4):
        rows = own_trial([1, 0.68, 0.6], ["Usual care", "Low dose", "High dose"], seed)
        result = studies.fit(rows, multiplicity=multiplicity, analyses=["cox_corrected"])
        for row, part in zip(result.table.itertuples(), result.parts, strict=True):
            assert (row.p_adjusted <= 0.05) == (row.high < 1) == (row.conclusion == "benefit")
            assert part.table["conclusion"][0] == row.conclusion
            assert abs(row.coef - log(0.64)) < 4 * row.se
            found.add(row.conclusion)
    assert found == {"benefit", "none"}


@pytest.mark.parametrize(
    "labels", [["control", "a", "Screen failure"], ["control", "placebo", "a"], ["1", "2", "3"]]
)
def test_a_doubtful_third_code_is_an_arm_only_if_it_is_named(labels):
    rows = own_trial([1, 1, 1], labels, 0)
    with pytest.raises(InputError, match=r"is a third arm.*--arms"):
        studies.fit(rows)
    named = studies.fit(rows, arms=labels[1:], analyses=["cox_corrected"])
    assert named.table["contrast"].tolist() == labels[1:]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"clusters.intervention": 5}, "takes its place"),
        ({"arms.c.clusters": 5}, "arms.c.hazard_ratio is missing"),
        ({"arms.All.hazard_ratio": 1}, "needs another name"),
        ({"bias": {"B": 1.1}}, r"\[bias\] is for a trial of two arms"),
        ({"contrasts.x.treated": ["c"]}, "'c', which is no arm"),
        ({"contrasts.x.treated": ["a", "b"]}, "must match each treated arm"),
        (FACTORIAL | {"analysis.multiplicity": "dunnett"}, "Use holm"),
        (FACTORIAL | {"trial.margin": 1.3}, "which a margin needs"),
    ],
)
def test_a_scenario_that_cannot_be_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        scenario(**changes)


def test_other_commands_refuse_in_a_sentence(factorial):
    for refused in (lambda: studies.looks(scenario()), lambda: studies.interim(factorial)):
        with pytest.raises(InputError, match="does not take a trial of several arms"):
            refused()
