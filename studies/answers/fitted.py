"""What is said of one method's fit to one data set."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...analytic.trial import Hypothesis
from ...simulator.fits.follow_up import Fit

# By a `Status`'s name in lower case, as tables give it. Each can follow "because".
FAILURE_CAUSES: Mapping[str, str] = {
    "no_events": "there are no events",
    "infinite_estimate": "the estimate is infinite, as when one arm has no events",
    "no_information": "the data cannot tell the arms apart",
    "not_converged": "the fit did not converge",
    "too_few_clusters": "there are too few clusters",
    "one_cluster_arm": "an arm has only one cluster",
    "arm_varies_in_cluster": "the arm varies within a cluster",
    "needs_one_row": "the method cannot take intervals at risk",
}


class Ratio(NamedTuple):
    ratio: float
    low: float
    high: float


def ratio_of(fit: Fit, hypothesis: Hypothesis) -> Ratio:
    """With the interval that leaves out the null just when the fit's own test rejects it."""
    reach = hypothesis.critical(fit.freedom) * fit.se
    with np.errstate(over="ignore"):
        return Ratio(*np.exp([fit.coef, fit.coef - reach, fit.coef + reach]).tolist())
