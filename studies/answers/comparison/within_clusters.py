"""What a trial in periods would gain by comparing clusters with themselves, and at what risk."""

from dataclasses import replace
from math import isnan
from typing import NamedTuple

import pandas as pd

from ....analytic.large_sample.values import large_sample
from ....analytic.trial import Design, Trial
from ....simulator.fits.catalogue import Method, label_of_method
from ...output.findings import Technical
from ...output.numbers import count_of, number, percent
from ...output.result import Table
from ...output.tables import Column, declared, labelled, numeric, percentage
from ..rules.deciding_test import by_period, why_no_valid_test, within_cluster
from ..words.schedule import returns_to_control
from ..words.wording import aim_column, paragraph, sides_in_words
from .outlook import Outlook

_MUCH = 0.05  # of power
_EFFECTS = {"planned": "As planned", "late": "Late"}


class Remarks(NamedTuple):
    """What a kind of design adds to the findings and tables of a plan."""

    caution: str
    detail: str
    tables: dict[str, Table]


def within_clusters(outlook: Outlook) -> Remarks:
    """All empty for a parallel trial. It is a `caution` if that model decides or gains much."""
    design, trial, test = outlook.design, outlook.trial, outlook.test
    if design.schedule.is_parallel or not trial.has_effect or why_no_valid_test(design, test):
        return Remarks("", "", {})
    methods, trials = (by_period(test), within_cluster(test)), {"planned": trial}
    # A late effect is absent for half the longest exposure, unless the scenario has its own.
    immediate = min(design.schedule.exposure) == 1 and design.hazard_ratio != 1
    if wait := int(design.schedule.periods_exposed.max()) // 2 if immediate else 0:
        schedule = replace(design.schedule, exposure=(0.0,) * wait + (1.0,))
        trials["late"] = replace(trial, design=replace(design, schedule=schedule))
    rows = pd.DataFrame(
        {"effect": effect} | row for effect in trials for row in _rows(trials[effect], methods)
    )
    table = _table(outlook, rows, wait)
    between, within = rows[aim_column(design.hypothesis)].iloc[:2]
    if isnan(between + within):
        return Remarks("", "", table)
    powers = (
        f"By formula, {methods[1].phrase} has a power of {percent(within)}, against "
        f"{percent(between)} for {methods[0].phrase}"
    )
    late = _if_late(design, rows, wait)
    if not (test.within_clusters or within - between >= _MUCH):
        return Remarks("", paragraph(f"{powers}, so it gains little or nothing.", late), table)
    ends = " and ends with the intervention" if returns_to_control(design.schedule) else ""
    caution = paragraph(
        f"{powers}.",
        "But that rests on the assumed autocorrelation, on one trend in all clusters, and on an "
        f"effect that is whole from the switch{ends}.",
        late,
        ""
        if test.within_clusters
        else Technical(f'To rely on it, set analysis.method = "{methods[1].name}".'),
    )
    return Remarks(caution, "", table)


def _if_late(design: Design, rows: pd.DataFrame, wait: int) -> str:
    if not wait and min(design.schedule.exposure) == 1:
        return ""
    between, within = (number(ratio, 2) for ratio in rows["hazard_ratio"].iloc[-2:])
    late = f"began {count_of(wait, 'period')} late" if wait else "builds as assumed"
    return (
        f"If the effect {late}, the ratio {'would' if wait else 'will'} be about {within} within "
        f"clusters and {between} between them, where the whole effect is {design.hazard_ratio:g}."
    )


def _rows(trial: Trial, methods: tuple[Method, ...]) -> list[dict[str, object]]:
    forecast = large_sample(trial, trial.design.main_outcome, view=methods[0].view)
    return [
        {"method": method.name, "hazard_ratio": float(forecast.for_test(method.formula).H_eff)}
        | {side: float(p) for side, p in forecast.rejections(method.formula)._asdict().items()}
        for method in methods
    ]


def _table(outlook: Outlook, rows: pd.DataFrame, wait: int) -> dict[str, Table]:
    sides = sides_in_words(outlook.design.hypothesis)
    columns = (
        labelled("Effect", "effect", _EFFECTS, when=wait > 0),
        Column("Analysis", "method", label_of_method),
        numeric(f"{outlook.scale.title()} ratio", "hazard_ratio", 3),
        *(percentage(f"Finds {side}", key) for key, side in sides.items()),
    )
    note = paragraph(
        "By an approximate formula.",
        f"A late effect is absent for {count_of(wait, 'period')} after the switch, and then whole."
        if wait
        else "",
    )
    return {"within_clusters": declared("Between clusters or within them", rows, columns, note)}
