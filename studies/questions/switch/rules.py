"""The rules for switching to the revised definition. Each sees only a snapshot's estimates."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ....analytic.estimates import paper_inputs
from ....analytic.paper.projection import break_even_bias, project_protocol, project_revised
from ....analytic.trial import Floats
from ...inputs.scenario import Scenario
from .task import ESTIMATED

STRIDE_THRESHOLD = 1.09  # the break-even B that the paper gives for STRIDE


def usual_threshold(scenario: Scenario) -> tuple[float, str]:
    """The threshold to use when none is given, and where it comes from."""
    break_even = float(break_even_bias(paper_inputs(scenario.design, scenario.estimates)))
    if break_even > 1:
        return break_even, "this scenario's break-even B by the paper's formulas"
    return STRIDE_THRESHOLD, "the paper's for STRIDE, as this scenario has no break-even B above 1"


def rule_labels(threshold: float) -> dict[str, str]:
    low, high = sorted((threshold, 1 / threshold))
    return {
        "never": "Never switch",
        "always": "Always switch",
        "threshold": f"If B > {threshold:.4g}",
        "two_sided": f"If B < {low:.3g} or > {high:.4g}",
        "projected_power": "If it adds power",
    }


def switches(
    scenario: Scenario, snapshots: pd.DataFrame, threshold: float
) -> dict[str, NDArray[np.bool_]]:
    """Which trials each rule switches. One that cannot be worked out keeps the protocol."""
    B = snapshots["B"].to_numpy()
    low, high = sorted((threshold, 1 / threshold))
    return {
        "never": np.zeros(B.size, bool),
        "always": np.ones(B.size, bool),
        "threshold": B > threshold,
        "two_sided": (B < low) | (B > high),
        "projected_power": projected_gain(scenario, snapshots) > 0,
    }


def projected_gain(scenario: Scenario, snapshots: pd.DataFrame) -> Floats:
    """How much further the revised test is expected to go towards the planned effect, by the paper.

    The sizes, the hazard ratio and V are the plan's; all else comes from the snapshot.
    """
    estimated = {name: snapshots[name].to_numpy() for name in ESTIMATED}
    plan = paper_inputs(scenario.design, scenario.estimates)
    inputs = replace(plan, revised_death=None, **estimated)
    with np.errstate(invalid="ignore", divide="ignore"):
        gain = project_revised(inputs).expected_z - project_protocol(inputs).expected_z
        return np.asarray(np.sign(np.log(plan.hazard_ratio)) * gain)
