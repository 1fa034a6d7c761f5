"""The picture of a design: clusters by periods."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ....analytic.trial import Design, Time
from ....analytic.trial.conditions import CONTROL, INTERVENTION, UNOBSERVED
from ...output.contents import Chart
from ...output.figure_types import Figure
from ...output.numbers import count_of
from ...output.spans import span
from .data import ARM_LINES

_LOOKS = {
    CONTROL: ("Control", "#D0D0D0"),
    INTERVENTION: ("Intervention", ARM_LINES[1][0]),
    UNOBSERVED: ("Not observed", "white"),
}
_MOST_RULED, _MOST_LABELS = 60, 16


def schedule_charts(design: Design, labels: Sequence[str] = ()) -> dict[str, Chart]:
    """None for a parallel trial. Periods that have `labels` are of unknown length."""
    schedule = design.schedule
    if schedule.is_parallel:
        return {}
    counts = np.bincount(design.clusters.arm, minlength=len(schedule.sequences))
    edges, names = np.append(0, counts.cumsum()), labels or range(1, schedule.periods + 1)
    cells = pd.DataFrame(
        (number, count, name, _LOOKS[cell][0].lower())
        for number, (count, row) in enumerate(zip(counts, schedule.sequences, strict=True), 1)
        for name, cell in zip(names, row, strict=True)
    ).set_axis(["sequence", "clusters", "period", "condition"], axis=1)

    def draw(figure: Figure) -> None:
        axes, table = figure.subplots(), np.array(schedule.sequences)
        for cell, (label, colour) in _LOOKS.items():
            row, column = np.nonzero(table == cell)
            if row.size:
                hatch = "////" if cell == UNOBSERVED else None
                axes.bar(
                    column,
                    counts[row],
                    1,
                    edges[row],
                    color=colour,
                    edgecolor="#999999",
                    linewidth=0,
                    hatch=hatch,
                    label=label,
                )
        across = (-0.5, schedule.periods - 0.5)
        if edges[-1] <= _MOST_RULED:
            axes.hlines(np.arange(edges[-1]), *across, color="white", linewidth=0.5)
        weight = min(2.5, 30 / max(table.shape))
        axes.hlines(edges[1:-1], *across, color="white", linewidth=weight)
        axes.vlines(np.arange(1, len(names)) - 0.5, 0, edges[-1], color="white", linewidth=weight)
        dealt = np.flatnonzero(counts)[:: -(-len(counts) // _MOST_LABELS)]
        said = [f"{k + 1} ({count_of(int(counts[k]), 'cluster')})" for k in dealt]
        axes.set_yticks((edges[:-1] + counts / 2)[dealt], said)
        every = -(-len(names) * max(3, *(len(str(n)) for n in names)) // (3 * _MOST_LABELS))
        axes.set_xticks(range(0, len(names), every), map(str, names[::every]), parse_math=False)
        axes.set(xlim=across, ylim=(edges[-1], 0), ylabel="Sequence")
        typed = schedule.period  # a generated map has three months as 91.3125 days
        length = float(typed) if isinstance(typed, Time) and typed.count % 1 else typed
        axes.set_xlabel("Period" if labels else f"Period, of {span(length)} each")
        axes.grid(False)
        axes.spines[:].set_visible(False)
        axes.tick_params(length=0)
        figure.legend(loc="outside lower center", ncols=3)

    caption = "The design: each cluster's condition in each period."
    return {"design": Chart(caption, draw, (7.0, min(5.5, 2.0 + 0.3 * len(counts))), cells)}
