"""The comparison's tables and charts, as people see them."""

from collections.abc import Iterable
from functools import partial

import pandas as pd

from ....analytic.models import has_published_formula
from ....analytic.power_gap import power_steps
from ....analytic.trial import Design
from ....simulator.fits.catalogue import label_of_method
from ....simulator.monte_carlo import Z_95
from ...inputs.scenario import Scenario
from ...output import style
from ...output.figure_types import Figure
from ...output.numbers import DASH, number, percent, rate, with_mcse
from ...output.result import Chart, Table
from ...output.spans import calendar_unit
from ...output.tables import Column, declared, labelled, numeric, percentage
from ..rules.preference import ENOUGH_POWER
from ..words.assumptions import broken_assumptions
from ..words.wording import (
    SOURCES,
    aim_in_words,
    capitalised,
    model_labels,
    null_heading,
    null_in_words,
    one_tail_note,
    paragraph,
    sides_in_words,
    sources,
)
from .formulas import LABELS
from .names import aim_of, colours_of, key_of, name_column, titles_of
from .outlook import Outlook

APPROXIMATE = "Approximate is by a noncentral t, and is not judged."
_MCSES = {"simulated": "mcse"}
_STEPS = {
    "paper": "The paper",
    "hazard": "k scales the hazard, not the count of first events",
    "withdrawal": "People who withdraw contribute until they leave",
    "refuted": "A refuted event leaves the person at risk",
    "confirmation": "Each type has its own confirmation rate",
    "model": "Clustering and both tails: the large-sample robust power",
}


def label_of(quantity: str, design: Design | None = None) -> str:
    labels = LABELS | {"power": "Power"}
    if design and design.bias is None:
        labels["H_eff"] = "Hazard ratio (marginal)"
    if design and design.schedule.has_several_arms:
        labels |= {"events_control": "Reference events", "events_intervention": "Treated events"}
    kind, _, method = quantity.partition("_")
    label = label_of_method(method)
    return labels.get(quantity, f"Rate ratio ({label})" if kind == "ratio" else f"Power, {label}")


def figure_shown(quantity: str, value: float, mcse: float | None = None) -> str:
    if quantity.startswith("power"):
        return rate(value, mcse)
    return with_mcse(value, mcse, 2 if quantity.startswith(("events", "duration")) else 4)


def outcome_column(design: Design) -> Column:
    """It is left out if there is only one outcome."""
    titles = {name: outcome.title for name, outcome in design.outcomes.items()}
    return labelled("Outcome", "definition", titles, when=len(titles) > 1)


def quantity_columns(design: Design, keys: Iterable[str], **headings: str) -> list[Column]:
    """Formatted row by row, since each quantity has its own units. A model heads its own column."""
    unit, headings = calendar_unit(design.duration), model_labels(design) | headings
    # Schoenfeld's power allows for clusters, which the log-rank test ignores.
    misfit = design.bias is None and design.clusters.clustered

    def label(quantity: str) -> str:
        closing = f"{unit.name.title()}s to the close"
        return closing if quantity == "duration" else label_of(quantity, design)

    def form(key: str, quantity: str, value: float, mcse: float | None = None) -> str:
        if misfit and (key, quantity) == ("paper", "power_logrank"):
            return DASH
        per = unit.months if quantity == "duration" else 1
        return figure_shown(quantity, value / per, mcse and mcse / per)

    figures = (
        Column(headings[key], ("quantity", key), partial(form, key), mcse=_MCSES.get(key, ""))
        for key in keys
        if key != "paper" or has_published_formula(design)
    )
    return [name_column(design), Column("Quantity", "quantity", label), *figures]


def model_column(design: Design) -> Column:
    return labelled("By", "model", model_labels(design))


def rejection_columns(design: Design, power: str = "power") -> list[Column]:
    """The column `power`, its two directions if the test has both, and the rate under the null."""
    several = design.schedule.has_several_arms
    sides = {} if several else sides_in_words(design.hypothesis)
    return [
        name_column(design),
        numeric("Planned ratio", "hazard_ratio", 3, when=several),
        model_column(design),
        percentage(power.title(), power),
        *(percentage(f"Finds {side}", key, when=len(sides) == 2) for key, side in sides.items()),
        percentage(null_heading(design.hypothesis), "rejection_at_H1"),
    ]


def contrasts_note(design: Design) -> str:
    return (
        "At least one and all are of the contrasts that have an effect; for any other, the power "
        "is its chance of a false finding. In the last column no arm has an effect to find."
        if design.schedule.has_several_arms
        else ""
    )


def _of_the_test(outlook: Outlook, rows: pd.DataFrame) -> pd.DataFrame:
    """A large-sample power stands only beside a test that it describes."""
    kept = rows["model"].isin(["paper", outlook.formula_model, "simulated"])
    return rows[kept & (rows["power"].notna() | rows["rejection_at_H1"].notna())]


def outcomes_table(outlook: Outlook, rows: pd.DataFrame | None = None) -> Table:
    """`rows` are the outlook's own, unless they have been rounded."""
    design, rows = outlook.design, outlook.table() if rows is None else rows
    kept = _of_the_test(outlook, rows)
    models, paper = set(kept["model"]), f"The row “{model_labels(design)['paper']}”"
    note = paragraph(
        one_tail_note(design) if "paper" in models else "",
        contrasts_note(design),
        f"{paper} is of first events." if outlook.test.of_rates and "paper" in models else "",
        f"{paper} ignores the looks." if outlook.monitored and "paper" in models else "",
        APPROXIMATE if "approximate" in models else "",
    )
    title = f"Power and false findings, by {outlook.test.phrase}"
    return declared(title, rows, rejection_columns(design), note, showing=kept)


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
    columns = (
        Column("Step", "description"),
        percentage("Power", "power"),
        Column("Change, points", "change", lambda change: number(100 * change, 1)),
    )
    return {"steps": declared("Protocol power, one assumption at a time", rows, columns)}


def outcomes_chart(outlook: Outlook) -> Chart:
    """By the best model that has an answer."""
    design, hypothesis = outlook.design, outlook.design.hypothesis
    rows = _of_the_test(outlook, outlook.table())
    model = next((m for m in SOURCES if m in set(rows["model"])), "paper")
    best = rows[rows["model"] == model]
    false = "false claim" if hypothesis.margin else "false finding"
    aim = "Power" if aim_of(design) == "power" else f"Power to {aim_in_words(hypothesis)}"
    panels = {
        aim_of(design): (aim, ENOUGH_POWER),
        "rejection_at_H1": (f"Chance of a {false}", hypothesis.level),
    }

    def draw(figure: Figure) -> None:
        colours, titles, own = colours_of(design), titles_of(design), best[key_of(design)]
        names = [capitalised(titles[name]) for name in own]
        for axes, (column, (title, guide)) in zip(
            figure.subplots(1, 2, sharey=True), panels.items(), strict=True
        ):
            values, errors = best[column].fillna(0), Z_95 * best[f"{column}_mcse"].fillna(0)
            fills = [colours[name] for name in own]
            bars = axes.barh(range(len(best)), values, 0.55, xerr=errors, color=fills)
            white = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            axes.bar_label(bars, list(map(percent, best[column])), padding=4, bbox=white)
            axes.axvline(guide, color="black", linestyle=":", zorder=1)
            end = 1.25 * (1 if guide == ENOUGH_POWER else max([2 * guide, *(values + errors)]))
            axes.set(title=title, xlim=(0, end))
            axes.set_xticks([tick for tick in axes.get_xticks() if tick <= min(1.001, end)])
            style.name_rows(axes, names)
            axes.grid(axis="y", visible=False)
            style.percent_axis(axes.xaxis)

    caption = (
        f"The power, and the chance of a {false} {null_in_words(hypothesis)}, "
        f"{sources(design)[model]}. "
        "The dotted lines mark the usual least power, and the chance that is allowed."
    ) + (" The black bars show the simulation's own error." if model == "simulated" else "")
    return Chart(caption, draw, (7.0, 1.0 + 0.45 * max(len(best), 1)), rows)
