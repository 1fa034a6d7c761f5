"""Draws of the inputs, carried through the paper's formulas or the large-sample model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ..estimates import Estimates, build_trial, paper_inputs
from ..large_sample.break_even import break_even_bias as large_sample_break_even
from ..large_sample.population import Population
from ..large_sample.values import expected_close, large_sample, why_no_design_effect
from ..paper.projection import break_even_bias, project_protocol, project_revised
from ..trial import DEFINITIONS, Design, Floats, Trial
from .batching import count_draws, take

Model = Literal["paper", "large_sample"]
MODELS: tuple[Model, Model] = ("paper", "large_sample")
Key = tuple[str, str]
Columns = dict[Key, Any]

_PAPER_BATCH = 8192  # small enough to stay in the processor's cache
_GRID_CELLS_A_BATCH = 200_000
_CLOSING_GROUPS = 50
_DRAWS_FINENESS = 0.5


@dataclass(frozen=True, slots=True)
class Propagated:
    """One value a draw, by (definition, quantity).

    Under "protocol": B, P and k. Under each definition: H_eff, events_control,
    events_intervention, expected_z (below 0 for benefit), power, and its parts benefit and harm.
    Under "both": power_difference (revised less protocol, in the power to find the true effect),
    effect (that effect's sign, −1 for benefit) and, if asked for, break_even_B.

    `no_H_eff` draws need more first events than there are people: their H_eff is infinite and they
    find harm. `impossible_B` draws are taken at the highest possible B, 1/ρ.
    `power_at_H_eff_1` is the least that the model's power can be.
    """

    values: dict[Key, Floats]
    no_H_eff: int
    impossible_B: int
    power_at_H_eff_1: float

    def __getitem__(self, key: Key) -> Floats:
        return self.values[key]


def propagate(
    design: Design, estimates: Estimates, model: Model, *, break_even: bool = True
) -> Propagated:
    """Estimates with no draws give one value each, integrated in full: the point estimates."""
    draws = count_draws(estimates)
    fineness = _DRAWS_FINENESS if draws > 1 else 1.0
    values: dict[Key, Floats] = {}
    for which in _batches(design, estimates, model):
        batch = take(estimates, which)
        if model == "paper":
            columns = _by_paper(design, batch, break_even)
        else:
            columns = _by_large_sample(design, batch, break_even, fineness)
        for key, column in (_inputs(batch) | columns | _difference(columns)).items():
            if key not in values:
                values[key] = np.empty(draws)
            values[key][which] = column
    impossible = int(values.pop(("both", "impossible")).sum())
    no_H_eff = int(np.isposinf(values["protocol", "H_eff"]).sum())
    return Propagated(values, no_H_eff, impossible, design.alpha / (2 if model == "paper" else 1))


def possible_trial(design: Design, estimates: Estimates) -> tuple[Trial, NDArray[np.bool_]]:
    """The trial, converting every category 3 event where B asks for more, and where it did."""
    trial = build_trial(design, estimates)
    asked = trial.rates.conversion
    possible = np.clip(np.nan_to_num(asked, nan=1.0), -1, 1)
    changed = ~np.all(np.abs(possible - asked) < 1e-9, axis=(-2, -1))
    return replace(trial, rates=replace(trial.rates, conversion=possible)), np.asarray(changed)


def large_sample_cost(design: Design, estimates: Estimates) -> int:
    """The rough work of integrating one draw, as a number of grid cells."""
    return _widest_grid(design, estimates).work * (10 if design.close_at_events else 1)


def _batches(design: Design, estimates: Estimates, model: Model) -> Iterator[Any]:
    draws = count_draws(estimates)
    size = _PAPER_BATCH
    if model == "large_sample":
        size = max(_GRID_CELLS_A_BATCH // _widest_grid(design, estimates).cells, 1)
    slices = [slice(start, start + size) for start in range(0, draws, size)]
    if model == "paper" or not design.close_at_events or draws == 1:
        yield from slices
        return
    # A batch closes in one month, so it must hold draws whose events accrue at the same pace.
    month = expected_close(possible_trial(design, take(estimates, slices[0]))[0])
    events = np.empty(draws)
    for which in slices:
        trial = possible_trial(design, take(estimates, which))[0].closed_at(month)
        limit = large_sample(trial, "protocol", _DRAWS_FINENESS)
        events[which] = limit.events_control + limit.events_intervention
    yield from np.array_split(np.argsort(events), min(draws, max(len(slices), _CLOSING_GROUPS)))


def _widest_grid(design: Design, estimates: Estimates) -> Population:
    widest = int(np.argmax(estimates.frailty_variance))
    return Population(possible_trial(design, take(estimates, widest))[0], _DRAWS_FINENESS)


def _inputs(estimates: Estimates) -> Columns:
    B, P = estimates.B, estimates.P
    return {("protocol", "B"): B, ("protocol", "P"): P, ("protocol", "k"): 1 + P * (B - 1)}


def _by_paper(design: Design, estimates: Estimates, break_even: bool) -> Columns:
    highest = 1 / np.asarray(estimates.rho)
    inputs = paper_inputs(design, replace(estimates, B=np.minimum(estimates.B, highest)))
    columns: Columns = {
        ("both", "impossible"): highest * (1 + 1e-9) < estimates.B,
        ("both", "effect"): np.sign(estimates.hazard_ratio - 1),
    }
    projections = project_protocol(inputs), project_revised(inputs)
    for definition, projection in zip(DEFINITIONS, projections, strict=True):
        missing = np.isnan(projection.H_eff)
        z = np.where(missing, np.inf, projection.expected_z)
        power = np.where(missing, 1.0, projection.power)
        harm = np.where(z > 0, power, 0.0)  # the paper counts one tail
        columns |= {
            (definition, "H_eff"): np.where(missing, np.inf, projection.H_eff),
            (definition, "events_control"): projection.events_control,
            (definition, "events_intervention"): projection.events_intervention,
            (definition, "expected_z"): z,
            (definition, "power"): power,
            (definition, "benefit"): power - harm,
            (definition, "harm"): harm,
        }
    if break_even:
        B = break_even_bias(inputs)
        columns["both", "break_even_B"] = np.where(highest >= B, B, np.nan)
    return columns


def _by_large_sample(
    design: Design, estimates: Estimates, break_even: bool, fineness: float
) -> Columns:
    trial, impossible = possible_trial(design, estimates)
    trial = trial.closed_at(expected_close(trial))
    rates = trial.rates
    change = (rates.event * rates.confirmed * (rates.hazard_ratio - 1))[..., design.category < 3]
    columns: Columns = {
        ("both", "impossible"): impossible,
        ("both", "effect"): np.sign(change.sum(axis=-1)),
    }
    for definition in DEFINITIONS:
        limit = large_sample(trial, definition, fineness)
        benefit, harm = limit.rejections()
        columns |= {
            (definition, "H_eff"): limit.H_eff,
            (definition, "events_control"): limit.events_control,
            (definition, "events_intervention"): limit.events_intervention,
            (definition, "expected_z"): limit.expected_z,
            (definition, "power"): benefit + harm,
            (definition, "benefit"): benefit,
            (definition, "harm"): harm,
        }
    if break_even:
        columns["both", "break_even_B"] = (
            np.nan
            if why_no_design_effect(trial)
            else large_sample_break_even(trial.design, estimates, fineness)
        )
    return columns


def _difference(columns: Columns) -> Columns:
    effect = columns["both", "effect"]
    protocol, revised = (
        np.where(effect < 0, benefit, np.where(effect > 0, harm, benefit + harm))
        for benefit, harm in ((columns[d, "benefit"], columns[d, "harm"]) for d in DEFINITIONS)
    )
    return {("both", "power_difference"): revised - protocol}
