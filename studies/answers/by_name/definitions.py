"""Which outcome definition to prefer. Power alone does not settle it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import isnan, log, nan

import numpy as np
import pandas as pd

from ....analytic.estimates import paper_inputs
from ....analytic.large_sample.values import large_sample
from ....analytic.paper.projection import project_protocol, project_revised
from ....analytic.trial import DEFINITIONS, Definition, Trial
from ...inputs.scenario import Scenario
from ...output.numbers import percent

_NO_CHANGE = 1e-9


@dataclass(frozen=True, slots=True)
class Directions:
    """The signs of the true effect and of the bias on ln H_eff: −1 is towards benefit."""

    effect: int
    bias: int

    @property
    def exaggerates(self) -> bool:
        """Whether the protocol definition owes rejections to the bias: (B − 1) ln H > 0."""
        return self.bias != 0 and self.effect in (0, self.bias)

    @property
    def aim(self) -> str:
        """The column that holds the power to find the true effect."""
        return {-1: "benefit", 0: "power", 1: "harm"}[self.effect]


def directions_of(trial: Trial) -> Directions:
    biased, clean = (
        log(float(large_sample(version, "protocol").H_eff) or 1e-300)
        for version in (trial, trial.without_bias())
    )
    effect, bias = (
        int(np.sign(change)) if abs(change) > _NO_CHANGE else 0
        for change in (clean, biased - clean)
    )
    return Directions(effect if trial.has_effect else 0, bias)


def preferred_definition(directions: Directions, protocol: float, revised: float) -> Definition:
    """`protocol` and `revised` are the powers to find the true effect, in its own direction."""
    if directions.exaggerates or (directions.effect and revised > protocol):
        return "revised"
    return "protocol"


def formula_rejections(scenario: Scenario) -> Iterator[dict[str, object]]:
    """By the paper and in large samples: power, its two directions, and the rate at H = 1."""
    trial, inputs = scenario.to_trial(), paper_inputs(scenario.design, scenario.estimates)
    for definition, project in zip(DEFINITIONS, (project_protocol, project_revised), strict=True):
        paper, paper_null = project(inputs), project(replace(inputs, hazard_ratio=1.0))
        one_tail = float(paper.power)
        by_paper = (one_tail, nan) if paper.H_eff <= 1 else (nan, one_tail)
        limit = large_sample(trial, definition)
        limit_null = large_sample(trial.without_effect(), definition)
        for model, power, (benefit, harm), null in (
            ("paper", one_tail, by_paper, paper_null.power),
            ("large_sample", limit.power_robust, limit.rejections(), limit_null.power_robust),
        ):
            yield {
                "definition": definition,
                "model": model,
                "power": float(power),
                "benefit": float(benefit),
                "harm": float(harm),
                "rejection_at_H1": float(null),
            }


def definition_advice(table: pd.DataFrame, directions: Directions) -> tuple[Definition, str]:
    """Choose by the large-sample values, or where there are none by the best figures at hand."""
    for model, source in (
        ("large_sample", "in large samples"),
        ("simulated", "in the simulation"),
        ("paper", "by the paper's formulas"),
    ):
        rows = table[table["model"] == model]
        if len(rows) and not isnan(rows["power"].iloc[0]):
            return _advice(rows, directions, source)
    return "revised", "Prefer the revised definition: no power could be found for the other."


def _advice(rows: pd.DataFrame, directions: Directions, source: str) -> tuple[Definition, str]:
    protocol, revised = rows[directions.aim].fillna(0.0)
    choice = preferred_definition(directions, protocol, revised)
    false_protocol, false_revised = map(percent, rows["rejection_at_H1"])
    powers = f"{percent(protocol)} (protocol) against {percent(revised)} (revised)"
    errors = (
        f"With no true effect (H = 1) the protocol definition rejects {false_protocol} of "
        f"trials, and the revised one {false_revised}."
    )
    if directions.exaggerates:
        cause = "exaggerates the effect" if directions.effect else "invents an effect"
        lead = f"Prefer the revised definition, whatever the power: the bias {cause}."
        return choice, f"{lead} Rejections {source}: {powers}. {errors}"
    if not directions.effect:
        return choice, f"With no effect and no bias, either definition is valid. {errors}"
    sentence = (
        f"Prefer the {choice} definition. The power to find {directions.aim} {source} is "
        f"{powers}. {errors}"
    )
    if choice == "protocol" and directions.bias:
        sentence += " Its hazard ratio still understates the effect."
    return choice, sentence
