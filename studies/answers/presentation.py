"""The comparison's tables and charts, as people see them."""

from __future__ import annotations

from itertools import repeat
from typing import TYPE_CHECKING

import pandas as pd

from ...analytic.power_gap import power_steps
from ...analytic.trial import Design
from ...simulator.fits.catalogue import label_of_method
from ...simulator.monte_carlo import Z_95
from ..inputs.scenario import Scenario
from ..output import style
from ..output.numbers import number, percent, rate, with_mcse
from ..output.result import Chart, Table
from .assumptions import broken_assumptions
from .expected import LABELS
from .outlook import Outlook
from .wording import aim_column, aim_in_words, capitalised, null_heading, null_in_words, paragraph

if TYPE_CHECKING:
    from matplotlib.figure import Figure

APPROXIMATE = "Approximate is by a noncentral t on the clusters less 2, and is not judged."
_STEPS = {
    "paper": "The paper",
    "hazard": "k scales the hazard, not the count of first events",
    "withdrawal": "People who withdraw contribute until they leave",
    "refuted": "A refuted event leaves the person at risk",
    "confirmation": "Each type has its own confirmation rate",
    "model": "Clustering and both tails: the large-sample robust power",
}


def label_of(quantity: str) -> str:
    return LABELS.get(quantity) or f"Power, {label_of_method(quantity.removeprefix('power_'))}"


def figure_shown(quantity: str, value: float, mcse: float | None = None) -> str:
    if quantity.startswith("power"):
        return rate(value, mcse)
    return with_mcse(value, mcse, 2 if quantity.startswith(("events", "duration")) else 4)


def outcomes_shown(design: Design, rows: pd.DataFrame) -> dict[str, list[str]]:
    """The column that names each row's outcome, unless there is only one."""
    titles = {name: outcome.title for name, outcome in design.outcomes.items()}
    named = [titles.get(name, name) for name in rows["definition"]]
    return {"Outcome": named} if len(titles) > 1 else {}


def quantities_shown(design: Design, rows: pd.DataFrame, columns: dict[str, str]) -> pd.DataFrame:
    """Format the named columns row by row, since each quantity has its own units."""
    shown = outcomes_shown(design, rows) | {"Quantity": list(map(label_of, rows["quantity"]))}
    for column, heading in columns.items():
        errors = rows["mcse"] if column == "simulated" else repeat(None)
        shown[heading] = list(map(figure_shown, rows["quantity"], rows[column], errors))
    return pd.DataFrame(shown)


def rates_shown(rows: pd.DataFrame, column: str, errors: str = "") -> list[str]:
    """Percentages, each with any MCSE in the column `errors`, by default COLUMN_mcse."""
    return list(map(rate, rows[column], rows.get(errors or f"{column}_mcse", repeat(None))))


def numbers_shown(rows: pd.DataFrame, column: str, digits: int) -> list[str]:
    errors = rows.get(f"{column}_mcse", repeat(None))
    return list(map(with_mcse, rows[column], errors, repeat(digits)))


def _of_the_test(outlook: Outlook, rows: pd.DataFrame) -> pd.DataFrame:
    """A large-sample power stands only beside a test that it describes."""
    kept = rows["model"].isin(["paper", outlook.formula_model, "simulated"])
    return rows[kept & rows["power"].notna()]


def outcomes_table(outlook: Outlook, rows: pd.DataFrame | None = None) -> Table:
    """`rows` are the outlook's own, unless they have been rounded."""
    design, rows = outlook.design, outlook.table() if rows is None else rows
    kept = _of_the_test(outlook, rows)
    shown = outcomes_shown(design, kept) | {"By": [style.MODEL_LABELS[m] for m in kept["model"]]}
    columns = {"power": "Power", "benefit": "Finds benefit", "harm": "Finds harm"}
    if len(design.hypothesis.directions) == 1:
        columns = {"power": "Power"}
    columns["rejection_at_H1"] = null_heading(design.hypothesis)
    shown |= {heading: rates_shown(kept, column) for column, heading in columns.items()}
    note = paragraph(
        "The paper counts one tail, so its rate at H = 1 without bias is half of alpha.",
        APPROXIMATE * ("approximate" in set(kept["model"])),
        "MCSE in brackets." * bool(outlook.simulated),
    )
    title = f"Power and false findings, by {outlook.test.phrase}"
    return Table(title, rows, pd.DataFrame(shown), note)


def steps_tables(scenario: Scenario) -> dict[str, Table]:
    """From the paper's protocol power to the model's, where the paper's question arises."""
    if not scenario.design.has_paper_pair:
        return {}
    steps = power_steps(scenario.design, scenario.estimates)
    labels = dict(_STEPS)
    if broken_assumptions(scenario):
        labels["model"] = "Everything else in the scenario: the large-sample robust power"
    rows = pd.DataFrame(
        {"step": list(steps), "description": [labels[s] for s in steps], "power": steps.values()}
    )
    rows["change"] = rows["power"].diff()
    shown = {
        "Step": rows["description"],
        "Power": rates_shown(rows, "power"),
        "Change, points": [number(100 * change, 1) for change in rows["change"]],
    }
    return {"steps": Table("Protocol power, one assumption at a time", rows, pd.DataFrame(shown))}


def outcomes_chart(outlook: Outlook) -> Chart:
    design, hypothesis = outlook.design, outlook.design.hypothesis
    rows = _of_the_test(outlook, outlook.table())
    titles = {
        aim_column(hypothesis): f"Power to {aim_in_words(hypothesis)}",
        "rejection_at_H1": null_heading(hypothesis),
    }

    def draw(figure: Figure) -> None:
        panels, colours = figure.subplots(1, 2, sharey=True), style.outcome_colours(design.outcomes)
        ticks = {}
        for place, row in enumerate(rows.to_dict("records")):
            y = place + list(colours).index(row["definition"])  # a gap between outcomes
            outcome = design.outcomes[row["definition"]].title
            ticks[y] = capitalised(
                f"{outcome}: " * (len(colours) > 1) + style.MODEL_LABELS[row["model"]].lower()
            )
            for axes, column in zip(panels, titles, strict=True):
                axes.errorbar(
                    row[column],
                    y,
                    xerr=Z_95 * row[f"{column}_mcse"],
                    color=colours[row["definition"]],
                    marker=style.MODEL_MARKERS[row["model"]],
                    clip_on=False,
                )
                axes.annotate(
                    percent(row[column]),
                    (row[column], y),
                    xytext=(0, 6),
                    textcoords="offset points",
                    ha="center",
                    fontsize="small",
                    bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.5},
                )
        panels[1].axvline(hypothesis.level, color=style.GUIDE_COLOUR, linestyle=":")
        for axes, title in zip(panels, titles.values(), strict=True):
            axes.set_title(title)
            axes.margins(x=0.15, y=0.12)
            axes.set_xlim(max(axes.get_xlim()[0], 0), min(axes.get_xlim()[1], 1))
            style.percent_axis(axes.xaxis)
        panels[0].set_yticks(list(ticks), list(ticks.values()))
        panels[0].invert_yaxis()

    caption = (
        f"The power of {outlook.test.phrase}, beside how often it rejects "
        f"{null_in_words(hypothesis)}. The dotted line is what is allowed. Any bars are 95% Monte "
        "Carlo intervals."
    )
    return Chart(caption, draw, (7.0, 1.6 + 0.3 * len(rows)), rows)
