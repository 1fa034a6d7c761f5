"""Cox's model as the trial was designed, with the bias-reduced sandwich: the deciding test."""

import numpy as np

from .adjusted import arm_influence, maximise
from .bias_reduced import WorkingModel, bias_reduced
from .cells import Cells
from .cox import cox
from .follow_up import Fit, Status, Ties
from .likelihood import Likelihood
from .risk_sets import RiskSets


def corrected_cox(cells: Cells, sets: RiskSets, ties: Ties) -> Fit:
    """The working model is Poisson, with the fitted events of Cox's as its means."""
    likelihood = Likelihood(cells, sets, ties)
    if cells.units.size:
        status, point, free, _ = maximise(likelihood)
    else:  # the risk table alone gives the estimate, and far sooner
        (status, coef, _), free = cox(sets.events, sets.at_risk, ties), [0]
        point = likelihood.at(np.array([coef]))
    if status is not Status.OK:
        return Fit(status)
    coef, expected = float(point.coef[0]), point.expected
    exposure = expected * np.exp(-coef * cells.arm)
    model = WorkingModel(cells, expected, point.observed - expected, exposure, free)
    return bias_reduced(coef, arm_influence(point, free)[1], model)
