"""The effect in each subgroup that the map names, and the test that it is the same in all."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from math import nan
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ....analytic.snapshot.tables import PooledTables, Trait
from ....analytic.trial import Floats, Hypothesis
from ....simulator.fits.follow_up import Fit, Status
from ....simulator.fits.variations import AtRisk, by_subgroup
from ...answers.charts.data import forest_charts
from ...answers.rules.analysis import person_of
from ...answers.rules.conclusion import freedom_of, ratios_legend
from ...answers.words.fitted import ratio_columns, ratio_row
from ...answers.words.wording import capitalised, paragraph
from ...output.numbers import DASH, p_in_words, p_value
from ...output.result import Chart, Table
from ...output.tables import Column, declared

_UNKNOWN = "(missing)"


def subgroups(
    tables: PooledTables, data: AtRisk, whole: Fit, ratio: str, of: str
) -> tuple[dict[str, Table], dict[str, Chart]]:
    """`whole` is the fit of everyone. `ratio` names the measure, and `of` any outcome."""
    hypothesis, values = tables.design.hypothesis, tables.people.traits
    named = zip(tables.traits, () if values is None else values.T, strict=True)
    rows = pd.DataFrame(
        record
        for trait, column in named
        if trait.subgroup
        for record in _records(trait, column, data, hypothesis)
    )
    if rows.empty:
        return {}, {}
    first = ~rows["subgroup"].duplicated()
    columns = (
        Column("Subgroup", ("subgroup", "level"), "{}: {}".format),
        Column("People", "participants"),
        Column(
            "Events, intervention / control",
            ("events_intervention", "events_control"),
            "{:,} / {:,}".format,
        ),
        *ratio_columns(rows, hypothesis),
        Column(
            "Interaction p", ("first", "p_interaction"), lambda top, p: p_value(p) if top else ""
        ),
    )
    note = paragraph(
        "Judge a subgroup by its test of interaction, not by its own interval.",
        "Nothing allows for their number." if first.sum() > 1 else "",
        "A level with no ratio is left out of the test: an arm there lacks events, or a second "
        "cluster, or the value is missing."
        if rows["ratio"].isna().any()
        else "",
    )
    title = f"{capitalised(ratio)}s by subgroup{of}"
    table = declared(title, rows, columns, note, showing=rows.assign(first=first))
    drawn = rows["low"].notna().any()
    return {"subgroups": table}, _forest(rows, whole, title, ratio, hypothesis) if drawn else {}


def _records(
    trait: Trait, values: Floats, data: AtRisk, hypothesis: Hypothesis
) -> Iterator[dict[str, object]]:
    (labels, of_person), rows = _levels_of(trait, values), data.rows
    level = of_person[person_of(rows)]
    found = by_subgroup(data, level, len(labels))
    for code, (label, fit) in enumerate(
        [(_UNKNOWN, Fit(Status.NOT_FITTED)), *zip(labels, found.fits, strict=True)], -1
    ):
        events = np.bincount(rows.arm[data.owner[level[data.owner] == code]], minlength=2)
        if people := int(np.sum(of_person == code)):
            yield {
                "subgroup": trait.name,
                "level": label,
                "participants": people,
                "events_control": events[0],
                "events_intervention": events[1],
                **ratio_row(fit, hypothesis),
                "freedom": freedom_of(fit),
                "p_interaction": found.p,
            }


def _levels_of(trait: Trait, values: Floats) -> tuple[tuple[str, ...], NDArray[np.intp]]:
    """The labels, and each person's index or −1. With no cuts, numbers divide at their median."""
    known = values[~np.isnan(values)]
    if trait.labels or not known.size:
        return trait.labels, np.nan_to_num(values, nan=-1).astype(np.intp)
    upper = known[(known >= np.median(known)) & (known > known.min())]
    cuts = trait.cuts or (upper.min(initial=known.max()),)
    ends = [f"{cut:.10g}" for cut in cuts]
    between = (f"{low} to under {high}" for low, high in pairwise(ends))
    level = np.where(np.isnan(values), -1, np.searchsorted(cuts, values, "right"))
    return (f"under {ends[0]}", *between, f"{ends[-1]} or over"), level


def _forest(
    rows: pd.DataFrame, fit: Fit, title: str, ratio: str, hypothesis: Hypothesis
) -> dict[str, Chart]:
    whole: dict[Any, Any] = ratio_row(fit, hypothesis)
    lines, labels, headings = [whole], ["Everyone"], {}
    for name, own in rows.groupby("subgroup", sort=False):
        p = own["p_interaction"].iloc[0]
        headings[len(lines)] = DASH if np.isnan(p) else f"Interaction {p_in_words(p)}"
        own = own[own["level"] != _UNKNOWN]
        lines += [dict.fromkeys(whole, nan), *own[list(whole)].to_dict("records")]
        labels += [str(name), *map("{} (n = {:,})".format, own["level"], own["participants"])]
    caption, drawn = f"{title}, {ratios_legend(hypothesis)}", pd.DataFrame(lines)
    charts = forest_charts(
        "subgroups", drawn, labels, hypothesis, caption, ratio, leading=labels[0], headings=headings
    )
    numbers = pd.DataFrame([*rows.to_dict("records"), {"subgroup": "all", **whole}])
    return {name: replace(chart, numbers=numbers) for name, chart in charts.items()}
