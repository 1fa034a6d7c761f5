"""How far each of the paper's formulas is from the model, in plain sentences."""

from collections.abc import Iterator
from math import isnan
from typing import Any

import pandas as pd

from ...analytic.trial import DEFINITIONS
from ..output.numbers import number, percent


def formula_gaps(table: pd.DataFrame, against: str) -> Iterator[str]:
    """Compare the `paper` column with the column `against`: large_sample or simulated."""
    rows = {(row["definition"], row["quantity"]): row for row in table.to_dict("records")}
    source = "in the simulation" if against == "simulated" else "in large samples"
    if isnan(rows["protocol", "H_eff"]["paper"]):
        yield (
            "The paper has no H_eff for this scenario: k times the intervention arm's chance of a "
            "first event reaches 1."
        )
    for definition in DEFINITIONS:
        power, ratio = rows[definition, "power_robust"], rows[definition, "H_eff"]
        events = [rows[definition, f"events_{arm}"] for arm in ("control", "intervention")]
        by_paper, by_model = (sum(row[column] for row in events) for column in ("paper", against))
        parts = []
        if not isnan(gap := power["paper"] - power[against]):
            parts.append(
                f"power is {percent(power['paper'])} against {percent(power[against])}"
                f"{_error(power, against, 100, 1)}, {_direction(100 * gap, ' points')}"
            )
        if not isnan(ratio["paper"] - ratio[against]):
            parts.append(
                f"H_eff is {number(ratio['paper'], 4)} against {number(ratio[against], 4)}"
                f"{_error(ratio, against, 1, 4)}"
            )
        if by_model > 0:
            parts.append(f"events are {_direction(100 * (by_paper / by_model - 1), '%')}")
        if parts:
            yield f"{definition.title()} definition, by the paper and {source}: {'; '.join(parts)}."

    if (true := rows.get(("protocol", "B_true"))) and not isnan(true["large_sample"]):
        yield (
            f"The paper's estimate of B tends to {number(rows['protocol', 'B']['large_sample'], 3)}"
            f", but the intervention arm's true inflation is {number(true['large_sample'], 3)}. "
            "The estimate needs one effect on all types, and no bias in the control arm."
        )


def _error(row: dict[Any, Any], against: str, scale: float, digits: int) -> str:
    return f" (MCSE {number(scale * row['mcse'], digits)})" if against == "simulated" else ""


def _direction(gap: float, unit: str) -> str:
    size = number(abs(gap), 1)
    return "no different" if size == "0.0" else f"{size}{unit} too {'low' if gap < 0 else 'high'}"
