"""What an interaction between a factorial's treatments costs its main effects."""

from collections.abc import Iterator
from dataclasses import replace
from math import isnan

import numpy as np
import pandas as pd

from ....analytic.trial import Contrast, Design
from ...output.numbers import number, percent
from ...output.result import Table
from ...output.tables import Column, declared, numeric, percentage
from ..words.wording import listed
from .outlook import ArmsOutlook, pair_ratios

_NONE = 0.005  # on the log scale, since ratios are typed to two or three figures


def _base(design: Design, contrast: Contrast) -> int:
    """The pair that has the effect alone: the one with the control, or else the first."""
    return int(np.argmin([reference for _, reference in contrast.pairs(design.schedule)]))


def _power_if(outlook: ArmsOutlook, contrast: Contrast, kept: float) -> float:
    """If every other pair kept this share of the log ratio that the treatment has alone."""
    ratios, pairs = (
        np.array(outlook.trial.rates.arm_ratios),
        contrast.pairs(outlook.design.schedule),
    )
    treated, reference = pairs.pop(_base(outlook.design, contrast))
    for t, r in pairs:
        ratios[t] = ratios[r] * (ratios[treated] / ratios[reference]) ** kept
    estimates = replace(outlook.scenario.estimates, arm_ratios=tuple(ratios.tolist()))
    changed = ArmsOutlook(replace(outlook.scenario, estimates=estimates), outlook.test)
    return changed.by_formula()[contrast.name].power.value


def interaction_table(outlook: ArmsOutlook) -> Table:
    design, rows = outlook.design, []
    for contrast in (each for each in design.contrasts if len(each.treated) > 1):
        ratios, base = pair_ratios(design, contrast), _base(design, contrast)
        beside = float(np.exp(np.log(np.delete(ratios, base)).mean()))
        rows.append(
            {"contrast": contrast.name, "ratio_alone": ratios[base], "ratio_beside": beside}
            | {"interaction": beside / ratios[base]}
            | {"power": outlook.power(contrast.name, "approximate").value}
            | {"power_without": _power_if(outlook, contrast, 1)}
            | {"power_if_halved": _power_if(outlook, contrast, 0.5)}
        )
    columns = (
        Column("Contrast", "contrast"),
        numeric("Ratio alone", "ratio_alone", 3),
        numeric("Beside the other", "ratio_beside", 3),
        numeric("Interaction", "interaction", 3),
        percentage("Power as planned", "power"),
        percentage("With no interaction", "power_without"),
        percentage("If halved", "power_if_halved"),
    )
    note = (
        "By the approximate formula. The interaction is the second ratio over the first. In the "
        "last column, a treatment keeps half of its log ratio beside the other."
    )
    return declared("What an interaction costs", pd.DataFrame(rows), columns, note)


def interaction_findings(table: Table) -> Iterator[str]:
    rows = [row for row in table.rows.to_dict("records") if not isnan(row["power"])]
    real = [row for row in rows if abs(np.log(row["interaction"])) > _NONE]
    for row in real:
        yield (
            f"The interaction changes the ratio for {row['contrast']} from "
            f"{number(row['ratio_alone'], 2)} alone to {number(row['ratio_beside'], 2)} beside the "
            f"other treatment, and its main effect is their average. By the formula its power is "
            f"{percent(row['power'])}, where it would be {percent(row['power_without'])} with none."
        )
    halved = [
        f"{percent(row['power_if_halved'])} for {row['contrast']}"
        for row in rows
        if abs(np.log(row["ratio_alone"])) > _NONE
    ]
    if halved and not real:
        yield (
            "That assumes no interaction. If a treatment did half as much beside the other, the "
            f"power would be {listed(halved)}."
        )
