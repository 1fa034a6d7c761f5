import pytest
from pytest import approx

from ascertain.studies import load_scenario, project

from .examples import SMALL, sizes

BY_RATE = {"risk_12_months": None, "rate_per_year.event": 0.6, "clusters.frailty_variance": 0.1}


@pytest.mark.parametrize(
    ("name", "changes", "solve"),
    [
        (SMALL, {"evidence.first_events": 200, "trial.hazard_ratio": 0.3}, "participants"),
        (SMALL, {"clusters.control": [5, 30, 60], "clusters.size_cv": None}, "clusters"),
        (SMALL, {"cost.cluster": 900, "cost.person": 10}, "cost"),
        (SMALL, BY_RATE | {"trial.scale": "marginal", "trial.duration": 90}, "duration"),
        ("ordinary", {"evidence.hazard_ratio": [0.74, 0.76]}, "hazard_ratio"),
    ],
)
def test_the_sized_file_has_the_power_that_was_shown(name, changes, solve, tmp_path, no_charts):
    rows = sizes(name, changes, solve=solve, power=0.7, out=tmp_path)[1]
    sized = load_scenario(tmp_path / "sized.toml")
    again = project(sized).tables["definitions"].rows.set_index("model")
    shown = rows["primary", "approximate"]
    assert again.loc["approximate", "benefit"] == approx(shown["power"], abs=2e-4)
    assert sized.design.clusters.people == shown["control"] + shown["intervention"]
