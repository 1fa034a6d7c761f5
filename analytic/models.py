"""The one place where the paper and the large-sample model answer for an outcome."""

from dataclasses import replace
from math import nan
from typing import Literal, NamedTuple

import numpy as np

from .estimates import Estimates, build_trial, paper_inputs
from .forecast import Forecast, View
from .large_sample.values import large_sample
from .paper.events import event_probability
from .paper.projection import PaperInputs, Values, project_protocol, project_revised
from .trial import PROTOCOL, REVISED, Design, Floats, Trial

Model = Literal["paper", "large_sample"]
MODELS: tuple[Model, Model] = ("paper", "large_sample")

_PAPER_FORMULAS = {PROTOCOL.name: project_protocol, REVISED.name: project_revised}


class ForecastPair(NamedTuple):
    """An outcome's forecast as the trial is planned, and under the null with any bias kept."""

    given: Forecast
    null: Forecast


Forecasts = dict[str, Forecast]
ForecastPairs = dict[str, ForecastPair]


def forecasts(
    design: Design, estimates: Estimates, model: Model, view: View = "first_events"
) -> ForecastPairs:
    """By outcome. `estimates` may hold many draws or cells at once.

    The paper's formulas know only first events, whatever the `view`.
    """
    if model == "paper":
        inputs = paper_inputs(design, estimates)
        null = replace(inputs, hazard_ratio=design.hypothesis.null_ratio)
        return paired(paper_forecasts(design, inputs), paper_forecasts(design, null))
    trial = build_trial(design, estimates)
    return paired(large_sample_forecasts(trial, view=view), null_forecasts(trial, view=view))


def null_forecasts(trial: Trial, fineness: float = 1.0, view: View = "first_events") -> Forecasts:
    """With any bias kept. Without it, each outcome's own ratio would lie at any margin."""
    null, margin = trial.under_null(), trial.design.hypothesis.margin
    biased = large_sample_forecasts(null, fineness, view)
    if not margin:
        return biased
    clean = large_sample_forecasts(null.without_bias(), fineness, view) if null.has_bias else biased

    def at_margin(found: Forecast, clean: Forecast) -> Forecast:
        corrected = found.corrected and at_margin(found.corrected, clean.for_test("corrected"))
        within = found.within and at_margin(found.within, clean.for_test("within"))
        ratio = found.H_eff / clean.H_eff * margin
        return replace(found, H_eff=ratio, corrected=corrected, within=within)

    return {outcome: at_margin(found, clean[outcome]) for outcome, found in biased.items()}


def paired(given: Forecasts, null: Forecasts) -> ForecastPairs:
    return {outcome: ForecastPair(given[outcome], null[outcome]) for outcome in given}


def large_sample_forecasts(
    trial: Trial, fineness: float = 1.0, view: View = "first_events"
) -> Forecasts:
    return {
        outcome: large_sample(trial, outcome, fineness, view) for outcome in trial.design.outcomes
    }


def paper_forecasts(design: Design, inputs: PaperInputs) -> Forecasts:
    return {outcome: by_paper(design, inputs, outcome) for outcome in design.outcomes}


def has_published_formula(design: Design) -> bool:
    """The paper's formulas and Schoenfeld's are for two parallel arms."""
    return design.schedule.is_parallel and not design.schedule.has_several_arms


def by_paper(design: Design, inputs: PaperInputs, outcome: str) -> Forecast:
    """NaN for an outcome that the paper has no formula for. Its events are divided by V."""
    if not has_published_formula(design):
        unknown = np.full(np.broadcast(inputs.hazard, inputs.hazard_ratio).shape, nan)
        none = unknown, unknown, unknown, unknown, unknown
        return Forecast(*none, design.hypothesis, design.clusters.count, one_tail=True)
    if design.bias is None:
        return _by_schoenfeld(design, inputs)
    found = _PAPER_FORMULAS.get(outcome, project_revised)(inputs)
    known = 1.0 if outcome in _PAPER_FORMULAS else nan
    V = np.asarray(inputs.V_protocol if outcome == PROTOCOL.name else inputs.V_revised) * known
    control, intervention = found.events_control * known, found.events_intervention * known
    information = (control + intervention) * V / 4
    figures = found.H_eff * known, control, intervention, information, V
    return Forecast(*figures, design.hypothesis, design.clusters.count, one_tail=True)


def _by_schoenfeld(design: Design, inputs: PaperInputs) -> Forecast:
    """For constant hazards and uniform entry. `V_protocol` holds the model's design effect."""
    leaving, most = inputs.death + inputs.withdrawal, design.follow_up or np.inf
    longest = np.minimum(inputs.duration, most)
    # Only those who enter in the last `late` months of enrollment are cut short by the close.
    late = np.maximum(longest - inputs.duration + inputs.enrollment, 0)
    cut_short = late / np.maximum(inputs.enrollment, 1e-300)

    def risk(hazard: Values) -> Floats:
        whole, part = (event_probability(hazard, leaving, longest, entry) for entry in (0, late))
        return np.asarray(whole + cut_short * (part - whole))

    control = inputs.control * risk(inputs.hazard)
    intervention = inputs.intervention * risk(inputs.hazard * inputs.hazard_ratio)
    share = inputs.control / (inputs.control + inputs.intervention)
    information = (control + intervention) * share * (1 - share)
    ratio, control, intervention, information, V = np.broadcast_arrays(
        inputs.hazard_ratio, control, intervention, information, inputs.V_protocol
    )
    figures = ratio, control, intervention, information, V
    return Forecast(*figures, design.hypothesis, design.clusters.count, one_tail=True)
