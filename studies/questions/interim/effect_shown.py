"""The effect so far, as tables and charts."""

from collections.abc import Sequence
from dataclasses import replace
from math import nan

import pandas as pd
from scipy.special import ndtr

from ....analytic.spending import Spending
from ....analytic.trial import Design
from ...answers.charts.data import forest_charts
from ...answers.comparison.presentation import outcome_column
from ...answers.rules.conclusion import ratios_legend, side_of, which_way_favours
from ...answers.rules.ways import PENDING_RULE, Ways
from ...answers.words.looks import SPENDING
from ...answers.words.ways import effect_column, effect_row, ways_shown
from ...answers.words.wording import capitalised, listed, paragraph, under
from ...output.numbers import count_of, number, p_value, percent
from ...output.result import Chart, Table
from ...output.tables import Column, declared, numeric


def effects_shown(
    design: Design, outcomes: Sequence[Ways], spending: Spending
) -> tuple[dict[str, Table], dict[str, Chart]]:
    rows, first = pd.DataFrame(map(_row, outcomes)), outcomes[0].usual
    test, estimator, hypothesis = first.analysis.test, first.analysis.estimator, design.hypothesis
    columns = (
        outcome_column(design),
        effect_column(first),
        Column("p", "p", p_value),
        numeric("z", "z", 2),
        numeric("Boundary", "critical", 2),
        Column("Conditional power, hypothesised", "conditional_power", percent),
        Column("Conditional power, trend", "conditional_power_trend", percent),
    )
    note = paragraph(
        f"p and z are by {test.phrase}, and z is below 0 for a ratio below "
        f"{hypothesis.null_ratio:g}.",
        which_way_favours(hypothesis),
        f"The ratio is by {estimator.phrase}." if estimator != test else "",
        "Neither p nor the interval allows for the looks.",
        PENDING_RULE,
        "The hypothesised effect is taken as the outcome would show it, with any bias."
        if design.has_paper_pair
        else "",
        "Conditional power runs to the plan's final analysis, or else to the close.",
    )
    table = declared("The effect so far", rows, columns, note, main=True)
    labels = (capitalised(ways.outcome.title) for ways in outcomes)
    caption = f"The effect so far, {ratios_legend(hypothesis)}"
    charts = forest_charts("effect", rows, labels, hypothesis, caption, first.analysis.ratio_name)
    charts = {k: replace(chart, size=(7.0, chart.size[1] + 0.4)) for k, chart in charts.items()}
    ways_table, ways_chart = ways_shown(outcomes)
    boundaries = _boundaries(design, outcomes, spending)
    return {"effect": table, **ways_table, **boundaries}, charts | ways_chart


def _row(ways: Ways) -> dict[str, object]:
    effect, course = ways.usual, ways.usual.course
    return {
        **effect_row(ways.outcome, effect),
        "method": effect.analysis.test.name,
        "pending_control": ways.pending[0],
        "pending_intervention": ways.pending[1],
        "late_control": ways.late[0],
        "late_intervention": ways.late[1],
        "z": effect.z,
        "information": effect.estimate.se**-2 if course else nan,
        "final_information": effect.final_information,
        "fraction": course.fractions[course.now] if course else nan,
        "critical": effect.critical if course else nan,
        "crossed": ways.conclusion if side_of(ways.conclusion, effect.hypothesis) else None,
        "withheld": ways.conclusion == "withheld",
        "conditional_power": effect.powers[0],
        "conditional_power_trend": effect.powers[1],
    }


def _boundaries(design: Design, outcomes: Sequence[Ways], spending: Spending) -> dict[str, Table]:
    rows = pd.DataFrame(
        {
            "definition": ways.outcome.name,
            "look": look + 1,
            "when": "earlier" if look < course.now else "later" if look > course.now else "now",
            "fraction": course.fractions[look],
            "critical": critical,
            "nominal_p": 2 * ndtr(-critical),
        }
        for ways in outcomes
        if (course := ways.usual.course)
        for look, critical in enumerate(course.critical)
    )
    if rows.empty:
        return {}
    columns = (
        outcome_column(design),
        Column("Look", ("look", "when"), "{} ({})".format),
        Column("Share of the information", "fraction", percent),
        numeric("Boundary for z", "critical", 3),
        Column("Two-sided p", "nominal_p", p_value),
    )
    records = (
        f"{count_of(sum(ways.usual.events), 'event')} and an information of "
        f"{number(ways.usual.estimate.se**-2, 1)}{under(design, ways.outcome.name)}"
        for ways in outcomes
        if ways.usual.course
    )
    note = (
        f"Lan-DeMets spending of the {SPENDING[spending]} type. For the next look, "
        f"record this one: {listed(records)}."
    )
    return {"boundaries": declared("Boundaries at the information reached", rows, columns, note)}
