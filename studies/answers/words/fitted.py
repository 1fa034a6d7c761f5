"""What is said of one method's fit to one data set."""

from collections.abc import Iterator, Mapping, Sequence
from math import inf, nan
from typing import NamedTuple

from ....analytic.trial import Hypothesis
from ....simulator.fits.adjusted import screen_covariates
from ....simulator.fits.follow_up import EVENT, Fit, FollowUp, Ties
from ....simulator.fits.measure import Measure
from ...inputs.tables.column import listed

# By a `Status`'s name in lower case, as tables give it. Each can follow "because".
FAILURE_CAUSES: Mapping[str, str] = {
    "no_events": "there are no events",
    "infinite_estimate": "the estimate is infinite, as when one arm has no events",
    "no_information": "the data cannot tell the arms apart",
    "not_converged": "the fit did not converge",
    "too_few_clusters": "there are too few clusters",
    "one_cluster_arm": "an arm has only one cluster",
    "arm_varies_in_cluster": "the arm varies within a cluster",
    "unlike_periods": "the sequences are observed in different periods",
    "needs_one_row": "the method cannot take intervals at risk",
    "exception": "the function raised an error",
}


class Ratio(NamedTuple):
    ratio: float
    low: float
    high: float


def freedom_of(fit: Fit) -> float:
    """NaN, which a file can hold, for a test that is not referred to t."""
    return fit.freedom if fit.freedom < inf else nan


def ratio_of(fit: Fit, hypothesis: Hypothesis) -> Ratio:
    return Ratio(*Measure.RATIO.interval(fit, hypothesis))


def covariate_notices(
    data: FollowUp, names: Sequence[str], ties: Ties = "efron", setting: str = "--covariates"
) -> Iterator[str]:
    """Name the terms that have no estimate. An indicator's name is COLUMN=LEVEL."""
    if data.covariates is None:
        return
    screening = screen_covariates(data, ties)
    aliased, endless, confounded = ([names[i] for i in found] for found in screening)
    if aliased:
        yield (
            f"The adjusted fits drop {listed(aliased)}: each adds nothing to the strata, the arm "
            "and the covariates before it."
        )
    if confounded:
        yield (
            f"There is no adjusted fit, since {listed(confounded)} together determine the arm. "
            f"Leave that column out of {setting}."
        )
    failed = data.covariates[data.status == EVENT]
    for column in dict.fromkeys(name.partition("=")[0] for name in endless):
        terms = [i for i, name in enumerate(names) if name.partition("=")[0] == column]
        empty = [names[i] for i in terms if "=" in names[i] and not failed[:, i].any()]
        if "=" in names[terms[0]] and failed[:, terms].any(axis=1).all():
            empty.append(f"the reference level of {column}")
        cause = f"There are no events in {listed(empty)}" if empty else f"{column} separates events"
        yield (
            f"{cause}, so its coefficient is infinite. The adjusted fits are the limit, as in R, "
            "and learn nothing from those rows. Consider merging rare levels."
        )
