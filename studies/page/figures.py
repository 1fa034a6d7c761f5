"""The few figures that the page sets large, picked from the studies' tables."""

from collections.abc import Iterator
from dataclasses import dataclass

from ..answers.words.wording import aim_column, capitalised
from ..inputs.scenario import Scenario
from ..inputs.scenario.contrasts import ALL, ANY
from ..output.numbers import number, rate, with_mcse
from ..output.result import Result


@dataclass(frozen=True, slots=True)
class Figures:
    """One outcome's or one contrast's, under the deciding test."""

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
    if design.schedule.has_several_arms:
        yield from _by_contrast(result, simulated)
        return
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


def _by_contrast(result: Result, simulated: bool) -> Iterator[Figures]:
    model, column = ("simulated", "simulated") if simulated else ("approximate", "large_sample")
    quantities = {(r["contrast"], r["quantity"]): r for r in result.table.to_dict("records")}
    for row in result.tables["powers"].rows.to_dict("records"):
        name = row["contrast"]
        arms = [quantities.get((name, f"events_{arm}")) for arm in ("control", "intervention")]
        events = [arm[column] for arm in arms if arm and not simulated]
        effect = quantities.get((name, "design_effect"), {})
        yield Figures(
            outcome={ANY: "At least one", ALL: "All"}.get(name, name),
            power=rate(row[f"power_{model}"], row["power_mcse"]),
            false_findings=rate(row[f"rejection_at_H1_{model}"], row["rejection_at_H1_mcse"]),
            events=number(sum(events), 0) if events else "",
            design_effect=with_mcse(effect[column], effect["mcse"], 2) if effect else "",
            preferred=False,
            sound=True,
        )
