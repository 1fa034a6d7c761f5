"""Coverage as people see it: in words, as a table and as a chart."""

import pandas as pd

from ....analytic.uncertainty.bounds import LEVEL
from ....simulator.monte_carlo import CLEAR_MCSES, Z_95, Measured, clearly_above
from ...output import style
from ...output.figure_types import Figure
from ...output.findings import Finding, by_role
from ...output.numbers import rate_in_words
from ...output.result import Chart, Table
from ...output.tables import Column, declared, labelled, numeric, percentage
from .task import METHODS, RECOMMENDED


def findings(rows: pd.DataFrame) -> tuple[Finding, ...]:
    counted = rows.dropna(subset="coverage")
    if counted.empty:
        return by_role("No snapshot gave an interval, so there is no coverage to count.")
    ours = counted[counted["method"] == RECOMMENDED]
    answer = (
        "The recommended 95% intervals, from the widened cluster bootstrap, hold the truth this "
        f"often: {_listed(ours)}."
    )
    misses = map(Measured, 1 - counted["coverage"], counted["mcse"], counted["snapshots"])
    short = counted.loc[[clearly_above(missed, 1 - LEVEL) for missed in misses]]
    faults = {
        method: f"{METHODS[str(method)]}: clearly short of 95% for {_listed(group)}."
        for method, group in short.groupby("method", sort=False)
    }
    if not faults:
        none = f"No method falls more than {CLEAR_MCSES} Monte Carlo standard errors short of 95%."
        return by_role(answer, detail=none)
    return by_role(answer, caution=faults.pop(RECOMMENDED, ""), detail=faults.values())


def coverage_table(rows: pd.DataFrame) -> Table:
    columns = (
        Column("Quantity", "label"),
        labelled("Method", "method", METHODS),
        numeric("Truth", "truth", 3),
        percentage("Coverage", "coverage", "mcse"),
        percentage("Too high", "too_high"),
        numeric("Width", "width", 3),
        Column("None", "no_interval"),
    )
    note = (
        "An interval is too high if it lies wholly above the truth. None counts the snapshots "
        "that gave no interval. The paper gives the revised power none."
    )
    return declared(
        "Coverage of 95% intervals", rows, columns, note, showing=rows.assign(label=_labels(rows))
    )


def coverage_chart(rows: pd.DataFrame) -> Chart:
    def draw(figure: Figure) -> None:
        axes, (places, labels) = figure.subplots(), pd.factorize(_labels(rows))
        looks = zip(METHODS.items(), "^Dso", style.ordered_colours(len(METHODS))[::-1], strict=True)
        for shift, ((method, label), marker, colour) in enumerate(looks):
            own = rows.assign(y=places + (shift - 1.5) / 6)[rows["method"] == method]
            errors = Z_95 * own["mcse"]
            axes.errorbar(own["coverage"], own["y"], xerr=errors, fmt=marker, c=colour, label=label)
        style.guide(axes, x=LEVEL)
        style.name_rows(axes, list(labels))
        axes.set_xlim(right=min(axes.get_xlim()[1], 1.002))
        axes.set_xlabel("Coverage")
        style.percent_axis(axes.xaxis)
        figure.legend(loc="outside lower center", ncols=2)

    caption = (
        "How often each 95% interval held the truth, with 95% Monte Carlo intervals. The dotted "
        "line is 95%."
    )
    return Chart(caption, draw, (7.0, 4.5), rows)


def _labels(rows: pd.DataFrame) -> "pd.Series[str]":
    return rows["quantity"].mask(rows["quantity"] == "power", rows["definition"] + " power")


def _listed(rows: pd.DataFrame) -> str:
    rates = map(rate_in_words, rows["coverage"], rows["mcse"])
    return ", ".join(f"{label} {rate}" for label, rate in zip(_labels(rows), rates, strict=True))
