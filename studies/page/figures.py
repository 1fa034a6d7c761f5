"""The few figures that the page sets large, picked from the studies' tables."""

from collections.abc import Iterator
from dataclasses import dataclass

from ..answers.comparison.names import aim_of, key_of, rates_key, titles_of
from ..answers.words.wording import capitalised
from ..inputs.scenario import Scenario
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
    aim, column, key = aim_of(design), "simulated" if simulated else "large_sample", key_of(design)
    rates = result.tables[rates_key(design)].rows.to_dict("records")
    quantities = {(r[key], r["quantity"]): r for r in result.table.to_dict("records")}
    for name, title in titles_of(design).items():
        own = [row for row in rates if row[key] == name]
        tested = [row for row in own if row["test"] == result.details["test"]]
        row = tested[-1] if tested else {}  # the models come in order of merit
        arms = (quantities.get((name, f"events_{arm}")) for arm in ("control", "intervention"))
        events = [arm[column] for arm in arms if arm and not simulated]  # their sum has no MCSE
        effect = quantities.get((name, "design_effect"), {})
        yield Figures(
            outcome=capitalised(title),
            power=rate(row.get(aim), row.get(f"{aim}_mcse")),
            false_findings=rate(row.get("rejection_at_H1"), row.get("rejection_at_H1_mcse")),
            events=number(sum(events), 0) if events else "",
            design_effect=with_mcse(effect[column], effect.get("mcse"), 2) if effect else "",
            preferred=name == result.details["preferred_definition"],
            sound=bool(own[0]["sound"]),
        )
