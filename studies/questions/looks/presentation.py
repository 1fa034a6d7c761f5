"""The tables and charts of a monitored trial."""

import numpy as np
import pandas as pd

from ....analytic.trial import DOWN, Design
from ....simulator.monte_carlo import Z_95
from ...answers.comparison.outlook import Outlook
from ...answers.comparison.presentation import model_column, outcome_column
from ...answers.rules.boundaries import Boundaries
from ...answers.rules.stopping import reasons_of
from ...answers.words.wording import aim_column, aim_in_words, capitalised, null_heading
from ...output import style
from ...output.figure_types import Figure
from ...output.numbers import default_format
from ...output.result import Chart, Table
from ...output.spans import calendar_unit
from ...output.tables import Column, declared, numeric, percentage, timed

_TRUTHS = {"as_given": "As in the scenario", "no_effect": "Under the null"}
_REASON_COLOURS = {"benefit": "#009E73", "harm": "#D55E00", "futility": style.GUIDE_COLOUR}


def _boundary_rows(plans: dict[str, Boundaries]) -> pd.DataFrame:
    parts = (
        pd.DataFrame(
            {
                "definition": definition,
                "look": np.arange(plan.critical.size) + 1,
                "month": plan.timeline.month,
                "events": plan.timeline.events,
                "fraction": plan.fractions,
                "basis": plan.basis,
                "alpha_spent": plan.spent,
                "boundary": plan.critical,
                "nominal_p": plan.nominal_p / (1 + plan.one_sided),
                "futility_boundary": -plan.hypothesis.direction * plan.futile,
            }
        )
        for definition, plan in plans.items()
    )
    return pd.concat(parts, ignore_index=True).replace([np.inf, -np.inf], np.nan)


def boundaries_table(design: Design, plans: dict[str, Boundaries]) -> Table:
    rows, hypothesis = _boundary_rows(plans), design.hypothesis
    falls, two_sided = hypothesis.direction == DOWN, len(hypothesis.directions) == 2
    heading = "|z| ≥" if two_sided else "z ≤" if falls else "z ≥"
    signed = rows if two_sided else rows.assign(boundary=hypothesis.direction * rows["boundary"])
    futile = bool(rows["futility_boundary"].notna().any())
    columns = (
        outcome_column(design),
        Column("Look", "look"),
        timed("{}", "month", calendar_unit(design.duration)),
        numeric("Events", "events", 0),
        percentage("Information", "fraction"),
        numeric(f"Stop if {heading}", "boundary", 3),
        Column("That is, p ≤", "nominal_p", default_format),
        numeric(f"Futile if z {'>' if falls else '<'}", "futility_boundary", 3, when=futile),
    )
    null = "the margin" if hypothesis.margin else "1"
    note = (
        f"Times and events are as expected. z is below 0 for a ratio below {null}, and p is "
        f"{'two' if two_sided else 'one'}-sided."
    ) + (
        " With clusters, information grows more slowly than events do."
        if design.clusters.clustered
        else ""
    )
    return declared("The boundaries", rows, columns, note, showing=signed)


def _of_the_test(outlook: Outlook, rows: pd.DataFrame) -> tuple[pd.DataFrame, list[Column]]:
    """The rows to show, and their labels."""
    formula, design = outlook.test.formula, outlook.design
    described = formula is not None and not (formula == "plain" and design.clusters.clustered)
    kept = rows[rows["benefit"].notna() & ((rows["model"] == "simulated") | described)]
    return kept, [outcome_column(design), model_column(design)]


def stops_table(outlook: Outlook, rows: pd.DataFrame) -> Table:
    given, columns = _of_the_test(outlook, rows[rows["truth"] == "as_given"])
    reasons = reasons_of(outlook.design.hypothesis)
    columns += (
        Column("Look", "look", str),
        *(percentage(capitalised(w), r) for r, w in reasons.items()),
    )
    note = "The last look is the close. The data hold the same under the null."
    return declared("The chance of stopping at each look", rows, columns, note, showing=given)


def overall_table(outlook: Outlook, rows: pd.DataFrame) -> Table:
    (kept, columns), hypothesis = _of_the_test(outlook, rows), outlook.design.hypothesis
    columns += (
        percentage(f"Power to {aim_in_words(hypothesis)}", aim_column(hypothesis)),
        timed("{}s", "duration", unit := calendar_unit(outlook.design.duration)),
        timed("{}s under the null", "duration_at_H1", unit),
        percentage(null_heading(hypothesis), "rejection_at_H1"),
        percentage("Type I error", "type_I_error"),
    )
    errors = "The type I error is with no bias either. Both error rates ignore"
    if outlook.design.bias is None:
        columns.pop()
        errors = "The error rate ignores"
    note = f"{errors} futility stops, which are not binding."
    return declared(
        f"The whole trial, by {outlook.test.phrase}", rows, columns, note, showing=kept, main=True
    )


def stopping_chart(design: Design, rows: pd.DataFrame) -> Chart:
    data = rows[(rows["model"] == "simulated") & rows["truth"].isin(_TRUTHS)]
    reasons = reasons_of(design.hypothesis)

    def draw(figure: Figure) -> None:
        panels = figure.subplots(2, len(design.outcomes), sharex=True, sharey=True, squeeze=False)
        for line, (truth, title) in zip(panels, _TRUTHS.items(), strict=True):
            for axes, definition in zip(line, design.outcomes, strict=True):
                own = data[(data["truth"] == truth) & (data["definition"] == definition)]
                for place, (reason, words) in enumerate(reasons.items()):
                    axes.bar(
                        own["look"] + 0.27 * (place - (len(reasons) - 1) / 2),
                        own[reason],
                        0.25,
                        yerr=Z_95 * own[f"{reason}_mcse"],
                        color=_REASON_COLOURS[reason],
                        hatch=("", "///", "..")[place],
                        edgecolor="white",
                        label=capitalised(words),
                    )
                name = f":\n{design.outcomes[definition].title}" if len(design.outcomes) > 1 else ""
                axes.set_title(title + name)
                axes.set_xticks(own["look"], [*map(str, own["look"][:-1]), "Close"])
                axes.grid(axis="x", visible=False)
                style.percent_axis(axes.yaxis)
        figure.supxlabel("Look")
        figure.supylabel("Trials that stop")
        figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)

    caption = "When and why simulated trials stop, with 95% Monte Carlo intervals."
    return Chart(caption, draw, (7.0, 5.0), data)


def boundaries_chart(design: Design, plans: dict[str, Boundaries]) -> Chart:
    rows, reasons = _boundary_rows(plans), reasons_of(design.hypothesis)
    unit = calendar_unit(design.duration)

    def draw(figure: Figure) -> None:
        panels = figure.subplots(1, len(plans), sharey=True, squeeze=False)[0]
        for axes, definition in zip(panels, design.outcomes, strict=True):
            own = rows[rows["definition"] == definition]
            for reason, z, marker in (
                ("benefit", design.hypothesis.benefit * own["boundary"], "s"),
                ("harm", -design.hypothesis.benefit * own["boundary"], "D"),
                ("futility", own["futility_boundary"], "o"),
            ):
                if reason in reasons and z.notna().any():
                    colour, label = _REASON_COLOURS[reason], capitalised(reasons[reason])
                    axes.plot(
                        own["month"] / unit.months, z, marker=marker, color=colour, label=label
                    )
            axes.set(title=capitalised(design.outcomes[definition].title), xlabel=unit.name.title())
        panels[0].set_ylabel("z")
        figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)

    caption = "The trial goes on for as long as z has crossed none of these boundaries."
    return Chart(caption, draw, (7.0, 3.4), rows)
