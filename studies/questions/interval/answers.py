"""The rows of an interval study: each quantity's bounds, and what a board asks of the draws."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import nan

import numpy as np

from ....analytic.estimates import Estimates
from ....analytic.forecast import PowerFormula
from ....analytic.models import ForecastPairs, Model, paired
from ....analytic.trial import DEFINITIONS, Floats
from ....analytic.uncertainty.bounds import bounds_of
from ....analytic.uncertainty.propagation import Key, Propagated, propagate, under_null
from ....analytic.uncertainty.variance_shares import variance_shares
from ....simulator.monte_carlo import Measured, mean, proportion, with_errors
from ....simulator.performance import RejectionRates
from ...answers.comparison.outlook import Outlook
from ...answers.comparison.published import paper_intervals
from ...answers.rules.preference import preference_of

Row = dict[str, object]

INPUTS = "B", "P", "k"  # no model changes them, so they stand once, in the paper's rows
_OF_AN_OUTCOME = ("H_eff", "events_control", "events_intervention", "power", "power_test")
_NO_CHANGE = 1e-9


@dataclass(frozen=True, slots=True)
class ModelDraws:
    """One model's values: at the estimates, over the `inputs` drawn, and under their null."""

    model: Model
    inputs: Estimates
    point: Propagated
    drawn: Propagated
    null: Propagated

    @property
    def forecasts(self) -> ForecastPairs:
        return paired(self.drawn.forecasts, self.null.forecasts)

    @property
    def no_break_even(self) -> int:
        return int(np.isnan(self.drawn.further.get(("both", "break_even_B"), 0.0)).sum())


def model_draws(outlook: Outlook, inputs: Estimates, model: Model) -> ModelDraws:
    design, formula, view = outlook.design, outlook.test.formula, outlook.test.view
    point, drawn = (
        propagate(design, e, model, formula, view=view)
        for e in (outlook.scenario.estimates, inputs)
    )
    null = propagate(design, under_null(design, inputs), model, break_even=False, view=view)
    return ModelDraws(model, inputs, point, drawn, null)


def interval_rows(outlook: Outlook, models: list[ModelDraws]) -> Iterator[Row]:
    keys = [(name, quantity) for name in outlook.design.outcomes for quantity in _OF_AN_OUTCOME]
    published: dict[Key, tuple[float, float]] = {}
    if outlook.design.has_paper_pair:
        keys[:0] = [("protocol", quantity) for quantity in INPUTS]
        keys += [("both", "power_difference"), ("both", "break_even_B")]
        published = paper_intervals(outlook.scenario)
    for key in keys:
        for each in models[:1] if key[1] in INPUTS else models:
            by_paper, of_test = each.model == "paper", key[1] == "power_test"
            if by_paper and (of_test or key[0] not in (*DEFINITIONS, "both")):
                continue
            figure = key[0], "power_robust" if key[1] == "power" else key[1]
            delta = published.get(figure, (nan, nan)) if by_paper else (nan, nan)
            *ends, count = bounds_of(each.drawn, key)
            yield {
                "definition": key[0],
                "quantity": key[1],
                "model": (of_test and outlook.formula_model) or each.model,
                "estimate": float(each.point[key][0]),
                **dict(zip(("low", "high", "low_mcse", "high_mcse"), ends, strict=True)),
                "draws": count,
                "delta_low": delta[0],
                "delta_high": delta[1],
            }


def comparison_row(outlook: Outlook, each: ModelDraws) -> Row:
    """The paper's own question: the revised definition against the protocol's.

    Power is compared in the true effect's direction, by the expected statistic, which still tells
    two powers apart when both round to 1.
    """
    effect = each.drawn["both", "effect"]
    protocol, revised = (each.drawn[definition, "ranking_z"] for definition in DEFINITIONS)
    gain = np.nan_to_num(revised) - protocol  # with no events, the revision finds nothing
    more_power = np.where(effect == 0, 0, gain) * effect > _NO_CHANGE
    shift = each.null["protocol", "H_eff"] - each.null["revised", "H_eff"]
    biased = (outlook.trial.has_bias or np.ndim(each.inputs.B) > 0) & (abs(shift) > _NO_CHANGE)
    preferred = preference_of(outlook.trial, each.forecasts).preferred["revised"]
    chances = {
        "more_power": _average(more_power) if effect.any() else Measured(),
        "exaggerates": _average(biased & (np.sign(effect) * np.sign(shift) >= 0)),
        "preferred": _average(preferred),
    }
    return {"model": each.model} | with_errors(chances)


def assurance_rows(outlook: Outlook, each: ModelDraws) -> Iterator[Row]:
    formulas: dict[str, PowerFormula | None] = {each.model: "robust"}
    if each.model != "paper" and outlook.formula_model:
        formulas[outlook.formula_model] = outlook.test.formula
    for outcome, (given, null) in each.forecasts.items():
        for model, formula in formulas.items():
            found = given.rejections(formula)
            rates = RejectionRates(*map(_average, (found.either, *found)))
            false = {"rejection_at_H1": _average(null.rejections(formula).either)}
            if model != "paper" or outcome in DEFINITIONS:
                yield assurance_row(outcome, model, rates) | with_errors(false)


def assurance_row(outcome: str, model: str, rates: RejectionRates) -> Row:
    measures = dict(zip(("assurance", "benefit", "harm"), rates, strict=True))
    return {"definition": outcome, "model": model} | with_errors(measures)


def share_rows(outlook: Outlook, each: ModelDraws) -> Iterator[Row]:
    explained = dict.fromkeys(outlook.design.outcomes, "power")
    if outlook.design.has_paper_pair:
        explained["both"] = "power_difference"
    quantities = {name: each.drawn[name, quantity] for name, quantity in explained.items()}
    for name, shares in variance_shares(each.inputs, each.model, quantities).items():
        names = {"definition": name, "quantity": explained[name], "model": each.model}
        yield from (names | share._asdict() for share in shares)


def _average(values: Floats | np.ndarray) -> Measured:
    if values.size == 1:
        return Measured(float(values[0]), nan, 1)
    return proportion(values) if values.dtype == bool else mean(values)
