"""`project`: what the paper's formulas and the large-sample model expect, with no simulation."""

from collections.abc import Iterator
from dataclasses import replace
from math import isnan, nan
from pathlib import Path

import pandas as pd

from ...analytic.estimates import paper_inputs
from ...analytic.large_sample.break_even import break_even_bias as large_sample_break_even
from ...analytic.models import by_paper
from ...analytic.paper.hazard_ratio import first_order_hazard_ratio, second_order_hazard_ratio
from ...analytic.paper.projection import break_even_bias
from ...simulator.fits.catalogue import COX_ROBUST, LOG_RANK
from ..answers.arms.outlook import outlook_of
from ..answers.arms.planned import remarks_on
from ..answers.charts.schedule import schedule_charts
from ..answers.comparison.absolute import absolute_tables, departure_details
from ..answers.comparison.formulas import formula_values
from ..answers.comparison.gaps import formula_gaps
from ..answers.comparison.monitored import over_looks
from ..answers.comparison.names import rates_key, row_of
from ..answers.comparison.outlook import Outlook
from ..answers.comparison.presentation import (
    outcomes_chart,
    outcomes_table,
    quantity_columns,
    steps_tables,
)
from ..answers.comparison.published import paper_intervals
from ..answers.rules.boundaries import planned_looks
from ..answers.rules.deciding_test import Analyses, allows_for_design, deciding_test
from ..answers.words.advice import advice_on_known_inputs, for_a_protocol, paper_choice
from ..answers.words.assumptions import misleading_V, paper_details, paper_note, scenario_notices
from ..answers.words.description import data_generation
from ..answers.words.protocol import protocol_excerpt, protocol_file
from ..answers.words.summary import first_page
from ..answers.words.wording import SOURCES, listed, paragraph, ratio_name, sources
from ..inputs.arguments import checked
from ..inputs.scenario import Scenario, ScenarioLike, load_scenario
from ..output.findings import by_role
from ..output.numbers import number
from ..output.result import Methods, Result, Table
from ..output.tables import Column, declared, labelled, numeric
from ..phrases import Name, Phrase
from ..running import open_run

_NO_LOOKS = "These figures are for a trial with no interim looks."
_TESTS = {"power_logrank": LOG_RANK, "power_robust": COX_ROBUST}


@checked()
def project(
    scenario: ScenarioLike = "stride",
    *,
    analyses: Analyses | None = None,
    out: str | Path | None = None,
) -> Result:
    """Project H_eff, the events and the power, with the paper's delta-method intervals.

    The first of `analyses` is the deciding test.
    """
    scenario = load_scenario(scenario)
    test = deciding_test(scenario.design, analyses)
    scenario = scenario.decided_by(test)
    outlook = outlook_of(_with_times_of_looks(scenario), test)
    settings = {"test": test.identity} if analyses else {}
    with open_run(
        "project", scenario=scenario.to_toml(), settings=settings, reps=0, out=out
    ) as run:
        result = _projection(outlook)
        return run.finish(result, protocol_file(result.details["protocol_paragraph"]))


def _with_times_of_looks(scenario: Scenario) -> Scenario:
    if not scenario.settings.looks:
        return scenario
    looks, notices = planned_looks(scenario)
    settings = scenario.settings.model_copy(update={"looks": looks})
    return replace(scenario, settings=settings, history=(*scenario.history, *notices))


def _projection(outlook: Outlook) -> Result:
    scenario, design = outlook.scenario, outlook.design
    rows = pd.DataFrame(_rows(outlook))
    further = _further_values(scenario) if design.has_paper_pair else {}
    figures = ["paper", "low", "high", "large_sample"]
    note: str = Phrase(
        "Low and high are the paper's 95% interval, which takes all but k as known; ",
        Name("`ascertain interval`"),
        " carries the rest.",
    )
    if rows["low"].isna().all():
        figures, note = ["paper", "large_sample"], ""
    if (reason := outlook.why_no_power) and not design.schedule.has_several_arms:
        lack = f"Power has no large-sample value: {reason}. "
        note = paragraph(note, Phrase(lack, Name("`ascertain validate`"), " simulates it."))
    columns = quantity_columns(design, figures, low="Low", high="High")
    aside = rows["quantity"].isin(_powers_set_aside(outlook))
    planned = over_looks(outlook)
    note = paragraph(note, paper_note(scenario), _NO_LOOKS if planned.monitored else "")
    text, remarks = for_a_protocol(planned), remarks_on(outlook)
    said = by_role(
        advice_on_known_inputs(planned),
        caution=remarks.caution,
        excerpt=protocol_excerpt(text),
        detail=(
            remarks.detail,
            paper_choice(outlook),
            _break_even_finding(scenario, further),
            *formula_gaps(outlook, rows, "large_sample"),
        ),
    )
    return Result(
        study="project",
        title=f"Projection for {scenario.name}",
        said=said,
        summary=first_page(planned, said),
        notices=scenario_notices(scenario, monitored=planned.monitored),
        tables={
            "rows": declared("Projections", rows, columns, note, showing=rows[~aside]),
            **steps_tables(scenario),
            **absolute_tables(scenario),
            rates_key(design): replace(outcomes_table(planned), main=True),
            **remarks.tables,
            **({"other_tests": _other_tests(rows[aside], columns)} if aside.any() else {}),
            **({"further": _further_table(further)} if further else {}),
        },
        charts={rates_key(design): outcomes_chart(planned), **schedule_charts(design)},
        details={
            "test": outlook.test.name,
            "preferred_definition": outlook.preference.choice,
            "protocol_paragraph": text,
            **paper_details(scenario),
            **departure_details(outlook),
        },
        methods=Methods(
            aims="To project the hazard ratio that the trial will see, and its power.",
            data_generation=f"Nothing is simulated. The model: {data_generation(scenario)}",
            estimands=f"The marginal {ratio_name(design)}, the events and the power.",
            methods=(
                f"Values are found {sources(design)['paper']}, and by numerical integration of "
                f"the model. The deciding test is {outlook.test.phrase}."
            ),
            performance_measures="Power, and the rejection rate under the null.",
        ),
    )


def _rows(outlook: Outlook) -> Iterator[dict[str, object]]:
    intervals = paper_intervals(outlook.scenario)
    for (outcome, quantity), value in formula_values(outlook).items():
        low, high = intervals.get((outcome, quantity), (nan, nan))
        test = _TESTS.get(quantity)
        yield {
            **row_of(outlook.design, outcome),
            "quantity": quantity,
            "paper": value.paper,
            "large_sample": value.large_sample,
            "low": low,
            "high": high,
            "reason": value.reason and value.reason.value,
            "allows_for_design": test and allows_for_design(test, outlook.design),
        }


def _powers_set_aside(outlook: Outlook) -> list[str]:
    """A clustered trial shows the deciding test's power, and the paper's own where that holds."""
    design = outlook.design
    if not design.clusters.clustered:
        return []
    papers = design.has_paper_pair and allows_for_design(COX_ROBUST, design)
    kept = outlook.test, COX_ROBUST if papers else None
    return [quantity for quantity, test in _TESTS.items() if test not in kept]


def _other_tests(rows: pd.DataFrame, columns: list[Column]) -> Table:
    allows = labelled("Allows for the design", "allows_for_design", {True: "yes", False: "no"})
    note = "Where a test does not allow for the design, some of its power may be false."
    rows = rows.reset_index(drop=True)
    return declared("Tests that do not decide", rows, [*columns, allows], note, in_terminal=False)


def _further_values(scenario: Scenario) -> dict[str, tuple[str, float]]:
    design, estimates = scenario.design, scenario.estimates
    p = paper_inputs(design, estimates)
    taylor = p.hazard_ratio, p.k, p.hazard, p.death, p.duration, p.enrollment
    differ = 0 < estimates.P < 1  # or else the definitions are the same, or one counts nothing
    superiority = not design.hypothesis.margin  # the paper has no other test
    values = {
        "break_even_B_paper": (
            "Break-even B, paper",
            break_even_bias(p) if differ and superiority else nan,
        ),
        "break_even_B_large_sample": (
            "Break-even B, large sample",
            large_sample_break_even(design, estimates) if differ else nan,
        ),
        "H_eff_first_order": ("H_eff, first-order form", first_order_hazard_ratio(*taylor)),
        "H_eff_second_order": ("H_eff, second-order form", second_order_hazard_ratio(*taylor)),
        "taylor_parameter": (
            "Their expansion parameter, T(H·λ + γ)",
            p.duration * (p.hazard_ratio * p.hazard + p.death),
        ),
        "power_revised_scaled_events": (
            "Revised power, scaling events by 1 − P",
            by_paper(design, replace(p, revised_hazard=None), "revised").power_robust,
        ),
        "lambda": ("Event hazard λ, a month", p.hazard),
        "gamma": ("Death hazard γ, a month", p.death),
    }
    return {key: (label, float(value)) for key, (label, value) in values.items()}


def _further_table(values: dict[str, tuple[str, float]]) -> Table:
    labels = {key: label for key, (label, _) in values.items()}
    return declared(
        "Further values",
        pd.DataFrame({"quantity": key, "value": value} for key, (_, value) in values.items()),
        [labelled("Quantity", "quantity", labels), numeric("Value", "value", 6)],
        "The Taylor forms are close only while their parameter is well below 1. The second-order "
        "form has no real root when events are common.",
    )


def _break_even_finding(scenario: Scenario, values: dict[str, tuple[str, float]]) -> str:
    models = ["paper"] * (not misleading_V(scenario)) + ["large_sample"]
    found = [
        f"{number(B, 3)} {SOURCES[model]}"
        for model in models
        if values and not isnan(B := values[f"break_even_B_{model}"][1])
    ]
    return f"The two definitions have equal power at a B of {listed(found)}." if found else ""
