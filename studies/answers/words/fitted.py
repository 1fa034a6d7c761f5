"""How a fit to real rows is shown: in words, and as a table's row and columns."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from ....analytic.trial import UP, Hypothesis
from ....simulator.fits.adjusted import screen_covariates
from ....simulator.fits.catalogue import Method
from ....simulator.fits.follow_up import EVENT, Fit, FollowUp, Ties
from ...inputs.tables.column import listed
from ...output.numbers import p_in_words, with_interval
from ...output.tables import Column, low_to_high, numeric
from ..rules.conclusion import (
    AfterLooks,
    Conclusion,
    Ratio,
    conclusion_in_words,
    freedom_of,
    level_of_interval,
    one_sided_p,
    ratio_of,
    side_of,
)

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


def cause_of(fit: Fit) -> str:
    return FAILURE_CAUSES[fit.status.name.lower()]


def failures(fits: Mapping[Method, Fit], by: str) -> Iterator[str]:
    for status, cause in FAILURE_CAUSES.items():
        if failed := [m.label for m, fit in fits.items() if fit.status.name.lower() == status]:
            yield f"No result {by}, because {cause}: {'; '.join(failed)}."


def unless_empty(*paragraphs: str) -> tuple[str, ...]:
    return tuple(filter(None, paragraphs))


def name_of_ratio(method: Method) -> str:
    return "rate ratio" if method.of_rates else "hazard ratio"


def ratio_in_words(found: Fit | Ratio, hypothesis: Hypothesis, digits: int = 2) -> str:
    ratio = ratio_of(found, hypothesis) if isinstance(found, Fit) else found
    return with_interval(*ratio, digits, f"{level_of_interval(hypothesis)} ")


def p_of_test(tested: Fit | AfterLooks, hypothesis: Hypothesis) -> str:
    if len(hypothesis.directions) == 2:
        return p_in_words(tested.p)
    return f"one-sided {p_in_words(one_sided_p(tested, hypothesis))}"


def against_margin(hypothesis: Hypothesis) -> str:
    return f", against a margin of {hypothesis.margin:g}" if hypothesis.margin else ""


def plain_conclusion(found: Conclusion, hypothesis: Hypothesis, where: str = "") -> str:
    """Where no plan says which way is good, the rate is only higher or lower, and `where`."""
    side = side_of(found, hypothesis)
    if side and not hypothesis.event and len(hypothesis.directions) == 2:
        return f"shows a {'higher' if side == UP else 'lower'} rate of events{where}"
    return conclusion_in_words(found, hypothesis)


def ratio_row(fit: Fit, hypothesis: Hypothesis, key: str = "ratio") -> dict[str, object]:
    return dict(zip((key, "low", "high"), ratio_of(fit, hypothesis), strict=True))


def fit_row(
    fit: Fit, hypothesis: Hypothesis, key: str = "ratio", tested: Fit | None = None
) -> dict[str, object]:
    """The test is the `fit`'s own, unless another is `tested`."""
    tested = tested or fit
    return {
        **ratio_row(fit, hypothesis, key),
        "p": tested.p,
        "p_one_sided": one_sided_p(tested, hypothesis),
        "p_mcse": tested.p_mcse,
        "coef": fit.coef,
        "se": fit.se,
        "freedom": freedom_of(tested),
        "status": tested.status.name.lower(),
    }


def ratio_columns(
    rows: pd.DataFrame, hypothesis: Hypothesis, heading: str = "Ratio", key: str = "ratio"
) -> tuple[Column, ...]:
    """The ratio, its interval, and any degrees of freedom."""
    by_t = "freedom" in rows and bool(rows["freedom"].notna().any())
    interval = low_to_high(level_of_interval(hypothesis), 3)
    return numeric(heading, key, 3), interval, numeric("df", "freedom", 1, when=by_t)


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
