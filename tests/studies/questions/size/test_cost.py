from math import sqrt

import pytest
from pytest import approx

from ascertain.studies import InputError, load_scenario

from .examples import SMALL, sizes

TRIAL = {
    "trial": {"duration": 13, "enrollment": 12, "follow_up": "28 days", "hazard_ratio": 0.7},
    "clusters": {"control": 20, "intervention": 20, "size": 100, "icc": 0.03},
    "risk": {"at": "28 days", "event": 0.3},
}


@pytest.mark.parametrize(("cluster", "person"), [(5000, 100), (300, 100), (40_000, 20)])
def test_no_cluster_size_on_a_grid_is_cheaper(cluster, person):
    costs = {"cost.cluster": cluster, "cost.person": person}
    result, rows = sizes(TRIAL, costs, solve="cost", power=0.8)
    best = rows["primary", "approximate"]
    assert best["power"] >= 0.8
    assert best["cost"] == best["clusters"] * (cluster + person * best["cluster_size"])
    textbook = sqrt(cluster / person * 0.97 / 0.03)
    assert best["cluster_size"] == approx(textbook, rel=0.35)
    for people in {round(textbook * factor) for factor in (0.5, 0.8, 0.9, 1, 1.1, 1.25, 2)}:
        fixed = sizes(TRIAL, {"clusters.size": people}, solve="clusters", power=0.8)[1]
        assert best["cost"] <= fixed["primary", "approximate"]["clusters"] * (
            cluster + person * people
        )
    assert result.tables["costs"].rows["cost"].min() == best["cost"]


def test_simulation_adjusts_the_cheapest_design():
    costs = {"cost.cluster": 2000, "cost.person": 50}
    result, rows = sizes(SMALL, costs, solve="cost", power=0.8, reps=400)
    found = rows["primary", "simulated"]
    assert found["cost"] == approx(rows["primary", "approximate"]["cost"], rel=0.15)
    assert f"at a cost of {found['cost']:,.0f}" in result.findings[0]
    assert result.plot("cost").axes[0].get_ylabel() == "Cost"


def test_with_no_effect_no_outlay_is_enough():
    changes = {"cost.cluster": 1, "cost.person": 1, "trial.hazard_ratio": 1}
    assert "no true effect" in sizes(SMALL, changes, solve="cost")[0].findings[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({}, r"no \[cost\]"),
        ({"cost.cluster": 1}, "cost.person is missing"),
        ({"cost.cluster": 1, "cost.person": 0}, "must be above 0"),
        ({"cost.cluster": 1, "cost.person": 1, "clusters": None}, "no clusters"),
    ],
)
def test_costs_that_cannot_be_used_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        sizes(load_scenario(SMALL, changes), solve="cost")
