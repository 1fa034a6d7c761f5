"""The tables and charts of a monitored trial."""

from __future__ import annotations

from math import isnan
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ....analytic.trial import DEFINITIONS, Definition
from ...answers.by_name.presentation import rates_shown
from ...output import style
from ...output.numbers import default_format, number, percent, with_mcse
from ...output.result import Chart, Table
from .plan import Boundaries
from .stopping import REASONS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TRUTHS = {"as_given": "As in the scenario", "no_effect": "With no true effect"}
_REASON_COLOURS = {"benefit": "#009E73", "harm": "#D55E00", "futility": style.GUIDE_COLOUR}


def _boundary_rows(plans: dict[Definition, Boundaries]) -> pd.DataFrame:
    parts = (
        pd.DataFrame(
            {
                "definition": definition,
                "look": np.arange(plan.critical.size) + 1,
                "month": plan.outlook.month,
                "events": plan.outlook.events,
                "fraction": plan.fractions,
                "basis": plan.basis,
                "alpha_spent": plan.spent,
                "boundary": plan.critical,
                "nominal_p": 2 * ndtr(-plan.critical),
                "futility_boundary": plan.futile,
            }
        )
        for definition, plan in plans.items()
    )
    return pd.concat(parts, ignore_index=True).replace(np.inf, np.nan)


def boundaries_table(plans: dict[Definition, Boundaries]) -> Table:
    rows = _boundary_rows(plans)
    shown = {
        "Definition": rows["definition"],
        "Look": rows["look"],
        "Month": [number(month, 1) for month in rows["month"]],
        "Events": [number(events, 0) for events in rows["events"]],
        "Information": list(map(percent, rows["fraction"])),
        "Stop if |z| ≥": [number(z, 3) for z in rows["boundary"]],
        "That is, p ≤": list(map(default_format, rows["nominal_p"])),
    }
    if rows["futility_boundary"].notna().any():
        shown["Futile if z >"] = [number(z, 3) for z in rows["futility_boundary"]]
    note = (
        "Months and events are as expected. z is below 0 for benefit, and p is two-sided. With "
        "clusters, information grows more slowly than events do."
    )
    return Table("The boundaries", rows, pd.DataFrame(shown), note)


def _labels(rows: pd.DataFrame) -> dict[str, list[str]]:
    return {
        "Definition": list(rows["definition"]),
        "By": [style.MODEL_LABELS[model] for model in rows["model"]],
    }


def stops_table(rows: pd.DataFrame) -> Table:
    given = rows[(rows["truth"] == "as_given") & rows["benefit"].notna()]
    shown = _labels(given) | {"Look": list(map(str, given["look"]))}
    shown |= {reason.title(): rates_shown(given, reason) for reason in REASONS}
    note = "The last look is the close. MCSE in brackets. The data hold the same at H = 1."
    return Table("The chance of stopping at each look", rows, pd.DataFrame(shown), note)


def overall_table(rows: pd.DataFrame, aim: str, test: str) -> Table:
    def months(column: str) -> list[str]:
        return [
            number(value, 1) if isnan(mcse) else with_mcse(value, mcse, 1)
            for value, mcse in zip(rows[column], rows[f"{column}_mcse"], strict=True)
        ]

    shown = _labels(rows) | {
        "Rejects" if aim == "power" else f"Finds {aim}": rates_shown(rows, aim),
        "Months": months("duration"),
        "Months at H = 1": months("duration_at_H1"),
        "Rejects at H = 1": rates_shown(rows, "rejection_at_H1"),
        "Type I error": rates_shown(rows, "type_I_error"),
    }
    note = (
        f"Simulated rows use {test}, with MCSEs in brackets. At H = 1 keeps the bias; the type I "
        "error has no bias either. Both rates ignore futility stops, which are not binding."
    )
    return Table("The whole trial", rows, pd.DataFrame(shown), note)


def stopping_chart(rows: pd.DataFrame) -> Chart:
    data = rows[(rows["model"] == "simulated") & rows["truth"].isin(_TRUTHS)]

    def draw(figure: Figure) -> None:
        panels = figure.subplots(2, 2, sharex=True, sharey=True)
        for line, (truth, title) in zip(panels, _TRUTHS.items(), strict=True):
            for axes, definition in zip(line, DEFINITIONS, strict=True):
                own = data[(data["truth"] == truth) & (data["definition"] == definition)]
                for place, reason in enumerate(REASONS):
                    axes.bar(
                        own["look"] + 0.27 * (place - 1),
                        own[reason],
                        0.25,
                        yerr=1.96 * own[f"{reason}_mcse"],
                        color=_REASON_COLOURS[reason],
                        hatch=("", "///", "..")[place],
                        edgecolor="white",
                        label=reason.title(),
                    )
                axes.set_title(f"{title}: {definition}")
                axes.set_xticks(own["look"], [*map(str, own["look"][:-1]), "Close"])
                axes.grid(axis="x", visible=False)
                style.percent_axis(axes.yaxis)
        figure.supxlabel("Look")
        figure.supylabel("Trials that stop")
        figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)

    caption = "When and why simulated trials stop, with 95% Monte Carlo intervals."
    return Chart(caption, draw, (7.0, 5.0), data)


def boundaries_chart(plans: dict[Definition, Boundaries]) -> Chart:
    rows = _boundary_rows(plans)

    def draw(figure: Figure) -> None:
        panels = figure.subplots(1, 2, sharey=True)
        for axes, definition in zip(panels, DEFINITIONS, strict=True):
            own = rows[rows["definition"] == definition]
            for reason, z, marker in (
                ("benefit", -own["boundary"], "v"),
                ("harm", own["boundary"], "^"),
                ("futility", own["futility_boundary"], "o"),
            ):
                if z.notna().any():
                    colour, label = _REASON_COLOURS[reason], reason.title()
                    axes.plot(own["month"], z, marker=marker, color=colour, label=label)
            axes.set(title=definition.title(), xlabel="Month")
        panels[0].set_ylabel("z")
        figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)

    caption = "The trial stops below the benefit boundary, or above either of the others."
    return Chart(caption, draw, (7.0, 3.4), rows)
