"""The tables and the chart of the switching rules."""

import numpy as np
import pandas as pd

from ....analytic.trial import Floats, Hypothesis
from ....simulator.monte_carlo import Z_95, function_of_means, mean, with_errors
from ...output import style
from ...output.figure_types import Figure
from ...output.result import Chart, Table
from ...output.spans import moment
from ...output.tables import declared, labelled, numeric, percentage
from .wording import false_findings

_MARKS = {
    "never": (style.DEFINITION_COLOURS["protocol"], "s"),
    "always": (style.DEFINITION_COLOURS["revised"], "o"),
    "threshold": ("#009E73", "^"),
    "two_sided": ("#CC79A7", "D"),
    "projected_power": (style.GUIDE_COLOUR, "x"),
}


def _headings(hypothesis: Hypothesis) -> dict[str, str]:
    errors = {key: f"Falsely finds {side}" for key, side in false_findings(hypothesis).items()}
    return {"switched": "Switches", "power": "Power"} | errors


def rules_table(
    rows: pd.DataFrame, labels: dict[str, str], hypothesis: Hypothesis, test: str, has_effect: bool
) -> Table:
    rates = {key: percentage(heading, key) for key, heading in _headings(hypothesis).items()}
    rule = labelled("Rule", "rule", labels)
    columns = numeric("True B", "B", 3), rule, *rates.values()
    power = "finding the true effect in its own direction" if has_effect else "any rejection"
    note = (
        f"A rule's B is the snapshot's estimate. Power is {power}. False findings "
        f"are at H = 1. The test is {test}."
    )
    brief = declared(
        "Each rule at its worst, over the values of B tried",
        _at_worst(rows, list(false_findings(hypothesis))),
        [rule, *(column for key, column in rates.items() if key != "switched")],
        note,
    )
    return declared("The rules", rows, columns, note, brief=brief)


def _at_worst(rows: pd.DataFrame, errors: list[str]) -> pd.DataFrame:
    """Each rule's least power and greatest errors, which need not be at the same B."""
    worst = rows[["rule"]].drop_duplicates()
    for key in ("power", *errors):
        ends = rows.sort_values(key, ascending=key == "power").drop_duplicates("rule")
        worst = worst.merge(ends[["rule", key, f"{key}_mcse"]])
    return worst


def snapshots_table(estimates: dict[float, Floats], month: float) -> Table:
    found = []
    for B, values in estimates.items():
        known = values[np.isfinite(values)]
        spread = function_of_means(lambda x, xx: (xx - x**2) ** 0.5, known, known**2)
        found.append({"B": B, **with_errors({"mean": mean(known), "sd": spread}), "n": known.size})
    rows = pd.DataFrame(found)
    headings = {"B": "True B", "mean": "Mean estimate", "sd": "Standard deviation"}
    columns = (numeric(heading, key, 3) for key, heading in headings.items())
    return declared(f"The estimate of B at {moment(month)}", rows, columns)


def rules_chart(rows: pd.DataFrame, labels: dict[str, str], hypothesis: Hypothesis) -> Chart:
    def draw(figure: Figure) -> None:
        panels = figure.subplots(2, 2, sharex=True)
        for axes, (column, title) in zip(panels.flat, _headings(hypothesis).items(), strict=True):
            for rule, (colour, marker) in _MARKS.items():
                own = rows[rows["rule"] == rule]
                axes.errorbar(
                    own["B"],
                    own[column],
                    yerr=Z_95 * own[f"{column}_mcse"],
                    color=colour,
                    marker=marker,
                    markersize=4,
                    linewidth=1.2,
                    label=labels[rule],
                )
            if column.startswith("false"):
                style.guide(axes, y=hypothesis.tail)
                title += ", at H = 1"
            axes.set_title(title)
            style.percent_axis(axes.yaxis)
        figure.supxlabel("True B")
        figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)

    caption = (
        "What each rule leads to. The dotted line is the rate that a valid rule does not "
        "exceed. Rules that decide alike overlap. Bars are 95% Monte Carlo intervals."
    )
    return Chart(caption, draw, (7.0, 5.6), rows)
