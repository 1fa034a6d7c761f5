"""Draws of the inputs, carried through the paper's formulas or the large-sample model."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..estimates import Estimates, build_trial, paper_inputs
from ..forecast import Forecast, PowerFormula, View
from ..large_sample.break_even import break_even_bias as large_sample_break_even
from ..large_sample.population import Population
from ..large_sample.values import expected_close, large_sample
from ..models import Forecasts, Model, large_sample_forecasts, null_forecasts, paper_forecasts
from ..paper.projection import break_even_bias
from ..trial import DEFINITIONS, Design, Floats, Trial
from .batching import count_draws, take

Key = tuple[str, str]

_PAPER_BATCH = 8192  # small enough to stay in the processor's cache
_GRID_CELLS_A_BATCH = 200_000
_CLOSING_GROUPS = 50
_DRAWS_FINENESS = 0.5
_SAME_IN_EVERY_DRAW = {"hypothesis", "clusters", "one_tail", "freedom"}  # of a forecast


@dataclass(frozen=True, slots=True)
class Propagated:
    """Each outcome's forecast, and `further` figures, with one value a draw.

    Index it by (outcome, quantity): a figure of the forecast; "power", for the robust test in
    either direction; or "power_test", for a test with this `formula` in the planned direction.
    The paper's pair adds B, P and k under "protocol". Under "both" it adds effect (the true
    effect's sign), power_difference (revised less protocol, in that direction) and break_even_B.
    """

    forecasts: Forecasts
    further: dict[Key, Floats]
    formula: PowerFormula | None

    def __getitem__(self, key: Key) -> Floats:
        if key in self.further:
            return self.further[key]
        if key[1] == "power_difference":
            protocol, revised = map(self._true_power, DEFINITIONS)
            return revised - protocol
        forecast = self.forecasts[key[0]]
        if key[1] == "power_test":
            return forecast.rejections(self.formula).planned(forecast.hypothesis)
        return np.asarray(getattr(forecast, "power_robust" if key[1] == "power" else key[1]))

    @property
    def count(self) -> int:
        return self["both", "effect"].size

    @property
    def no_H_eff(self) -> int:
        """Draws that need more first events than there are people. They find a higher hazard."""
        return int(np.isposinf([each.H_eff for each in self.forecasts.values()]).any(0).sum())

    @property
    def impossible_B(self) -> int:
        """Draws that are taken at the highest possible B, 1/ρ."""
        return int(self["both", "impossible"].sum())

    def _true_power(self, outcome: str) -> Floats:
        forecast = self.forecasts[outcome]
        gain, found = self["both", "effect"] * forecast.hypothesis.benefit, forecast.rejections()
        return np.asarray(found.benefit * (gain >= 0) + found.harm * (gain <= 0))


def propagate(
    design: Design,
    estimates: Estimates,
    model: Model,
    formula: PowerFormula | None = "robust",
    *,
    break_even: bool = True,
    view: View = "first_events",
) -> Propagated:
    """Estimates with no draws give one value each, integrated in full: the point estimates."""
    places = np.arange(count_draws(estimates))
    fineness = _DRAWS_FINENESS if places.size > 1 else 1.0
    break_even &= design.has_paper_pair
    parts = []
    for which in _batches(design, estimates, model):
        batch = take(estimates, which)
        if model == "paper":
            forecasts, further = _by_paper(design, batch, break_even)
        else:
            forecasts, further = _by_large_sample(design, batch, break_even, fineness, view)
        bias = {"B": batch.B, "P": batch.P, "k": 1 + batch.P * (batch.B - 1)}
        figures = {("protocol", name): np.asarray(bias[name]) for name in bias if design.bias}
        figures |= {("both", name): value for name, value in further.items()}
        parts.append((places[which], Propagated(forecasts, figures, formula)))
    return joined(parts)


def under_null(design: Design, estimates: Estimates) -> Estimates:
    """The same draws, with any bias kept."""
    ratio = design.hypothesis.null_ratio
    return replace(estimates, hazard_ratio=ratio, type_hazard_ratio={}, is_null=True)


def joined(parts: Sequence[tuple[NDArray[np.intp], Propagated]]) -> Propagated:
    """Each part comes with the places of its draws in the whole."""
    first, count = parts[0][1], sum(places.size for places, _ in parts)

    def whole(each: Iterable[Floats]) -> Any:
        values = np.empty(count)
        for (places, _), part in zip(parts, each, strict=True):
            values[places] = part
        return values

    def forecast(each: list[Forecast]) -> Forecast:
        figures = {field.name for field in fields(Forecast)} - _SAME_IN_EVERY_DRAW - {"corrected"}
        held = [name for name in figures if getattr(each[0], name) is not None]
        corrected = each[0].corrected and forecast([f.for_test("corrected") for f in each])
        drawn = {name: whole(getattr(f, name) for f in each) for name in held}
        return replace(each[0], corrected=corrected, **drawn)

    forecasts = {o: forecast([part.forecasts[o] for _, part in parts]) for o in first.forecasts}
    further = {key: whole(part[key] for _, part in parts) for key in first.further}
    return Propagated(forecasts, further, first.formula)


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
        events[which] = large_sample(trial, design.main_outcome, _DRAWS_FINENESS).events
    yield from np.array_split(np.argsort(events), min(draws, max(len(slices), _CLOSING_GROUPS)))


def _widest_grid(design: Design, estimates: Estimates) -> Population:
    widest = int(np.argmax(estimates.frailty_variance))
    return Population(possible_trial(design, take(estimates, widest))[0], _DRAWS_FINENESS)


def _by_paper(
    design: Design, estimates: Estimates, break_even: bool
) -> tuple[Forecasts, dict[str, Floats]]:
    highest = 1 / np.asarray(estimates.rho)
    inputs = paper_inputs(design, replace(estimates, B=np.minimum(estimates.B, highest)))
    forecasts = paper_forecasts(design, inputs)
    for name in forecasts.keys() & DEFINITIONS:
        H_eff = np.nan_to_num(forecasts[name].H_eff, nan=np.inf)
        forecasts[name] = replace(forecasts[name], H_eff=H_eff)
    further = {
        "impossible": highest * (1 + 1e-9) < estimates.B,
        "effect": np.sign(estimates.hazard_ratio - design.hypothesis.null_ratio),
    }
    if break_even:
        B = break_even_bias(inputs)
        further["break_even_B"] = np.where(
            (highest >= B) & (estimates.P > 0) & (not design.hypothesis.margin), B, np.nan
        )
    return forecasts, further


def _by_large_sample(
    design: Design, estimates: Estimates, break_even: bool, fineness: float, view: View
) -> tuple[Forecasts, dict[str, Floats]]:
    trial, impossible = possible_trial(design, estimates)
    trial = trial.closed_at(expected_close(trial))
    rates = trial.rates
    excess = rates.hazard_ratio - rates.null_ratio
    change = (rates.event * rates.confirmed * excess)[..., design.category < 3]
    further: dict[str, Any] = {"impossible": impossible, "effect": np.sign(change.sum(axis=-1))}
    if break_even:
        B = large_sample_break_even(trial.design, estimates, fineness, view)
        further["break_even_B"] = np.where(estimates.P > 0, B, np.nan)
    forecasts = null_forecasts if estimates.is_null else large_sample_forecasts
    return forecasts(trial, fineness, view), further
