"""`project`: what the paper's formulas and the large-sample model expect, with no simulation."""

from collections.abc import Iterator
from dataclasses import replace
from math import isnan, nan
from pathlib import Path

import pandas as pd

from ...analytic.estimates import paper_inputs
from ...analytic.large_sample.break_even import break_even_bias as large_sample_break_even
from ...analytic.large_sample.values import why_no_design_effect
from ...analytic.paper.hazard_ratio import first_order_hazard_ratio, second_order_hazard_ratio
from ...analytic.paper.projection import break_even_bias, project_bounds, project_revised
from ..answers.assumptions import broken_assumptions, revised_method, scenario_notices
from ..answers.definitions import definition_advice, directions_of, formula_rejections
from ..answers.description import data_generation
from ..answers.expected import Key, expected_values
from ..answers.gaps import formula_gaps
from ..answers.presentation import (
    definitions_chart,
    definitions_table,
    quantities_shown,
    steps_table,
)
from ..inputs.scenario import Scenario, ScenarioLike, load_scenario
from ..output.numbers import number
from ..output.result import Methods, Result, Table
from ..running import open_run


def project(scenario: ScenarioLike = "stride", *, out: str | Path | None = None) -> Result:
    """Project H_eff, the events and the power, with the paper's delta-method intervals."""
    scenario = load_scenario(scenario)
    with open_run("project", scenario=scenario.to_toml(), reps=0, out=out) as run:
        return run.finish(_projection(scenario))


def paper_intervals(scenario: Scenario) -> dict[Key, tuple[float, float]]:
    """The paper's 95% intervals, which take all but k as known. A known input has none."""
    bias = scenario.bias
    bounds = {
        name: estimate.interval()
        for name, estimate in (("B", bias.B), ("P", bias.P), ("k", bias.k))
        if estimate.variance > 0
    }
    if "k" in bounds:
        low, high = project_bounds(paper_inputs(scenario.design, scenario.estimates), *bounds["k"])
        bounds["H_eff"] = low.H_eff, high.H_eff
        bounds["events_intervention"] = low.events_intervention, high.events_intervention
        bounds["power_logrank"] = bounds["power_robust"] = low.power, high.power
    return {("protocol", q): (float(low), float(high)) for q, (low, high) in bounds.items()}


def _projection(scenario: Scenario) -> Result:
    rows = pd.DataFrame(_rows(scenario))
    definitions = pd.DataFrame(formula_rejections(scenario))
    preferred, advice = definition_advice(definitions, directions_of(scenario.to_trial()))
    further = _further_values(scenario)
    method, method_note = revised_method(scenario)
    headings = {"paper": "Paper", "low": "Low", "high": "High", "large_sample": "Large sample"}
    note = (
        "Low and high are the paper's 95% interval, which takes all but k as known; "
        f"`ascertain interval` carries the rest. {method_note}"
    )
    if reason := why_no_design_effect(scenario.to_trial()):
        note += f" Power has no large-sample value: {reason}. `ascertain validate` simulates it."
    return Result(
        study="project",
        title=f"Projection for {scenario.name}",
        findings=(advice, *_break_even_finding(further), *formula_gaps(rows, "large_sample")),
        notices=scenario_notices(scenario),
        tables={
            "rows": Table("Projections", rows, quantities_shown(rows, headings), note),
            "steps": steps_table(scenario),
            "definitions": definitions_table(definitions),
            "further": _further_table(further),
        },
        charts={"definitions": definitions_chart(definitions, scenario.design.alpha)},
        details={
            "preferred_definition": preferred,
            "revised_method": method,
            "broken_assumptions": broken_assumptions(scenario),
        },
        methods=Methods(
            aims="To project the effect of ascertainment bias on the hazard ratio and on power.",
            data_generation=f"Nothing is simulated. The model: {data_generation(scenario)}",
            estimands="B, P, k, the marginal hazard ratio H_eff, events and power.",
            methods="The formulas of Greene et al., and numerical integration of the model.",
            performance_measures="Power, and the rejection rate when there is no true effect.",
        ),
    )


def _rows(scenario: Scenario) -> Iterator[dict[str, object]]:
    intervals = paper_intervals(scenario)
    for (definition, quantity), value in expected_values(scenario).items():
        low, high = intervals.get((definition, quantity), (nan, nan))
        yield {
            "definition": definition,
            "quantity": quantity,
            "paper": value.paper,
            "large_sample": value.large_sample,
            "low": low,
            "high": high,
            "reason": value.reason,
        }


def _further_values(scenario: Scenario) -> dict[str, tuple[str, float]]:
    design, estimates = scenario.design, scenario.estimates
    p = paper_inputs(design, estimates)
    taylor = p.hazard_ratio, p.k, p.hazard, p.death, p.duration, p.enrollment
    values = {
        "break_even_B_paper": ("Break-even B, paper", break_even_bias(p)),
        "break_even_B_large_sample": (
            "Break-even B, large sample",
            large_sample_break_even(design, estimates),
        ),
        "H_eff_first_order": ("H_eff, first-order form", first_order_hazard_ratio(*taylor)),
        "H_eff_second_order": ("H_eff, second-order form", second_order_hazard_ratio(*taylor)),
        "taylor_parameter": (
            "Their expansion parameter, T(H·λ + γ)",
            p.duration * (p.hazard_ratio * p.hazard + p.death),
        ),
        "power_revised_scaled_events": (
            "Revised power, scaling events by 1 − P",
            project_revised(replace(p, revised_hazard=None)).power,
        ),
        "lambda": ("Event hazard λ, a month", p.hazard),
        "gamma": ("Death hazard γ, a month", p.death),
    }
    return {key: (label, float(value)) for key, (label, value) in values.items()}


def _further_table(values: dict[str, tuple[str, float]]) -> Table:
    labels, numbers = zip(*values.values(), strict=True)
    return Table(
        "Further values",
        pd.DataFrame({"quantity": list(values), "value": numbers}),
        pd.DataFrame({"Quantity": labels, "Value": [number(value, 6) for value in numbers]}),
        "The Taylor forms are close only while their parameter is well below 1. The second-order "
        "form has no real root when events are common.",
    )


def _break_even_finding(values: dict[str, tuple[str, float]]) -> Iterator[str]:
    sources = {"paper": "by the paper", "large_sample": "in large samples"}
    found = [
        f"{number(B, 3)} {source}"
        for model, source in sources.items()
        if not isnan(B := values[f"break_even_B_{model}"][1])
    ]
    if found:
        yield f"The two definitions have equal power at a B of {' and '.join(found)}."
