"""`size --vary`: the size in every cell of a grid of assumptions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import nan

import pandas as pd

from ...answers.comparison.presentation import outcome_column
from ...answers.grids.checks import key_columns, keys_in_words
from ...answers.words.wording import SOURCES, listed, paragraph
from ...output import style
from ...output.figure_types import Figure
from ...output.findings import Finding, by_role
from ...output.result import Chart, Table
from ...output.tables import declared
from .charts import axis_of
from .curves import SizeCurves
from .findings import AMOUNTS, size_in_words
from .presentation import counted, figure_columns, held
from .scale import Scale
from .solution import Row, Solution, frame_of

_MOST_NAMED = 3
_MOST_LINES = 12
_MOST_TICKS = 8


@dataclass(frozen=True)
class Sized:
    """What is kept of a cell: its rows, the `choice` among them, and that size in `words`.

    Where nothing can be chosen, the choice has only a reason.
    """

    keys: Mapping[str, object]
    rows: list[Row]
    choice: Row
    amount: float = nan
    words: str = ""
    caution: str = ""
    test: str = ""

    @property
    def name(self) -> str:
        return keys_in_words(self.keys, self.keys)


def sized(keys: Mapping[str, object], solution: Solution) -> Sized:
    scale, rows = solution.curves.scale, [*solution.rows.values()]
    if not solution.sized:
        reasons = (each.reason or "an outcome is unsound" for each in solution.best.values())
        ranked = solution.choice and "only a simulation can size it"
        reason = ranked or "; ".join(dict.fromkeys(reasons))
        return Sized(keys, rows, Row("", "", reason=f"{reason}."))
    row, step = solution.sized
    caution = paragraph(
        solution.warning,
        "The size is only the least that is possible." if row.least_possible else "",
    )
    test = solution.curves.test_described(row.model, step).phrase
    return Sized(keys, rows, row, scale.amount(step), size_in_words(scale, step), caution, test)


def varied_findings(cells: Sequence[Sized], curves: SizeCurves) -> tuple[Finding, ...]:
    doubts = [f"At {cell.name}: {cell.caution}" for cell in cells if cell.caution][:_MOST_NAMED]
    scale, sizes, gaps = curves.scale, "", ""
    if found := [cell for cell in cells if cell.words]:
        ordered = sorted(found, key=lambda c: c.amount if scale.counts else c.choice.step or 0)
        least, most = ordered[0], ordered[-1]
        tests = listed(dict.fromkeys(cell.test for cell in found), "or")
        sources = listed(dict.fromkeys(SOURCES[cell.choice.model] for cell in found), "or")
        sizes = paragraph(
            f"For {curves.goal}, the most demanding "
            f"cell{' that has a size' if len(found) < len(cells) else ''} "
            f"needs {most.words}, at {most.name}.",
            f"The least demanding needs {least.words}, at {least.name}."
            if least is not most
            else "",
            f"The sizes are found {sources}, for {tests}.",
            "This takes each cell's inputs as known.",
        )
    if missing := [cell for cell in cells if not cell.words]:
        gaps = paragraph(
            f"No {AMOUNTS[scale.asked]} is found in {len(missing):,} of the {len(cells):,} cells.",
            *(f"At {cell.name}: {cell.choice.reason}" for cell in missing[:_MOST_NAMED]),
        )
    return by_role(sizes or gaps, alarm=doubts, caution=gaps if sizes else "")


def varied_tables(cells: Sequence[Sized], curves: SizeCurves) -> dict[str, Table]:
    scale, aim = curves.scale, curves.aim
    chosen = _with_keys([(n, cell, cell.choice) for n, cell in enumerate(cells)], aim)
    chosen[["definition", "model"]] = chosen[["definition", "model"]].where(
        chosen["participants"].notna()
    )
    every = _with_keys(
        [(n, cell, row) for n, cell in enumerate(cells) for row in cell.rows or [cell.choice]], aim
    )
    columns = (
        *key_columns(tuple(cells[0].keys)),
        outcome_column(scale.base.design),
        *figure_columns(scale),
    )
    note = paragraph("Each row is the cell's recommended trial.", counted(scale), held(scale))
    return {
        "sizes": declared(f"The size for {curves.goal}", chosen, columns, note, main=True),
        "rows": Table("Every outcome by every model", every, in_terminal=False),
    }


def _with_keys(rows: Sequence[tuple[int, Sized, Row]], aim: str | None) -> pd.DataFrame:
    keys = pd.DataFrame([{**cell.keys, "cell": n} for n, cell, _ in rows])
    return pd.concat([keys, frame_of([row for _, _, row in rows], aim)], axis=1)


def varied_charts(cells: Sequence[Sized], scale: Scale) -> dict[str, Chart]:
    """Along the first key, with a line for each setting of the others."""
    data = pd.DataFrame([{**cell.keys, scale.asked: cell.amount} for cell in cells])
    first, *others = cells[0].keys
    names = [keys_in_words(cell.keys, others) for cell in cells]
    if len(set(names)) > _MOST_LINES or data[scale.asked].isna().all():
        return {}
    along = data[first] if pd.api.types.is_numeric_dtype(data[first]) else data[first].astype(str)
    amounts = data[scale.asked] / (scale.unit.months if scale.asked == "duration" else 1)

    def draw(figure: Figure) -> None:
        axes, lines = figure.subplots(), dict.fromkeys(names)
        for name, colour in zip(lines, style.ordered_colours(len(lines)), strict=True):
            own = [each == name for each in names]
            axes.plot(along[own], amounts[own], marker="o", color=colour, label=name)
        axes.set(xlabel=first, ylabel=axis_of(scale))
        if along.nunique() <= _MOST_TICKS:
            axes.set_xticks(along.unique())
        axes.yaxis.set_major_formatter("{x:,.10g}")
        if others:
            figure.legend(loc="outside right center")

    caption = "What each setting needs for the target power. A gap is one that has no size."
    return {"sizes": Chart(caption, draw, (7.0, 3.8), data)}
