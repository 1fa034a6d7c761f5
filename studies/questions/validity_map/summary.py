"""Where on the map the paper's power holds, and where its choice of definition is wrong."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from ....analytic.trial import DEFINITIONS
from ...answers.grids.checks import value_in_words
from ...answers.grids.records import CLOSE
from ...output.numbers import number, percent
from ...output.result import Table
from ...output.tables import Column, declared, side_by_side
from .grid import CALIBRATIONS, FACTORS

_SHARES = ["protocol_holds", "revised_holds", "wrong_choice"]
_REGIONS = {
    "all": ("The whole map", "B > 0"),
    "rare": (
        "Risk to 5%, 40 months at most, withdrawal to 2.2%, 85% confirmed or more",
        "risk <= 0.05 and duration <= 40 and withdrawal <= 0.022 and confirmed >= 0.85",
    ),
    "complete": ("No withdrawal, and all confirmed", "withdrawal == 0 and confirmed == 1"),
    "usual_power": (
        "True protocol power from 70% to 95%",
        "0.7 <= protocol_benefit_large_sample <= 0.95",
    ),
}
_NOTE = (
    "The share of cells in which the paper's power is within 2 points of the large-sample power, "
    "and in which choosing the definition by it loses more than 2 points. Each: the bias acts on "
    "each event. First: it is calibrated to first events, as the paper assumes."
)


def regions_table(table: pd.DataFrame) -> Table:
    rows = pd.concat(
        _shares(table.query(condition)).assign(region=name)
        for name, (_, condition) in _REGIONS.items()
    )
    region = Column("Region", "region", lambda name: _REGIONS[name][0])
    return _table("Where the paper's formulas hold", rows, [region], _NOTE)


def factors_table(table: pd.DataFrame) -> Table:
    rows = pd.concat(
        _shares(cells).assign(factor=name, value=value)
        for name in FACTORS
        for value, cells in table.groupby(name)
    )
    factor = Column("Factor", "factor", lambda name: FACTORS[name].label)
    labels = [factor, Column("Value", "value", value_in_words)]
    return _table("One factor at a time, over all the others", rows, labels)


def where_they_hold(regions: pd.DataFrame) -> str:
    def share(region: str, calibrate: str, column: str) -> str:
        own = regions[(regions["region"] == region) & (regions["calibrate"] == calibrate)]
        return percent(own[column].item(), 0)

    return (
        "Given the true design effect, the paper's protocol power is within 2 points of the truth "
        f"in {share('all', 'events', 'protocol_holds')} of the map's cells, and its revised power "
        f"in {share('all', 'events', 'revised_holds')}. With rare events, a short trial and little "
        f"withdrawal or refutation, that rises to {share('rare', 'events', 'protocol_holds')} and "
        f"{share('rare', 'events', 'revised_holds')}. On the paper's own premise, with no "
        "withdrawal and every event confirmed, its protocol power holds in "
        f"{share('complete', 'first_events', 'protocol_holds')}."
    )


def map_findings(table: pd.DataFrame) -> Iterator[str]:
    each = table[table["calibrate"] == "events"]
    protocol, revised = (
        int((each[f"{d}_benefit_paper"] > each[f"{d}_benefit_large_sample"] + CLOSE).sum())
        for d in DEFINITIONS
    )
    yield (
        f"The paper overstates the power to find the benefit by more than 2 points in {protocol:,} "
        f"of {len(each):,} cells for the protocol definition, and in {revised:,} for the revised."
    )
    for calibrate, cells in table.groupby("calibrate"):
        yield f"{CALIBRATIONS[str(calibrate)]}: {_choices(cells)}"


def _choices(cells: pd.DataFrame) -> str:
    wrong = cells[cells["wrong_choice"]]
    sentence = (
        "choosing the more powerful sound definition by the paper's formulas loses more than 2 "
        f"points of power in {len(wrong):,} of {len(cells):,} cells, and picks one that is in "
        f"truth unsound in {cells['unsound_choice'].sum():,}."
    )
    if len(wrong):
        sentence += f" The most lost is {number(100 * wrong['power_lost'].max(), 0)} points."
    if unanswered := int(cells["choice_paper"].isna().sum()):
        sentence += f" In {unanswered:,} cells the paper's H_eff does not exist."
    return sentence


def _shares(cells: pd.DataFrame) -> pd.DataFrame:
    groups = cells.groupby("calibrate")
    shares = groups[_SHARES].mean().assign(cells=groups.size())
    return shares.reindex(list(CALIBRATIONS)).reset_index()


def _table(title: str, rows: pd.DataFrame, labels: list[Column], note: str = "") -> Table:
    """The two calibrations side by side."""
    whole = partial(percent, digits=0)
    columns = (
        *labels,
        Column("Protocol holds, each", "events_protocol_holds", whole),
        Column("Protocol holds, first", "first_events_protocol_holds", whole),
        Column("Revised holds", "events_revised_holds", whole),
        Column("Wrong choice, each", "events_wrong_choice", percent),
        Column("Wrong choice, first", "first_events_wrong_choice", percent),
    )
    showing = side_by_side(rows, [str(label.keys) for label in labels], "calibrate")
    return declared(title, rows, columns, note, showing=showing)
