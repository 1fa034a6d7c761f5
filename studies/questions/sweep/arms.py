"""`sweep` for several arms."""

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from ...answers.arms.outlook import ArmsOutlook
from ...answers.arms.planned import failures_of, methods_of, powers_table, quantities_table
from ...answers.grids.cells import RERUN_FACTOR, Cell, why_impossible
from ...answers.grids.checks import keys_in_words, value_in_words
from ...answers.grids.curves import BARS, add_legend, along_axis, draw_curves
from ...answers.grids.effort import Effort
from ...answers.rules.agreement import has_passed, verdict
from ...answers.rules.plan import failure_notices
from ...answers.words.summary import brief_page
from ...answers.words.wording import listed
from ...errors import InputError
from ...inputs.scenario import Scenario
from ...output import style
from ...output.figure_types import Figure
from ...output.findings import by_role
from ...output.numbers import interval, percent
from ...output.result import Chart, Result
from ...output.tables import Column
from ...phrases import Phrase
from ...running import Run

_MOST_CHARTS = 4


def sweep_arms(
    run: Run, scenario: Scenario, cells: Sequence[Cell], effort: Effort, shared: Sequence[str]
) -> Result:
    keys, notices = list(cells[0].keys), dict.fromkeys(shared)
    rows, powers, first = [], [], None
    for number, cell in enumerate(cells):
        try:
            outlook = _outlook(run, cell, effort)
        except InputError as error:
            where = keys_in_words(pd.Series(cell.keys, dtype=object), keys)
            notices[refusal := Phrase("With ", where, ", ", why_impossible(error))] = None
            continue
        first, stamp = first or outlook, pd.DataFrame([{**cell.keys, "cell": number}])
        rows.append(stamp.merge(outlook.rows(), how="cross"))
        powers.append(stamp.merge(outlook.powers(), how="cross"))
        notices |= dict.fromkeys(failure_notices(outlook.design, failures_of(outlook)))
    if first is None:
        raise InputError(Phrase("None of the settings can be run. ", refusal))
    every, power = (pd.concat(each, ignore_index=True) for each in (rows, powers))
    passed, leading = has_passed(every), [Column(key, key, value_in_words) for key in keys]
    check = verdict(every, [] if passed else ["a setting missed its large-sample value twice"])
    said = by_role(
        _ranges(power, "simulated" if effort.reps else "approximate"),
        alarm="" if passed else check,
        check=check if passed and effort.reps else "",
    )
    return Result(
        study="sweep",
        title=f"Sweep of {scenario.name} over {', '.join(keys)}",
        said=said,
        summary=brief_page(scenario, "How does each power change?", said, test=first.test),
        notices=tuple(notices),
        tables={
            "powers": powers_table(first, power, *leading),
            "rows": replace(quantities_table(every, *leading), in_terminal=False),
        },
        charts=_charts(power, keys),
        details={"varied": keys, "cells": len(cells), "passed": passed},
        methods=methods_of(first),
    )


def _outlook(run: Run, cell: Cell, effort: Effort) -> ArmsOutlook:
    """A cell that misses a large-sample value is run again, for longer and on fresh trials."""
    scenario, plan = cell.build(effort)
    if not scenario.design.schedule.has_several_arms:
        raise InputError("the trial has only two arms.")
    outlook, label = ArmsOutlook(scenario, plan.test), json.dumps(cell.keys)
    task = outlook.task(outlook.trial, frailty_every=plan.frailty_every)
    for stream, reps in enumerate((effort.reps, RERUN_FACTOR * effort.reps) if effort.reps else ()):
        outlook = replace(outlook, given=run.simulate(label, task, reps, stream=stream))
        if has_passed(outlook.rows()):
            break
    return outlook


def _ranges(powers: pd.DataFrame, model: str) -> str:
    own = powers[powers["has_effect"].eq(True)].dropna(subset=f"power_{model}")
    ranges = [
        f"{interval(values.min(), values.max(), percent)} for {name}"
        for name, values in own.groupby("contrast", sort=False)[f"power_{model}"]
    ]
    if not ranges:
        return "No setting has both a true effect and a power that is known."
    return f"Over the settings, the {model} power is {listed(ranges)}."


def _charts(powers: pd.DataFrame, keys: list[str]) -> dict[str, Chart]:
    """The key with the most values runs along the axis, and the others are held."""
    x, *held = sorted(keys, key=lambda key: -powers[key].nunique())
    slices = [rows for _, rows in powers.groupby(held, sort=False)] if held else [powers]
    charts = {}
    for number, rows in enumerate(slices[:_MOST_CHARTS], 1):
        where = keys_in_words(rows.iloc[0], held)
        caption = (
            f"Power against {x}{where and ', where '}{where}. {BARS if rows['n'].any() else ''}"
        )
        chart = Chart(caption.strip(), partial(_draw, rows, x), numbers=rows)
        charts[f"power-{number}" if held else "power"] = chart
    return charts


def _draw(rows: pd.DataFrame, x: str, figure: Figure) -> None:
    rows, label = along_axis(rows, x)
    axes, names = figure.subplots(), list(dict.fromkeys(rows["contrast"]))
    numeric = pd.api.types.is_numeric_dtype(rows[x])
    rows = rows.sort_values(x) if numeric else rows.assign(**{x: rows[x].map(value_in_words)})
    colours = dict(zip(names, style.ordered_colours(len(names)), strict=True))
    models = ["approximate", "simulated"] if rows["n"].any() else ["approximate"]
    for name, colour in colours.items():
        draw_curves(axes, rows[rows["contrast"] == name], x, "power", colour, models)
    axes.set_xlabel(label)
    add_legend(figure, colours, models, joined=numeric)
