"""Each definition's hazard ratio and rejection rates, in columns named QUANTITY_MODEL."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from ....analytic.estimates import Estimates, build_trial, paper_inputs
from ....analytic.large_sample.values import large_sample
from ....analytic.paper.projection import project_protocol, project_revised
from ....analytic.trial import Definition, Design, Floats

CLOSE = 0.02  # two points of power


def formula_values(
    design: Design, estimates: Estimates, definition: Definition, *, robust: bool = True
) -> dict[str, Floats]:
    """`estimates` may hold many cells at once.

    The paper's power is the larger of its `benefit` and `harm`, and the model's is their sum.
    """
    trial, inputs = build_trial(design, estimates), paper_inputs(design, estimates)
    project = project_protocol if definition == "protocol" else project_revised
    paper, limit = project(inputs), large_sample(trial, definition)
    null = large_sample(trial.without_effect(), definition)
    benefit, harm = limit.rejections("robust" if robust else "plain")
    critical = ndtri(design.alpha / 2)
    return {
        "H_eff_paper": paper.H_eff,
        "H_eff_large_sample": limit.H_eff,
        "power_paper": paper.power,
        "power_large_sample": benefit + harm,
        "benefit_paper": ndtr(critical - paper.expected_z),
        "benefit_large_sample": benefit,
        "harm_paper": ndtr(critical + paper.expected_z),
        "harm_large_sample": harm,
        "rejection_at_H1_paper": project(replace(inputs, hazard_ratio=1.0)).power,
        "rejection_at_H1_large_sample": np.add(*null.rejections("robust" if robust else "plain")),
    }


def power_gap(rows: pd.DataFrame, model: str, prefix: str = "") -> "pd.Series[float]":
    """How far the paper's power is from the model's, in the direction where they differ more.

    So 80% to find harm does not pass for 80% to find benefit. NaN where either has no answer.
    """
    gaps = {
        aim: (rows[f"{prefix}{aim}_paper"] - rows[f"{prefix}{aim}_{model}"]).abs()
        for aim in ("benefit", "harm")
    }
    return pd.DataFrame(gaps).max(axis=1)
