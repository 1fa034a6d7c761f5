"""Cox's model as the trial was designed, with the bias-reduced sandwich: the deciding test."""

import numpy as np

from .adjusted import Maximum, arm_influence
from .bias_reduced import WorkingModel, bias_reduced
from .cells import Cells
from .follow_up import Fit, Status


def corrected_cox(cells: Cells, maximum: Maximum) -> Fit:
    """The working model is Poisson, with the fitted events of Cox's as its means."""
    status, point, free, _ = maximum
    if status is not Status.OK:
        return Fit(status)
    coef, expected = float(point.coef[0]), point.expected
    exposure = expected * np.exp(-coef * cells.arm)
    model = WorkingModel(cells, expected, point.observed - expected, exposure, free)
    return bias_reduced(coef, arm_influence(point, free)[1], model)
