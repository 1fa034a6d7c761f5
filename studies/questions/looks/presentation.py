"""The tables and charts of a monitored trial."""

import numpy as np
import pandas as pd

from ....analytic.trial import DOWN, Design
from ....simulator.monte_carlo import Z_95
from ...answers.comparison.outlook import Outlook
from ...answers.comparison.presentation import (
    models_shown,
    numbers_shown,
    outcomes_shown,
    rates_shown,
)
from ...answers.words.wording import aim_column, aim_in_words, capitalised, null_heading
from ...output import style
from ...output.figure_types import Figure
from ...output.numbers import default_format
from ...output.result import Chart, Table
from .plan import Boundaries
from .stopping import reasons_of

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
    shown = outcomes_shown(design, rows) | {
        "Look": list(rows["look"]),
        "Month": numbers_shown(rows, "month", 1),
        "Events": numbers_shown(rows, "events", 0),
        "Information": rates_shown(rows, "fraction"),
        f"Stop if {heading}": numbers_shown(signed, "boundary", 3),
        "That is, p ≤": list(map(default_format, rows["nominal_p"])),
    }
    if rows["futility_boundary"].notna().any():
        shown[f"Futile if z {'>' if falls else '<'}"] = numbers_shown(rows, "futility_boundary", 3)
    null = "the margin" if hypothesis.margin else "1"
    note = (
        f"Months and events are as expected. z is below 0 for a ratio below {null}, and p is "
        f"{'two' if two_sided else 'one'}-sided."
    ) + " With clusters, information grows more slowly than events do." * design.clusters.clustered
    return Table("The boundaries", rows, pd.DataFrame(shown), note)


def _of_the_test(outlook: Outlook, rows: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    """The rows to show, and their labels. The large-sample ones are for the robust test."""
    formula, design = outlook.test.formula, outlook.design
    described = formula == "robust" or (formula == "plain" and not design.clusters.clustered)
    kept = rows[rows["benefit"].notna() & ((rows["model"] == "simulated") | described)]
    return kept, models_shown(design, kept)


def stops_table(outlook: Outlook, rows: pd.DataFrame) -> Table:
    given, shown = _of_the_test(outlook, rows[rows["truth"] == "as_given"])
    shown["Look"] = list(map(str, given["look"]))
    for reason, words in reasons_of(outlook.design.hypothesis).items():
        shown[capitalised(words)] = rates_shown(given, reason)
    note = "The last look is the close. MCSE in brackets. The data hold the same under the null."
    return Table("The chance of stopping at each look", rows, pd.DataFrame(shown), note)


def overall_table(outlook: Outlook, rows: pd.DataFrame) -> Table:
    (kept, shown), hypothesis = _of_the_test(outlook, rows), outlook.design.hypothesis
    shown |= {
        f"Power to {aim_in_words(hypothesis)}": rates_shown(kept, aim_column(hypothesis)),
        "Months": numbers_shown(kept, "duration", 1),
        "Months under the null": numbers_shown(kept, "duration_at_H1", 1),
        null_heading(hypothesis): rates_shown(kept, "rejection_at_H1"),
        "Type I error": rates_shown(kept, "type_I_error"),
    }
    errors = "The type I error is with no bias either. Both error rates ignore"
    if outlook.design.bias is None:
        del shown["Type I error"]
        errors = "The error rate ignores"
    note = f"MCSE in brackets. {errors} futility stops, which are not binding."
    return Table(
        f"The whole trial, by {outlook.test.phrase}", rows, pd.DataFrame(shown), note, main=True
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
                name = f":\n{design.outcomes[definition].title}" * (len(design.outcomes) > 1)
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
                    axes.plot(own["month"], z, marker=marker, color=colour, label=label)
            axes.set(title=capitalised(design.outcomes[definition].title), xlabel="Month")
        panels[0].set_ylabel("z")
        figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)

    caption = "The trial goes on for as long as z has crossed none of these boundaries."
    return Chart(caption, draw, (7.0, 3.4), rows)
