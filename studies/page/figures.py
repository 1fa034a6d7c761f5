"""The few figures that the page sets large, picked from the studies' tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ..answers.words.wording import aim_column, capitalised
from ..inputs.scenario import Scenario
from ..output.numbers import number, rate, with_mcse
from ..output.result import Result
from .draft import typed


@dataclass(frozen=True, slots=True)
class Figures:
    """One outcome's, under the deciding test."""

    outcome: str
    power: str
    false_findings: str
    events: str
    design_effect: str
    preferred: bool
    sound: bool


def figures_of(scenario: Scenario, result: Result) -> Iterator[Figures]:
    """From `project`, or the simulated ones from `validate`."""
    design, simulated = scenario.design, result.study == "validate"
    aim, column = aim_column(design.hypothesis), "simulated" if simulated else "large_sample"
    rates = result.tables["definitions"].rows.to_dict("records")
    quantities = {(r["definition"], r["quantity"]): r for r in result.table.to_dict("records")}
    for name, outcome in design.outcomes.items():
        own = [row for row in rates if row["definition"] == name]
        tested = [row for row in own if row["test"] == result.details["test"]]
        row = tested[-1] if tested else {}  # the models come in order of merit
        arms = [quantities[name, f"events_{arm}"][column] for arm in ("control", "intervention")]
        effect = quantities.get((name, "design_effect"), {})
        yield Figures(
            outcome=capitalised(outcome.title),
            power=rate(row.get(aim), row.get(f"{aim}_mcse")),
            false_findings=rate(row.get("rejection_at_H1"), row.get("rejection_at_H1_mcse")),
            events="" if simulated else number(sum(arms), 0),  # the sum has no MCSE
            design_effect=with_mcse(effect.get(column), effect.get("mcse"), 2),
            preferred=name == result.details["preferred_definition"],
            sound=bool(own[0]["sound"]),
        )


def size_values(scenario: Scenario, result: Result) -> dict[str, str]:
    """The fields that describe the size that `size` advises, if fields alone can."""
    details, clusters = result.details, scenario.settings.clusters
    rows: list[dict[Any, Any]] = [
        row
        for row in result.table.to_dict("records")
        if (row["definition"], row["test"]) == (details["preferred_definition"], details["test"])
        and not row["reason"]
    ]
    if not rows:
        return {}
    row, solve, arms = rows[-1], details["solve"], ("control", "intervention")
    if solve in ("duration", "hazard_ratio"):
        return {f"trial.{solve}": typed(round(row[solve], 6))}
    values = {f"participants.{arm}": typed(row[arm]) for arm in arms}
    if solve == "clusters" and clusters:
        listed = any(isinstance(getattr(clusters, arm), list) for arm in arms)
        if listed or scenario.settings.strata or scenario.settings.covariates:
            return {}
        values |= {f"clusters.{arm}": typed(row[f"clusters_{arm}"]) for arm in arms}
    return values
