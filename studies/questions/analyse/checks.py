"""Checks of the main result: by stretch of time, without each cluster, and with equal weights."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import nan
from typing import Any

import numpy as np
import pandas as pd

from ....analytic.trial import Hypothesis, TimeUnit
from ....simulator.fits.follow_up import Fit
from ....simulator.fits.variations import AtRisk, Model, by_stretch, equally_weighted
from ...answers.rules.conclusion import level_of_interval, ratio_of
from ...answers.words.fitted import ratio_columns, ratio_row
from ...answers.words.wording import capitalised, paragraph
from ...output import style
from ...output.figure_types import Figure
from ...output.numbers import count_of, p_in_words
from ...output.result import Chart, Table
from ...output.spans import span, unit_for
from ...output.tables import Column, declared

Record = dict[str, Any]
_MOST_STRETCHES, _EVENTS_A_STRETCH = 3, 20
_REFITTED_VALUES, _MOST_REFITS = 2_000_000, 200
_MOST_NAMED = 40
_WITHIN_THE_DAY = 1e-9  # so that an event on the day of a cut falls before it


def checks(
    data: AtRisk,
    model: Model,
    whole: Fit,
    clusters: Sequence[str],
    hypothesis: Hypothesis,
    ratio: str,
    of: str,
) -> tuple[dict[str, Table], dict[str, Chart]]:
    """`whole` is the `model`'s own result. `clusters` are their names, if there are any."""
    events, charts = data.owner.size, {}
    records = [_record("all", "All the data", events, whole, hypothesis)]
    records += _stretches(data, hypothesis)
    notes = []
    if len(records) > 1 and not np.isnan(p := records[1].get("p", nan)):
        notes.append(
            f"The test of proportional hazards, between those times, gives {p_in_words(p)}."
        )
    if clusters:
        without = _without_each(data, model, clusters, hypothesis)
        fitted = without[without["refitted"]].dropna(subset="ratio").to_dict("records")
        for check, row in zip(("lowest", "highest"), fitted[:1] + fitted[-1:], strict=False):
            label = f"{check.title()} with a cluster left out ({row['cluster']})"
            kept = {key: row[key] for key in ("events", "ratio", "low", "high")}
            records.append({"check": check, "label": label, **kept})
        if failed := int(without["ratio"].isna().sum()):
            notes.append(f"There is no ratio without {count_of(failed, 'cluster')}, taken singly.")
        weighted = equally_weighted(data)
        records.append(_record("equal", "Clusters weighted equally", events, weighted, hypothesis))
        notes.append(
            "Equal weights give the effect in the average cluster, which differs from that in the "
            "average person if size predicts the effect."
        )
        if fitted:
            charts["clusters_left_out"] = _left_out_chart(without, records[0], hypothesis, ratio)
    rows = pd.DataFrame(records, columns=[*records[0], "p"])
    columns = (
        Column("Analysis", "label"),
        Column("Events", "events"),
        *ratio_columns(rows, hypothesis),
    )
    table = declared(f"Checks of the {ratio}{of}", rows, columns, paragraph(*notes))
    return ({"checks": table} if len(records) > 1 else {}), charts


def _record(check: str, label: str, events: int, fit: Fit, hypothesis: Hypothesis) -> Record:
    return {"check": check, "label": label, "events": events, **ratio_row(fit, hypothesis)}


def _stretches(data: AtRisk, hypothesis: Hypothesis) -> Iterator[Record]:
    counts, unit = _cuts(data)
    if not counts:
        return
    cuts = [count * unit.months + _WITHIN_THE_DAY for count in counts]
    found, name = by_stretch(data, cuts), f"{unit.name}s"
    first, last = (span(count * unit.months, unit) for count in (counts[0], counts[-1]))
    between = (f"From {low} to {high} {name}" for low, high in pairwise(counts))
    labels = f"Up to {first} from entry", *between, f"After {last}"
    events = np.bincount(np.searchsorted(cuts, data.when), minlength=len(labels)).tolist()
    for label, count, fit in zip(labels, events, found.fits, strict=True):
        yield _record("stretch", label, count, fit, hypothesis) | {"p": found.p}


def _cuts(data: AtRisk) -> tuple[list[int], TimeUnit]:
    """Whole units of time that share the events out about evenly, whatever their arms."""
    stretches = min(data.owner.size // _EVENTS_A_STRETCH, _MOST_STRETCHES)
    unit = unit_for(float(data.rows.time.max()))
    if stretches < 2:
        return [], unit
    times = np.quantile(data.when, np.arange(1, stretches) / stretches)
    unit = unit if times[0] >= 2 * unit.months else unit_for(float(times[0]))
    counts = np.unique(np.maximum(np.rint(times / unit.months), 1)).astype(int)
    return counts[counts * unit.months + _WITHIN_THE_DAY < data.when.max()].tolist(), unit


def _without_each(
    data: AtRisk, model: Model, names: Sequence[str], hypothesis: Hypothesis
) -> pd.DataFrame:
    """In order of the ratio. A large trial refits only those that move it most, to first order."""
    cluster, coefs = data.rows.cluster, model.without_each_cluster()
    events = data.owner.size - np.bincount(cluster[data.owner], minlength=coefs.size)
    order = np.argsort(coefs, kind="stable")
    values = (cluster.size + data.owner.size) * model.cox.coef.size
    each_side = int(np.clip(_REFITTED_VALUES // values, 2, _MOST_REFITS)) // 2
    ratios, refitted = np.full((coefs.size, 3), nan), np.zeros(coefs.size, np.bool_)
    ratios[:, 0] = np.exp(coefs)
    refitted[order[:each_side]] = refitted[order[-each_side:]] = True
    for code in np.flatnonzero(refitted):
        ratios[code] = ratio_of(Model(data.only(cluster != code)).fit(), hypothesis)
    rows = pd.DataFrame({"cluster": names, "events": events, "refitted": refitted})
    rows[["ratio", "low", "high"]] = ratios
    return rows.sort_values("ratio", kind="stable", ignore_index=True)


def _left_out_chart(rows: pd.DataFrame, whole: Record, hypothesis: Hypothesis, ratio: str) -> Chart:
    def draw(figure: Figure) -> None:
        axes, places = figure.subplots(), np.arange(1, len(rows) + 1)
        own = rows["refitted"].to_numpy()
        axes.vlines(places[own], rows["low"][own], rows["high"][own], color="#0072B2", lw=1)
        marks = "o" if len(rows) <= _MOST_REFITS else "-"
        axes.plot(places, rows["ratio"], marks, color="#0072B2", markersize=3.5)
        axes.axhline(whole["ratio"], color="black", linewidth=0.8)
        style.guide(axes, y=hypothesis.null_ratio)
        axes.set(xlabel="The cluster left out, in order of the ratio", ylabel=capitalised(ratio))
        axes.grid(axis="x", visible=False)
        if len(rows) <= _MOST_NAMED:
            names = [
                name if len(name) <= 14 else f"{name[:6]}…{name[-7:]}" for name in rows["cluster"]
            ]
            axes.set_xticks(places, names, rotation=90 if max(map(len, names)) > 2 else 0)

    caption = paragraph(
        f"The {ratio} and its {level_of_interval(hypothesis)} with each cluster left out in turn. "
        "The solid line is that of all the data, and the dotted line is "
        f"{'the margin' if hypothesis.margin else 'no effect'}.",
        "" if rows["refitted"].all() else "Those with no interval are first-order approximations.",
    )
    return Chart(caption, draw, (7.0, 3.2), rows)
