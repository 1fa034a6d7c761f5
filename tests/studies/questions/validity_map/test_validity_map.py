from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from ascertain.analytic.models import MODELS
from ascertain.studies import InputError, load_scenario, project, validity_map
from ascertain.studies.answers.grids.records import power_gap
from ascertain.studies.questions.validity_map import follow_up
from ascertain.studies.questions.validity_map.grid import FACTORS, cell_of, map_table
from tests.browser import check_report


def test_the_planned_values_are_those_of_planning():
    cell = map_table({}).iloc[0]
    planning = project("planning").table.set_index(["definition", "quantity"])
    for definition in ("protocol", "revised"):
        for model in ("paper", "large_sample"):
            expected = planning.loc[(definition, "power_robust"), model]
            assert cell[f"{definition}_power_{model}"] == pytest.approx(expected)
    assert all(factor.planned in factor.values for factor in FACTORS.values())


def test_each_cell_is_what_its_own_scenario_projects_with_the_true_design_effect_as_V():
    table = map_table({name: [f.values[0], f.values[-1]] for name, f in FACTORS.items()})
    assert table["protocol_V"].max() > 2
    for row in table.sample(12, random_state=1).to_dict("records"):
        cell = cell_of(row)
        rows = project(load_scenario(cell.source, cell.overrides)).table
        values = rows.set_index(["definition", "quantity"])
        for definition in ("protocol", "revised"):
            V = values.loc[definition, "design_effect"]
            assert V["paper"] == pytest.approx(V["large_sample"])
            for model in ("paper", "large_sample"):
                expected = values.loc[(definition, "power_robust"), model]
                assert row[f"{definition}_power_{model}"] == pytest.approx(expected, nan_ok=True)


def test_power_to_find_harm_does_not_pass_for_power_to_find_benefit():
    rows = {"benefit_paper": 0.0, "harm_paper": 0.8, "benefit_true": 0.8, "harm_true": 0.0}
    assert power_gap(pd.DataFrame([rows]), "true").item() == pytest.approx(0.8)


def test_the_choice_follows_the_rule_of_project_and_is_wrong_only_where_it_loses_power():
    table = map_table({name: FACTORS[name].values for name in ("B", "P", "risk", "duration")})
    assert set(table["choice_large_sample"]) == {"protocol", "revised"}
    assert table["wrong_choice"].any()
    kinds = table.groupby(["choice_paper", "choice_large_sample", "wrong_choice"])
    for row in kinds.head(3).dropna(subset="choice_paper").to_dict("records"):
        cell = cell_of(row)
        preferred = project(load_scenario(cell.source, cell.overrides)).details
        assert row["choice_large_sample"] == preferred["preferred_definition"]
        best, own = (row[f"{row[f'choice_{m}']}_benefit_large_sample"] for m in MODELS[::-1])
        assert row["power_lost"] == pytest.approx(max(best - own, 0))


def test_where_no_H_eff_exists_the_paper_has_no_answer_and_its_premise_no_cell():
    (cell,) = map_table({"B": [1.25], "risk": [0.5], "duration": [160]}).to_dict("records")
    assert np.isnan(cell["protocol_power_paper"])
    assert not cell["protocol_holds"]
    assert (cell["calibrate"], cell["choice_paper"], cell["wrong_choice"]) == (
        "events",
        None,
        False,
    )


def test_more_events_cost_power_only_on_the_papers_premise():
    curves = follow_up.planning_curves()
    for (_, calibrate), curve in curves.groupby(["varied", "calibrate"]):
        model, paper = curve["protocol_benefit_large_sample"], curve["protocol_benefit_paper"]
        assert paper.iloc[-1] < paper.max() - 0.2
        if calibrate == "events":
            assert model.is_monotonic_increasing
        else:
            assert list(model) == pytest.approx(list(paper), abs=0.005)
            assert curve["B_model"].is_monotonic_increasing


@pytest.mark.slow
def test_a_small_map_is_simulated_reported_and_drawn(monkeypatch, tmp_path):
    for name, factor in FACTORS.items():
        kept = {"risk": (0.025, 0.148, 0.5), "B": (1.1, 1.141)}.get(name, (factor.planned,))
        monkeypatch.setitem(FACTORS, name, replace(factor, values=kept))
    monkeypatch.setattr(follow_up, "_SIMULATED", {"risk": (0.5,), "duration": ()})
    result = validity_map(reps=100, cells=3, out=tmp_path)
    assert result.details["passed"]
    assert result.tables["simulations"].rows["agrees"].sum() > 40
    falls = result.tables["falls"].rows.query("varied == 'risk' and calibrate == 'events'")
    assert dict(falls[["model", "falling"]].values) == {"paper": 1, "large_sample": 0}
    point = pd.read_csv(tmp_path / "figures" / "main-finding.csv").query("risk == 0.5").iloc[0]
    assert (point["benefit_paper"], point["benefit_large_sample"]) == pytest.approx(
        (0.59, 0.98), abs=5e-3
    )
    assert point["benefit_simulated"] == pytest.approx(0.98, abs=4 * (0.98 * 0.02 / 100) ** 0.5)
    assert len(pd.read_csv(tmp_path / "figures" / "power-gap.csv")) == 12
    assert "59.3% by the paper" in check_report(tmp_path / "report.html")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cells": -1}, "--cells is -1"),
        ({"reps": 10**6}, "above the limit"),
        ({"reps": -1}, "reps"),
    ],
)
def test_bad_options_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        validity_map(**settings)
