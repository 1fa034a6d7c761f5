"""The list, how well it balances, and what the design tied together."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ....analytic.trial import Floats
from ...answers.words.wording import listed
from ...inputs.cluster_table import ClusterTable
from ...inputs.snapshot.allowed import ALLOWED_NAME
from ...inputs.tables.codes import Groups
from ...output.findings import Technical, by_role
from ...output.numbers import count_of, default_format, interval, percent
from ...output.result import Result, Table
from ...output.tables import Column, as_they_are, declared, numeric
from .draw import Draw, chances
from .plan import DrawPlan, is_paired

_DIFFERENCE = "standardised_difference"


def present(table: ClusterTable, plan: DrawPlan, drawn: Draw) -> Result:
    dealt_to = drawn.allocation + 1 if plan.in_periods else np.array(plan.groups)[drawn.allocation]
    rows = pd.DataFrame({"cluster": table.names, plan.kind: dealt_to})
    if table.strata:
        rows["stratum"] = np.array(table.strata.labels)[table.stratum]
    method, pairs, allowed = _method(table, plan), _tied_pairs(table, plan, drawn), drawn.allowed
    dealt = np.bincount(drawn.allocation).tolist()
    numbers = listed([f"{n:,} to {group}" for n, group in zip(dealt, plan.groups, strict=True)])
    return Result(
        study="randomise",
        title=f"Allocation of {count_of(len(rows), 'cluster')}",
        said=by_role(
            f"The clusters are allocated by {method} randomisation: {numbers}.",
            caution=tuple(_cautions(plan, drawn, pairs)),
            detail=(*_how_drawn(table, plan, drawn), _for_analysis(table, plan)),
        ),
        notices=(*table.notices, *plan.notices),
        tables={
            "rows": declared("Allocation", rows, as_they_are(*rows.columns)),
            "balance": _balance(table, plan, drawn),
            "pairs": declared(
                f"Clusters that always or never share {plan.one_group}",
                pairs,
                as_they_are("first", "second", "together"),
                in_terminal=not pairs["matched"].all(),
            ),
        },
        details={
            "method": method,
            "candidates": allowed.candidates if allowed else drawn.count,
            "kept": drawn.count,
            "smallest_p": drawn.least_p,
            "fingerprint": table.fingerprint,
        },
    )


def _method(table: ClusterTable, plan: DrawPlan) -> str:
    if plan.constrained:
        return "constrained"
    return "paired" if is_paired(table) else "stratified" if table.stratum.any() else "simple"


def _cautions(plan: DrawPlan, drawn: Draw, pairs: pd.DataFrame) -> Iterator[str]:
    if drawn.least_p > plan.level:
        yield (
            f"With so few allocations a permutation test's least p is {drawn.least_p:.3g}, so it "
            f"cannot reject at {plan.level:g}. The analysis will rest on a model alone."
        )
    if tied := int((~pairs["matched"]).sum()):
        yield (
            f"{count_of(tied, 'pair of clusters was', 'pairs of clusters were')} bound to share "
            f"{plan.one_group}, or bound not to. A permutation test "
            "stays valid, but a model that takes clusters as independent may not."
        )


def _how_drawn(table: ClusterTable, plan: DrawPlan, drawn: Draw) -> Iterator[str]:
    if (allowed := drawn.allowed) is None:
        count = f"{drawn.count:,}" if drawn.count < 10**12 else "over a million million"
        within = " of each stratum" if table.stratum.any() else ""
        yield f"It is one of {count} equally likely allocations with these numbers{within}."
        return
    source = "all {:,} allocations" if allowed.listed else "{:,} random allocations"
    within = " within strata" if table.stratum.any() else ""
    yield (
        f"Of {source.format(allowed.candidates)}{within}, the {drawn.count:,} that best balance "
        f"{listed(list(table.covariates))} were kept, and one of those was drawn."
    )
    chance = chances(allowed.kept, len(plan.groups))[-1]
    span = interval(chance.min(), chance.max(), percent)
    yield f"Each cluster's chance of {plan.groups[-1]} was {span}."


def _for_analysis(table: ClusterTable, plan: DrawPlan) -> str:
    keys = ["analysis.stratum to the strata's column"] if table.stratum.any() else []
    if plan.constrained:
        keys.append("analysis.covariates to those balanced")
        if plan.in_periods or len(plan.groups) == 2:  # several arms are permuted by contrast
            keys.append(f"analysis.allocations to {ALLOWED_NAME}")
    if not keys:
        return ""
    return Technical(f"For the analysis to follow this design, set the map file's {listed(keys)}.")


def _tied_pairs(table: ClusterTable, plan: DrawPlan, drawn: Draw) -> pd.DataFrame:
    """A `matched` pair is meant to be parted: its stratum has no more clusters than groups."""
    possible, stratum = drawn.possible, table.stratum
    members = ((possible == group).astype(np.float32) for group in range(possible.max() + 1))
    together = sum((member.T @ member for member in members), np.zeros(1))
    first, second = np.nonzero(np.triu((together == 0) | (together == len(possible)), 1))
    names, groups = np.array(table.names), len(plan.groups)
    parted = (np.bincount(stratum)[stratum] <= groups)[first] & (stratum[first] == stratum[second])
    return pd.DataFrame(
        {
            "first": names[first],
            "second": names[second],
            "together": np.where(together[first, second] > 0, "always", "never"),
            "matched": parted | (stratum.size <= groups),
        }
    )


def _balance(table: ClusterTable, plan: DrawPlan, drawn: Draw) -> Table:
    def row(name: str, measure: str, values: Floats) -> dict[str, object]:
        totals = np.bincount(drawn.allocation, values)
        means, spread = totals / np.bincount(drawn.allocation), values.std(ddof=1)
        by_group = dict(zip(plan.groups, means if measure == "mean" else totals, strict=True))
        difference = np.ptp(means) / spread if spread else np.nan
        return {"covariate": name, "measure": measure, **by_group, _DIFFERENCE: difference}

    columns = list(table.covariates.items())
    if table.strata and not is_paired(table):
        columns.append(("stratum", table.strata))
    rows = [] if columns else [row("clusters", "count", np.ones(len(table.names)))]
    for name, values in columns:
        if isinstance(values, Groups):
            levels = enumerate(values.labels)
            rows += [row(f"{name}={text}", "count", 1.0 * (values.code == i)) for i, text in levels]
        else:
            rows.append(row(name, "mean", values))
    return declared(
        "Balance",
        pd.DataFrame(rows),
        [
            *as_they_are("covariate", "measure"),
            *(Column(group.capitalize(), group, default_format) for group in plan.groups),
            numeric("Standardised difference", _DIFFERENCE, 2),
        ],
        f"The gap between the {plan.kind}s' means or proportions, over the SD of all clusters.",
    )
