"""The rows of an interval study: each quantity's bounds, and what a board asks of the draws."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import nan

import numpy as np
import pandas as pd

from ....analytic.estimates import Estimates
from ....analytic.trial import DEFINITIONS, Design, Floats
from ....analytic.uncertainty.bounds import bounds_of
from ....analytic.uncertainty.propagation import Key, Model, Propagated, propagate
from ....analytic.uncertainty.variance_shares import variance_shares
from ....simulator.monte_carlo import Measured, mean, proportion
from ...answers.by_name.simulated import Fits
from ...answers.expected import paper_intervals
from ...inputs.scenario import Scenario

Row = dict[str, object]

KEYS: tuple[Key, ...] = (
    *(("protocol", quantity) for quantity in ("B", "P", "k")),
    *(
        (definition, quantity)
        for definition in DEFINITIONS
        for quantity in ("H_eff", "events_control", "events_intervention", "power")
    ),
    ("both", "power_difference"),
    ("both", "break_even_B"),
)
_EXPLAINED = {"protocol": "power", "revised": "power", "both": "power_difference"}
_NO_CHANGE = 1e-9


@dataclass(frozen=True, slots=True)
class ModelDraws:
    """One model's values: at the estimates, over the `inputs` drawn, and over those at H = 1."""

    model: Model
    inputs: Estimates
    point: Propagated
    drawn: Propagated
    no_effect: Propagated

    @property
    def count(self) -> int:
        return self.drawn["protocol", "k"].size


def model_draws(design: Design, point: Estimates, inputs: Estimates, model: Model) -> ModelDraws:
    drawn = propagate(design, inputs, model)
    no_effect = replace(inputs, hazard_ratio=1.0, type_hazard_ratio={})
    null = propagate(design, no_effect, model, break_even=False)
    return ModelDraws(model, inputs, propagate(design, point, model), drawn, null)


def interval_rows(scenario: Scenario, models: list[ModelDraws]) -> Iterator[Row]:
    published: dict[Key, tuple[float, float]] = {
        (definition, quantity.replace("power_robust", "power")): bounds
        for (definition, quantity), bounds in paper_intervals(scenario).items()
    }
    for key in KEYS:
        for each in models:
            bounds = bounds_of(each.drawn, key)
            delta = published.get(key, (nan, nan)) if each.model == "paper" else (nan, nan)
            yield {
                "definition": key[0],
                "quantity": key[1],
                "model": each.model,
                "estimate": float(each.point[key][0]),
                "low": bounds.low,
                "high": bounds.high,
                "low_mcse": bounds.low_mcse,
                "high_mcse": bounds.high_mcse,
                "draws": bounds.n,
                "delta_low": delta[0],
                "delta_high": delta[1],
            }


def comparison_row(scenario: Scenario, each: ModelDraws) -> Row:
    """The chances that the revised definition has more power, and that it is the one to prefer.

    Power is compared in the true effect's direction, by the expected statistic, which still tells
    two powers apart when both round to 1. A bias in that direction always favours the revision.
    """
    effect = each.drawn["both", "effect"]
    protocol, revised = (each.drawn[definition, "expected_z"] for definition in DEFINITIONS)
    gain = np.nan_to_num(revised) - protocol  # with no events, the revision finds nothing
    more_power = np.where(effect == 0, 0, gain) * effect > _NO_CHANGE
    bias = _bias_direction(scenario, each)
    exaggerates = (bias != 0) & ((effect == 0) | (effect == bias))
    comparable = not np.isnan(gain).all()
    return {
        "model": each.model,
        **_columns("more_power", _chance(more_power) if comparable and effect.any() else None),
        **_columns("exaggerates", _chance(exaggerates)),
        **_columns("preferred", _chance(more_power | exaggerates) if comparable else None),
    }


def _bias_direction(scenario: Scenario, each: ModelDraws) -> Floats:
    """−1 where the bias alone would look like benefit."""
    shift = each.no_effect["protocol", "H_eff"] - 1
    biased = scenario.to_trial().has_bias or np.ndim(each.inputs.B) > 0
    return np.where(biased & (np.abs(shift) > _NO_CHANGE), np.sign(shift), 0.0)


def assurance_rows(each: ModelDraws) -> Iterator[Row]:
    for definition in DEFINITIONS:
        row: Row = {"definition": definition, "model": each.model}
        for part in ("power", "benefit", "harm"):
            row |= _columns(part.replace("power", "assurance"), _mean(each.drawn[definition, part]))
        yield row | _columns("rejection_at_H1", _mean(each.no_effect[definition, "power"]))


def simulated_assurance_rows(replicates: pd.DataFrame, test: str, alpha: float) -> Iterator[Row]:
    for definition in DEFINITIONS:
        fits = Fits(replicates, definition, test)
        row: Row = {"definition": definition, "model": "simulated"}
        for name, direction in (("assurance", 0), ("benefit", -1), ("harm", 1)):
            row |= _columns(name, fits.rejections(alpha, direction))
        yield row


def share_rows(each: ModelDraws) -> Iterator[Row]:
    quantities = {definition: each.drawn[definition, q] for definition, q in _EXPLAINED.items()}
    for definition, shares in variance_shares(each.inputs, each.model, quantities).items():
        for share in shares:
            names = {"definition": definition, "quantity": _EXPLAINED[definition]}
            yield {**names, "model": each.model, **share._asdict()}


def _mean(values: Floats) -> Measured:
    return mean(values) if values.size > 1 else Measured(float(values[0]), nan, 1)


def _chance(happened: np.ndarray) -> Measured:
    return proportion(happened) if happened.size > 1 else _mean(happened)


def _columns(name: str, measured: Measured | None) -> Row:
    value, mcse, *_ = measured or Measured()
    return {name: value, f"{name}_mcse": mcse}
