"""`fit`'s answer in words: the deciding test, or that there is none, and what was read."""

from collections.abc import Iterator
from math import isnan

import numpy as np

from ....simulator.fits.catalogue import Method
from ....simulator.fits.follow_up import DEATH, EVENT
from ...answers.rules.analysis import person_of
from ...answers.rules.conclusion import TEST_DECIDES, conclusion_of, name_of_ratio
from ...answers.rules.deciding_test import allows_for_design, named_test_warning
from ...answers.words.deaths import deaths_finding
from ...answers.words.fitted import (
    against_margin,
    cause_of,
    caveats,
    covariate_notices,
    events_in_words,
    p_of_test,
    plain_conclusion,
    ratio_in_words,
    unless_empty,
)
from ...answers.words.wording import listed, paragraph
from ...inputs.fit.data import FitData
from ...inputs.tables import column
from ...output.findings import Finding, by_role
from ...output.numbers import count_of, interval, number
from ...output.result import Summary
from .choice import TableFits

_ASSUMED = (
    "One ratio describes the whole of follow-up only if the effect is steady over time. People "
    "whose follow-up ended early are taken to be like those who stayed."
)


def findings(found: TableFits) -> tuple[Finding, ...]:
    table, adjusted = found.table, any(method.adjusted for method in found.leading)
    terms = covariate_notices(table.adjusted, table.covariate_names, found.analysis.ties)
    deaths = deaths_finding(found.deaths)
    return by_role(
        _headline(found),
        caution=(deaths, *(terms if adjusted else ()), *table.remarks, *_cautions(found)),
        detail=(*_adjusted(found), counts(table), columns_in_words(table), *_frailties(found)),
    )


def first_page(found: TableFits, figure: str | None) -> Summary:
    control, intervention = found.table.arm_labels
    arms = f"The intervention is the arm “{intervention}”, and the control is “{control}”."
    return Summary(
        (counts(found.table), arms),
        "Does the rate of events differ between the arms?",
        unless_empty(_headline(found), *_adjusted(found), deaths_finding(found.deaths)),
        rests_on=(*found.table.remarks, _ASSUMED),
        figure=figure,
    )


def _headline(found: TableFits) -> str:
    if (test := found.test) is None:
        return paragraph(
            "There is no valid test: an arm has only one cluster, so its effect cannot be told "
            "from that cluster's own.",
            "No p-value or interval can be relied on.",
            "If that arm's people were in no cluster, leave their cluster blank.",
        )
    tested, hypothesis = found.fits[test], found.hypothesis
    if isnan(tested.p):
        cause = cause_of(tested)
        return paragraph(
            f"There is no valid test: {test.phrase} decides, and has no result because {cause}.",
            f"The trial had {events_in_words(found.table.adjusted)}.",
        )
    conclusion = conclusion_of(tested, hypothesis)
    shows = plain_conclusion(conclusion, hypothesis, " with the intervention")
    ending = caveats(conclusion, found.fits[found.estimator or test], hypothesis, found.deaths)
    said = [
        f"By {test.phrase}, the trial {shows}{against_margin(hypothesis)} "
        f"({p_of_test(tested, hypothesis)}){ending}.",
        named_test_warning(found.analysis.design, test),
    ]
    if method := found.estimator:
        agrees = conclusion_of(found.fits[method], hypothesis) == conclusion
        said += [f"The {_ratio(found, method)}.", "" if agrees else TEST_DECIDES]
    return paragraph(*said)


def _ratio(found: TableFits, method: Method) -> str:
    ratio = ratio_in_words(found.fits[method], found.hypothesis, 3)
    source = "" if method == found.test else f", by {method.phrase}"
    return f"{name_of_ratio(method)} is {ratio}{source}"


def _adjusted(found: TableFits) -> Iterator[str]:
    """For a deciding test that was named, and leaves the covariates out."""
    design, given = found.analysis.design, (m for m, fit in found.leading.items() if fit.se > 0)
    fair = [method for method in given if method.adjusted and allows_for_design(method, design)]
    if found.test and fair and design.clusters.covariate_names and not found.test.adjusted:
        yield f"With the covariates, the {_ratio(found, fair[0])}."


def counts(table: FitData) -> str:
    data = table.follow_up
    people = np.unique(person_of(data)).size
    events, deaths = (int(np.sum(data.status == code)) for code in (EVENT, DEATH))
    who = count_of(people, "person", "people")
    within = f" in {data.clusters:,} clusters" if table.column("cluster") else ""
    if table.counted:
        return f"{who}{within}, with {count_of(events, 'event')}, which were given as counts."
    if data.start is not None:
        who = f"{data.time.size:,} intervals at risk{'' if data.person is None else f' of {who}'}"
    return paragraph(
        f"{who}{within}, with {count_of(events, 'event')} and {count_of(deaths, 'death')}.",
        "Each person is a cluster." if table.has_clusters and not within else "",
        "The ratios count every event, so Cox's model is Andersen and Gill's."
        if table.recurrent
        else "",
    )


def columns_in_words(table: FitData) -> str:
    control, *others = map(column.shown, table.arm_labels)
    words = {"arm": f"arm ({listed(others)} against the control, {control})"}
    read = [
        f"{name} as {listed(words.get(role, role) for role in roles)}"
        for name, roles in table.uses.items()
        if roles
    ]
    unread = [name for name, roles in table.uses.items() if not roles]
    return (
        f"Columns read: {column.listed(read, 30)}. Not read: {column.listed(unread, 30) or 'none'}."
    )


def _cautions(found: TableFits) -> Iterator[str]:
    for fit in found.leading.values() if found.test else ():
        if fit.smallest_p > 2 * found.hypothesis.tail:
            yield (
                "The permutation test can never reject with these clusters: its smallest "
                f"possible p is {fit.smallest_p:.3g}."
            )
        if fit.p_mcse > 0:
            yield f"The permutation p is from random allocations, with MCSE {fit.p_mcse:.2g}."


def _frailties(found: TableFits) -> Iterator[str]:
    for method, fit in found.leading.items():
        if method.frailty and not isnan(fit.variance):
            yield (
                f"{method.label}: the variance is {number(fit.variance, 4)} (95% profile "
                f"interval {interval(*found.frailties[method].variance_interval, 4)})."
            )
