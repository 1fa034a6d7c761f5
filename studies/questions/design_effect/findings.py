"""The design effect in plain words."""

from collections.abc import Iterator
from math import isnan

import pandas as pd

from ....analytic.trial import DEFINITIONS
from ...output.numbers import interval, number, percent
from .expected import figure_seen
from .request import Request

FORMULAS = {
    "xie_waksman": "Xie-Waksman",
    "gangnon_kosorok": "Gangnon-Kosorok",
    "eldridge": "Eldridge",
}


def backwards_finding(backwards: pd.DataFrame, request: Request) -> str:
    parts = []
    for row in backwards.to_dict("records"):
        part = f"If seen under the {row['definition']} definition, "
        if isnan(row["frailty_variance"]):
            parts.append(f"{part}no frailty variance gives it.")
            continue
        part += f"it implies a frailty variance of {row['frailty_variance']:.3g}"
        if not isnan(row["design_effect"]):
            part += f", and a design effect of {number(row['design_effect'], 2)} at the close"
        parts.append(f"{part}.")
    return f"Working back from the {figure_seen(request)}. {' '.join(parts)}"


def main_finding(rows: pd.DataFrame, people: int, variance: float) -> str:
    by_method = rows.set_index(["method", "definition"])
    parts = []
    for definition in DEFINITIONS:
        empirical, mcse = (by_method[c]["empirical", definition] for c in ("design_effect", "mcse"))
        limit = by_method["design_effect"]["large_sample", definition]
        if isnan(empirical) and isnan(limit):
            parts.append(f"unknown under the {definition} definition")
        elif isnan(empirical):
            parts.append(f"{number(limit, 2)} in large samples under the {definition} definition")
        else:
            theory = "" if isnan(limit) else f"; {number(limit, 2)} in large samples"
            parts.append(
                f"{number(empirical, 2)} under the {definition} definition (MCSE "
                f"{number(mcse, 3)}{theory})"
            )
    return (
        f"With the scenario's frailty variance of {variance:g}, the design effect at the close is "
        f"{' and '.join(parts)}. Divide the {people:,} participants by it for the size of an "
        "individually randomised trial that is as precise."
    )


def growth_finding(growth: pd.DataFrame) -> Iterator[str]:
    """`growth` has two months for each definition: a look and the close."""
    known = growth.dropna(subset="design_effect").groupby("definition")["design_effect"]
    changes = [
        f"from {number(values.iloc[0], 2)} to {number(values.iloc[1], 2)} ({definition})"
        for definition, values in known
        if len(values) == 2 and values.iloc[1] - values.iloc[0] > 1e-6
    ]
    if changes:
        yield (
            f"The design effect grows as events accrue: between month {growth['month'].min():.3g} "
            f"and the close, {' and '.join(changes)} in large samples. So carry the frailty "
            "variance forward from an interim look, and not V."
        )


def scatter_finding(scatter: pd.DataFrame) -> Iterator[str]:
    if scatter.empty:
        return
    # With too few trials for the outer quantiles to have an MCSE, they are left to the table.
    V = scatter[(scatter["method"] == "frailty_ratio") & scatter["high_mcse"].notna()]
    earliest = V[V["month"] == V["month"].min()].to_dict("records")
    if not earliest:
        return
    ranges = (f"{interval(r['low'], r['high'], 2)} ({r['definition']})" for r in earliest)
    ones = (percent(r["no_frailty"], 0) for r in earliest)
    yield (
        f"One trial's V is a rough guide. At month {earliest[0]['month']:.3g}, 95% of the "
        f"simulated trials gave {' and '.join(ranges)}; {' and '.join(ones)} of them gave exactly "
        "1, finding no clustering at all (MCSEs are in the table)."
    )


def formulas_finding(rows: pd.DataFrame) -> Iterator[str]:
    values = rows.pivot(index="definition", columns="method", values="design_effect")
    errors = (values[list(FORMULAS)].div(values["large_sample"], axis=0) - 1).dropna()
    if errors.empty or values["large_sample"].max() < 1 + 1e-6:
        return
    worst = (max(errors[name], key=abs) for name in FORMULAS)
    parts = (
        f"{label} {percent(abs(error))} too {'low' if error < 0 else 'high'}"
        if abs(error) >= 0.0005
        else f"{label} within 0.1%"
        for label, error in zip(FORMULAS.values(), worst, strict=True)
    )
    yield (
        "Against the large-sample design effect, and given the model's own ICCs, the published "
        f"formulas are at worst: {'; '.join(parts)}."
    )


def agreement_notices(rows: pd.DataFrame) -> Iterator[str]:
    for row in rows[rows["agrees"].eq(False)].to_dict("records"):
        yield (
            f"At month {row['month']:.3g} the empirical design effect ({row['definition']}) misses "
            "its large-sample value by more than chance allows. Do not rely on this run. If "
            "another seed fails too, report it as a bug."
        )
