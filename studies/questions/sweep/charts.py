"""A sweep's charts. One key runs along the axis, a second has the colours; the rest are held."""

from collections.abc import Sequence
from functools import partial
from typing import TypeVar

import numpy as np
import pandas as pd

from ...answers.comparison.names import colours_of, key_of, titles_of
from ...answers.grids.cells import Comparison
from ...answers.grids.checks import keys_in_words, value_in_words
from ...answers.grids.curves import BARS, add_legend, along_axis, draw_curves, panel_grid
from ...answers.words.wording import model_labels, null_heading
from ...output import style
from ...output.figure_types import Figure
from ...output.result import Chart
from .presentation import described, in_words

_MOST_CURVES = 6
_MOST_SLICES = 4
_PANELS = {"power": ("power", "rejection_at_H1"), "H_eff": ("H_eff",)}
_SUBJECTS = {
    "power": "Power (top) and the rejection rate under the null (bottom)",
    "H_eff": "The effective hazard ratio",
}

T = TypeVar("T")


def sweep_charts(comparison: Comparison) -> dict[str, Chart]:
    powers = described(comparison.powers).infer_objects()
    numeric = {key: pd.api.types.is_numeric_dtype(powers[key]) for key in comparison.keys}
    for key in (key for key in numeric if not numeric[key]):
        powers[key] = powers[key].map(value_in_words)
    levels = {key: powers[key].nunique() for key in comparison.keys}
    x, *others = sorted(levels, key=lambda k: (levels[k] == 1, not numeric[k], -levels[k]))
    varying = [key for key in others if levels[key] > 1]
    family, held = (varying[0] if varying else None), varying[1:]
    if comparison.design.schedule.has_several_arms:  # the contrasts have the colours
        family, held = None, varying

    note = f" {BARS}" if powers["n"].any() else ""
    if family and levels[family] > _MOST_CURVES:
        powers = powers[powers[family].isin(_spread(powers[family].unique(), _MOST_CURVES))]
        note += f" {_MOST_CURVES} of the {levels[family]} values of {family} are drawn."
    if numeric[x]:
        powers = powers.sort_values(x, kind="stable")
    slices = [rows for _, rows in powers.groupby(held)] if held else [powers]
    if len(slices) > _MOST_SLICES:
        note += f" {_MOST_SLICES} of the {len(slices):,} settings of the other keys have charts."

    charts = {}
    for number, rows in enumerate(_spread(slices, _MOST_SLICES), start=1):
        where = keys_in_words(rows.iloc[0], held)
        for name, quantities in _PANELS.items():
            charts[f"{name}-{number}" if held else name] = Chart(
                f"{_SUBJECTS[name]} against {x}{where and ', where '}{where}.{note}",
                partial(_draw, rows, comparison, x, family, quantities, where),
                (7.0, 2.4 + 1.5 * len(quantities)),
                rows,
            )
    return charts


def _spread(items: Sequence[T] | np.ndarray, most: int) -> list[T]:
    """At most `most` of the items, evenly spaced, with the first and the last among them."""
    positions = np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)
    return [items[position] for position in positions]


def _draw(
    rows: pd.DataFrame,
    comparison: Comparison,
    x: str,
    family: str | None,
    quantities: tuple[str, ...],
    title: str,
    figure: Figure,
) -> None:
    design, (rows, label) = comparison.design, along_axis(rows, x)
    titles, compared = titles_of(design), rows[key_of(design)]
    panels = panel_grid(figure, len(titles) if family else 1, [2, 1][: len(quantities)])
    models = [
        m for m in style.MODEL_LABELS if f"{quantities[0]}_{m}" in rows.dropna(axis=1, how="all")
    ]
    colours = {titles[name]: colour for name, colour in colours_of(design).items()}
    names = compared.map(titles)
    if family:
        names = rows[family].map(value_in_words)
        order = dict.fromkeys(rows.sort_values("cell")[family].map(value_in_words))
        colours = dict(zip(order, style.ordered_colours(len(order)), strict=True))
    for column, definition in enumerate(titles):
        own, drawn = panels[:, column if family else 0], compared == definition
        for name, curve in rows[drawn].groupby(names, sort=False):
            for axes, quantity in zip(own, quantities, strict=True):
                draw_curves(axes, curve, x, quantity, colours[str(name)], models)
        own[0].set_title(titles[definition] if family else "")
        own[-1].set_xlabel(label)
    if len(quantities) > 1:
        panels[1, 0].set_ylabel(in_words(comparison, null_heading, "Rejects the null"))
    if title:
        figure.suptitle(title)
    joined = pd.api.types.is_numeric_dtype(rows[x]) and rows[x].nunique() > 1
    labels, named = model_labels(design), colours if family or len(colours) > 1 else {}
    add_legend(figure, named, models, joined=joined, title=family, labels=labels)
