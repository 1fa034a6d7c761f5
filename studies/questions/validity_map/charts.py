"""The validity map's figures."""

from functools import partial

import numpy as np
import pandas as pd

from ...answers.grids.curves import BARS, add_legend, draw_curves
from ...answers.grids.records import CLOSE
from ...output import style
from ...output.figure_types import Axes, Figure
from ...output.numbers import DASH, rate_in_words
from ...output.result import Chart
from .follow_up import quoted_point
from .grid import CALIBRATIONS, FACTORS, KEYS

_PROTOCOL = style.DEFINITION_COLOURS["protocol"]
_X_LABELS = {"risk": "12-month risk of an event, control arm", "duration": "Duration, months"}
_DARKEST = 0.4
_SLICES = {
    "As planned": {"withdrawal": 0.0, "confirmed": 1.0, "frailty": 0.0},
    "With losses": {"withdrawal": 0.022, "confirmed": 0.85, "frailty": 0.01},
}


def map_charts(table: pd.DataFrame, curves: pd.DataFrame) -> dict[str, Chart]:
    main = curves[(curves["varied"] == "risk") & (curves["calibrate"] == "events")]
    return {
        "main-finding": Chart(
            "The planning example's power under the protocol definition, as events become "
            f"commoner. The bias acts on each event. {BARS}",
            partial(_draw_main, main),
            (7.0, 3.9),
            main,
        ),
        "follow-up": Chart(
            "The planning example's power under the protocol definition. On the right, the bias "
            f"on each event grows so that first events rise by k, as the paper assumes. {BARS}",
            partial(_draw_follow_up, curves),
            (7.0, 5.4),
            curves,
        ),
        "power-gap": Chart(
            "The paper's power to find the benefit, less the large-sample power, in points, at the "
            "planning example's B and P. Bold is within 2 points; a dash has no answer. With "
            "losses: withdrawal 2.2% a year, 85% confirmed, frailty variance 0.01. The data file "
            "holds the whole map.",
            partial(_draw_gaps, table),
            (7.0, 5.0),
            table,
        ),
        "wrong-choice": Chart(
            "The percentage of cells, over all the other factors, in which choosing the definition "
            "by the paper's formulas loses more than 2 points of power.",
            partial(_draw_choices, table),
            (7.0, 3.0),
            table.groupby(["calibrate", "B", "P"], as_index=False)[["wrong_choice"]].mean(),
        ),
    }


def _draw_main(rows: pd.DataFrame, figure: Figure) -> None:
    axes, point = figure.subplots(), quoted_point(rows, "events")
    simulated = rows["benefit_simulated"].notna().any()
    draw_curves(axes, rows, "risk", "benefit", style.GUIDE_COLOUR, ["paper"])
    draw_curves(axes, rows, "risk", "benefit", _PROTOCOL, ["large_sample", "simulated"])
    model = ("simulated", "Simulated trials") if simulated else ("large_sample", "Large samples")
    for name, label, side in ((*model, "center"), ("paper", "The paper's formula", "right")):
        power = point[f"benefit_{name}"].item()
        mcse = point["benefit_mcse"].item() if name == "simulated" else None
        axes.annotate(
            f"{label}: {rate_in_words(power, mcse)}",
            (point["risk"].item(), power),
            xytext=(-6 if side == "right" else 0, -24),
            textcoords="offset points",
            ha=side,
            fontweight="bold",
        )
    axes.plot(point["risk"], point["benefit_paper"], "^", color=style.GUIDE_COLOUR)
    axes.set(xlabel=_X_LABELS["risk"], xlim=(0, 0.72), ylim=(0, 1.03))
    figure.suptitle(
        "As events get commoner, the formula loses power and the trials do not", fontweight="bold"
    )
    premise = (
        f"Planning example, protocol definition, bias (B = {FACTORS['B'].planned}) on each event"
    )
    axes.set_title(premise, fontweight="normal")
    style.percent_axis(axes.xaxis)


def _draw_follow_up(curves: pd.DataFrame, figure: Figure) -> None:
    panels = figure.subplots(2, 2, sharey=True, sharex="row")
    for row, (name, label) in zip(panels, _X_LABELS.items(), strict=True):
        for axes, (calibrate, title) in zip(row, CALIBRATIONS.items(), strict=True):
            rows = curves[(curves["varied"] == name) & (curves["calibrate"] == calibrate)]
            axes.plot(rows[name], rows["unbiased"], color=style.GUIDE_COLOUR, linewidth=1)
            draw_curves(axes, rows, name, "benefit", _PROTOCOL, ["large_sample", "simulated"])
            draw_curves(axes, rows, name, "benefit", "black", ["paper"])
            axes.set(xlabel=label, title=title, ylim=(-0.03, 1.03))
    style.percent_axis(panels[0, 0].xaxis)
    add_legend(figure, {f"B = {FACTORS['B'].planned}": _PROTOCOL, "No bias": style.GUIDE_COLOUR})


def _draw_gaps(table: pd.DataFrame, figure: Figure) -> None:
    panels = figure.subplots(2, 3, sharex=True, sharey=True)
    columns = (("protocol", "events"), ("protocol", "first_events"), ("revised", "events"))
    for row, (label, held) in zip(panels, _SLICES.items(), strict=True):
        for axes, (definition, calibrate) in zip(row, columns, strict=True):
            place = {"calibrate": calibrate, **held, **{n: FACTORS[n].planned for n in "BP"}}
            own = table[(table[list(place)] == pd.Series(place)).all(axis=1)].set_index(KEYS)
            gap = own[f"{definition}_benefit_paper"] - own[f"{definition}_benefit_large_sample"]
            _heat_map(axes, gap, "duration", "risk")
            if label == next(iter(_SLICES)):
                source = CALIBRATIONS[calibrate].lower() if definition == "protocol" else "any bias"
                axes.set_title(f"{definition.title()},\n{source}")
        row[0].set_ylabel(f"{label}\n12-month risk")
    figure.supxlabel(_X_LABELS["duration"])


def _draw_choices(table: pd.DataFrame, figure: Figure) -> None:
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (calibrate, title) in zip(panels, CALIBRATIONS.items(), strict=True):
        own = table[table["calibrate"] == calibrate].set_index(KEYS)
        _heat_map(axes, own["wrong_choice"], "B", "P", bold=False)
        axes.set(xlabel="B", title=title)
    panels[0].set_ylabel("P")


def _heat_map(axes: Axes, values: "pd.Series[float]", x: str, y: str, *, bold: bool = True) -> None:
    """The mean of `values`, in points, at each x and y of their index. The shade is its size."""
    across, up = FACTORS[x].values, FACTORS[y].values
    grid = values.groupby([y, x]).mean().unstack().reindex(index=up, columns=across).to_numpy(float)
    axes.imshow(abs(grid), cmap="Purples", vmin=0, vmax=_DARKEST, origin="lower", aspect="auto")
    for (row, column), value in np.ndenumerate(grid):
        axes.text(
            column,
            row,
            DASH if np.isnan(value) else f"{100 * value:z.{1 if abs(value) < 0.0995 else 0}f}",
            ha="center",
            va="center",
            fontsize=9,
            fontweight="bold" if bold and abs(value) <= CLOSE else "normal",
            color="white" if abs(value) > 0.6 * _DARKEST else "black",
        )
    axes.set_xticks(range(len(across)), [f"{value:g}" for value in across])
    axes.set_yticks(range(len(up)), [f"{value:g}" for value in up])
    axes.grid(False)
