"""The one place where the paper and the large-sample model answer for an outcome."""

from dataclasses import replace
from math import nan
from typing import Literal, NamedTuple

import numpy as np

from .estimates import Estimates, build_trial, paper_inputs
from .forecast import Forecast
from .large_sample.values import large_sample
from .paper.projection import PaperInputs, project_protocol, project_revised
from .trial import PROTOCOL, REVISED, Design, Trial

Model = Literal["paper", "large_sample"]
MODELS: tuple[Model, Model] = ("paper", "large_sample")

_PAPER_FORMULAS = {PROTOCOL.name: project_protocol, REVISED.name: project_revised}


class Prospect(NamedTuple):
    """An outcome's forecast as the trial is planned, and under the null with any bias kept."""

    given: Forecast
    null: Forecast


Forecasts = dict[str, Forecast]
Prospects = dict[str, Prospect]


def prospects(design: Design, estimates: Estimates, model: Model) -> Prospects:
    """By outcome. `estimates` may hold many draws or cells at once."""
    if model == "paper":
        return paper_prospects(design, paper_inputs(design, estimates))
    return large_sample_prospects(build_trial(design, estimates))


def large_sample_prospects(trial: Trial, fineness: float = 1.0) -> Prospects:
    return paired(*(large_sample_forecasts(each, fineness) for each in (trial, trial.under_null())))


def paper_prospects(design: Design, inputs: PaperInputs) -> Prospects:
    null = replace(inputs, hazard_ratio=design.hypothesis.null_ratio)
    return paired(paper_forecasts(design, inputs), paper_forecasts(design, null))


def paired(given: Forecasts, null: Forecasts) -> Prospects:
    return {outcome: Prospect(given[outcome], null[outcome]) for outcome in given}


def large_sample_forecasts(trial: Trial, fineness: float = 1.0) -> Forecasts:
    return {outcome: large_sample(trial, outcome, fineness) for outcome in trial.design.outcomes}


def paper_forecasts(design: Design, inputs: PaperInputs) -> Forecasts:
    return {outcome: by_paper(design, inputs, outcome) for outcome in design.outcomes}


def by_paper(design: Design, inputs: PaperInputs, outcome: str) -> Forecast:
    """NaN for an outcome that the paper has no formula for. Its events are divided by V."""
    found = _PAPER_FORMULAS.get(outcome, project_revised)(inputs)
    known = 1.0 if outcome in _PAPER_FORMULAS else nan
    V = np.asarray(inputs.V_protocol if outcome == PROTOCOL.name else inputs.V_revised) * known
    control, intervention = found.events_control * known, found.events_intervention * known
    information = (control + intervention) * V / 4
    return Forecast(
        found.H_eff * known,
        control,
        intervention,
        information,
        V,
        design.hypothesis,
        design.clusters.count,
        one_tail=True,
    )
