"""The paper's claim that longer follow-up, or commoner events, can deepen the loss of power."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...answers.grids.records import CLOSE
from ...output.numbers import number, percent, rate_in_words
from ...output.result import Table
from ...output.tables import Column, declared, labelled, numeric, percentage
from .grid import CALIBRATIONS, FACTORS, KEYS, map_table

# The paper's own grids, and the points on them that are simulated.
_GRIDS = {"risk": np.arange(1, 29) / 40, "duration": np.arange(20, 161, 5)}
_SIMULATED = {"risk": (0.025, *np.arange(1, 8) / 10), "duration": tuple(range(20, 161, 20))}
_QUOTED_RISK = 0.5


def planning_curves() -> pd.DataFrame:
    """Protocol power along each grid, with the bias and `unbiased`. `varied` names the grid."""
    curves = []
    for name, grid in _GRIDS.items():
        table = map_table({name: grid.tolist()})
        clean = map_table({name: grid.tolist(), "B": [1.0]}).groupby(name).first()
        table["unbiased"] = table[name].map(clean["protocol_benefit_large_sample"])
        curves.append(table.assign(varied=name, chosen=table[name].isin(_SIMULATED[name])))
    return pd.concat(curves, ignore_index=True)


def with_simulation(curves: pd.DataFrame, powers: pd.DataFrame) -> pd.DataFrame:
    """The protocol definition's columns of the curves, beside those of the simulated points."""
    own = curves.rename(columns=lambda column: column.removeprefix("protocol_"))
    formulas = [f"{q}_{m}" for q in ("benefit", "harm", "H_eff") for m in ("paper", "large_sample")]
    points = powers.loc[powers["definition"] == "protocol"]
    points = points[[*KEYS, "benefit_simulated", "benefit_mcse", "n"]]
    columns = ["varied", *KEYS, "B_model", *formulas, "rejection_at_H1_large_sample", "unbiased"]
    return own[columns].merge(points, how="left", on=KEYS)


def falls(table: pd.DataFrame) -> pd.DataFrame:
    """Along how many lines of the map does power fall by over 2 points as events are added?

    A line holds every factor but one, and has a bias towards the null (B > 1).
    """
    diluted, rows = table[table["B"] > 1], []
    for name in _GRIDS:
        lines = [diluted[key] for key in KEYS if key != name]
        for model in ("paper", "large_sample"):
            power = diluted[f"protocol_benefit_{model}"]
            fall = (power.groupby(lines).cummax() - power).groupby(lines).max()
            rows += [
                {"varied": name, "calibrate": calibrate, "model": model, "lines": len(own)}
                | {"falling": int((own > CLOSE).sum()), "largest_fall": own.max()}
                for calibrate, own in fall.groupby("calibrate")
            ]
    return pd.DataFrame(rows)


def falls_table(rows: pd.DataFrame) -> Table:
    own = rows[(rows["model"] != "paper") | (rows["calibrate"] == "events")]
    by = own["calibrate"].map(CALIBRATIONS).where(own["model"] != "paper", "The paper")
    columns = (
        Column("Along", "varied", lambda name: FACTORS[name].label),
        Column("By", "by"),
        Column("Settings", "lines"),
        Column("Power falls in", "falling"),
        Column("Largest fall, points", "largest_fall", lambda fall: number(100 * fall, 1)),
    )
    note = "A setting fixes all the other factors, with B above 1. A fall is more than 2 points."
    return declared(
        "Does power fall as events are added?", rows, columns, note, showing=own.assign(by=by)
    )


def curves_table(curves: pd.DataFrame) -> Table:
    own = curves[curves["n"].notna()]  # the points that were run, if only by the formulas
    columns = (
        labelled("Model", "calibrate", CALIBRATIONS),
        percentage("Event risk", "risk"),
        Column("Months", "duration"),
        numeric("B applied", "B_model", 3),
        percentage("Paper", "benefit_paper"),
        percentage("Large sample", "benefit_large_sample"),
        percentage("Simulated", "benefit_simulated", "benefit_mcse"),
        percentage("No bias", "unbiased"),
    )
    note = "The protocol definition's power to find the benefit."
    title = "The planning example with more events"
    return declared(title, curves, columns, note, showing=own, in_terminal=False)


def quoted_point(curves: pd.DataFrame, calibrate: str) -> pd.DataFrame:
    return curves[(curves["risk"] == _QUOTED_RISK) & (curves["calibrate"] == calibrate)]


def follow_up_findings(counts: pd.DataFrame, curves: pd.DataFrame) -> Iterator[str]:
    def lines(model: str, calibrate: str) -> str:
        own = counts[(counts["model"] == model) & (counts["calibrate"] == calibrate)]
        return f"{own['falling'].sum():,} of {own['lines'].sum():,}"

    def power(point: pd.DataFrame) -> str:
        if point["benefit_simulated"].isna().all():
            return f"{percent(point['benefit_large_sample'].item())} in large samples"
        value, mcse = point["benefit_simulated"].item(), point["benefit_mcse"].item()
        return f"{rate_in_words(value, mcse)} in simulated trials"

    each, first = (quoted_point(curves, calibrate) for calibrate in CALIBRATIONS)
    yield (
        f"At a 12-month event risk of {percent(_QUOTED_RISK, 0)}, the planning example's protocol "
        f"power is {percent(each['benefit_paper'].item())} by the paper, and {power(each)} where "
        "the bias acts on each event. The yardstick throughout is the cluster-robust Cox test."
    )
    yield (
        "Across the map, commoner events or longer follow-up lower that power in "
        f"{lines('paper', 'events')} settings by the paper, and in "
        f"{lines('large_sample', 'events')} when the bias acts on each event."
    )
    yield (
        "The paper's premise is that the bias multiplies the number of people with an event by a "
        f"fixed k. On that premise power falls in {lines('large_sample', 'first_events')} "
        f"settings, and the same example has {power(first)}. But the bias on each event must then "
        f"grow with the risk: here from B = {number(first['B'].item(), 3)} to "
        f"{number(first['B_model'].item(), 3)}."
    )
