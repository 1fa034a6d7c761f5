"""How a fit to real rows is shown: in words, and as a table's row and columns."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from ....analytic.trial import UP, Hypothesis
from ....simulator.fits.adjusted import screen_covariates
from ....simulator.fits.catalogue import Method
from ....simulator.fits.follow_up import EVENT, Fit, FollowUp, Status, Ties
from ...inputs.tables.column import listed
from ...output.numbers import count_of, p_in_words, p_value, with_interval, with_mcse
from ...output.tables import Column, low_to_high, numeric
from ..rules.analysis import first_by_arm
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
    taken_as_bad,
)
from ..rules.deaths import Deaths

ARM_COLUMN = Column("Arm", "arm", str.capitalize)
# Each can follow "because".
FAILURE_CAUSES = {
    Status.NO_EVENTS: "there are no events",
    Status.INFINITE_ESTIMATE: "the estimate is infinite, as when one arm has no events",
    Status.NO_INFORMATION: "the data cannot tell the arms apart",
    Status.NOT_CONVERGED: "the fit did not converge",
    Status.TOO_FEW_CLUSTERS: "there are too few clusters",
    Status.ONE_CLUSTER_ARM: "an arm has only one cluster",
    Status.ARM_VARIES_IN_CLUSTER: "the arm varies within a cluster",
    Status.UNLIKE_PERIODS: "the sequences are observed in different periods",
    Status.NEEDS_ONE_ROW: "the method cannot take intervals at risk",
    Status.EXCEPTION: "the function raised an error",
}


def cause_of(fit: Fit) -> str:
    return FAILURE_CAUSES[fit.status]


def events_in_words(data: FollowUp, noun: str = "event") -> str:
    control, intervention = first_by_arm(data)
    return f"{count_of(intervention, noun)} with the intervention and {control:,} without"


def failures(fits: Mapping[Method, Fit], by: str) -> Iterator[str]:
    for status, cause in FAILURE_CAUSES.items():
        if failed := [m.label for m, fit in fits.items() if fit.status is status]:
            yield f"No result {by}, because {cause}: {'; '.join(failed)}."


def unless_empty(*paragraphs: str) -> tuple[str, ...]:
    return tuple(filter(None, paragraphs))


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


def caveats(found: Conclusion, estimate: Fit, hypothesis: Hypothesis, deaths: Deaths | None) -> str:
    """Ends a verdict with all that it must not be read without. One side cannot find harm."""
    _, low, high = ratio_of(estimate, hypothesis)
    untested = hypothesis.directions == (hypothesis.benefit,) and found in ("none", "futility")
    worse = untested and (high < 1 if hypothesis.benefit == UP else low > 1)
    harm = ", with an interval wholly on the side of harm" if worse else ""
    return harm + taken_as_bad(hypothesis) + deaths_caveat(deaths, worse or found == "harm")


def deaths_caveat(deaths: Deaths | None, after_harm: bool = False) -> str:
    if not (deaths and deaths.differ and deaths.more_with_intervention):
        return ""
    return f", {'and' if after_harm else 'but'} the death rate is higher with the intervention"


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


def p_column(hypothesis: Hypothesis) -> Column:
    """Of the test's own sides, with any MCSE."""
    sides = len(hypothesis.directions)

    def shown(p: float, mcse: float | None) -> str:
        return with_mcse(p, mcse * sides / 2, 4) if mcse and mcse > 0 else p_value(p)

    heading, key = ("p", "p") if sides == 2 else ("One-sided p", "p_one_sided")
    return Column(heading, key, shown, mcse="p_mcse")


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
