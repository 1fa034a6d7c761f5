"""`fit`'s answer in words: the deciding test, or that there is none, and what was read."""

from collections.abc import Iterator, Mapping, Sequence
from math import isnan
from typing import Any

import numpy as np

from ....analytic.trial import UP, Design, Hypothesis
from ....simulator.fits.catalogue import Method
from ....simulator.fits.follow_up import DEATH, EVENT
from ...answers.rules.conclusion import conclusion_in_words, level_of_interval, side_of
from ...answers.rules.deciding_test import named_test_warning, usual_estimator
from ...answers.words.fitted import FAILURE_CAUSES
from ...answers.words.wording import capitalised, listed, paragraph
from ...inputs.fit.data import FitData
from ...inputs.tables import column
from ...output.findings import Finding, by_role
from ...output.numbers import count_of, interval, number, p_in_words
from ...output.result import Summary

Rows = Mapping[Method, Mapping[str, Any]]
_ASSUMED = (
    "One ratio describes the whole of follow-up only if the effect is steady over time. People "
    "whose follow-up ended early are taken to be like those who stayed."
)


def findings(
    table: FitData, design: Design, rows: Rows, test: Method | None, terms: Sequence[str]
) -> tuple[Finding, ...]:
    """`terms` say which covariates have no estimate."""
    return by_role(
        _headline(table, design, rows, test),
        caution=(
            *terms,
            *table.remarks,
            *(_cautions(design.hypothesis, rows) if test else ()),
        ),
        detail=(
            *_adjusted(design, rows, test),
            counts(table),
            columns_in_words(table),
            *_frailties(rows),
        ),
    )


def first_page(
    table: FitData, design: Design, rows: Rows, test: Method | None, figure: str | None
) -> Summary:
    control, intervention = table.arm_labels
    arms = f"The intervention is the arm “{intervention}”, and the control is “{control}”."
    return Summary(
        (counts(table), arms),
        "Does the rate of events differ between the arms?",
        (_headline(table, design, rows, test), *_adjusted(design, rows, test)),
        rests_on=(*table.remarks, _ASSUMED),
        figure=figure,
    )


def estimator(design: Design, rows: Rows, test: Method | None) -> Method | None:
    """The method whose ratio and interval stand beside the deciding test."""
    if test is None or not isnan(rows[test]["se"]):
        return test
    fair = (m for m in rows if m.allows_for_clusters or not design.clusters.clustered)
    usual = usual_estimator(design)
    return next((m for m in (usual, *fair) if m in rows and not isnan(rows[m]["se"])), None)


def _headline(table: FitData, design: Design, rows: Rows, test: Method | None) -> str:
    if test is None:
        return paragraph(
            "There is no valid test: an arm has only one cluster, so its effect cannot be told "
            "from that cluster's own.",
            "No p-value or interval can be relied on.",
            "If that arm's people were in no cluster, leave their cluster blank.",
        )
    row, hypothesis = rows[test], design.hypothesis
    if isnan(row["p"]):
        cause = FAILURE_CAUSES[row["status"]]
        return f"There is no valid test: {test.phrase} decides, and has no result because {cause}."
    said = [_verdict(test, row, hypothesis), named_test_warning(design, test)]
    if method := estimator(design, rows, test):
        source = "" if method == test else f", by {method.phrase}"
        said.append(f"The {_ratio(method, rows[method], hypothesis, source)}.")
        if rows[method]["conclusion"] != row["conclusion"]:
            said.append("The interval is approximate, and where the two differ the test decides.")
    return paragraph(*said)


def _verdict(test: Method, row: Mapping[str, Any], hypothesis: Hypothesis) -> str:
    two_sided = len(hypothesis.directions) == 2
    p = p_in_words(row["p"]) if two_sided else f"one-sided {p_in_words(row['p_one_sided'])}"
    if two_sided and not hypothesis.event:  # nothing says which way is good
        if row["conclusion"] == "none":
            return f"{capitalised(test.phrase)} finds no clear difference between the arms ({p})."
        way = "higher" if side_of(row["conclusion"], hypothesis) == UP else "lower"
        return (
            f"{capitalised(test.phrase)} finds a difference between the arms ({p}): the rate of "
            f"events is {way} with the intervention."
        )
    margin = f", against a margin of {hypothesis.margin:g}" if hypothesis.margin else ""
    shows = conclusion_in_words(row["conclusion"], hypothesis)
    undeclared = "" if hypothesis.event else ", taking the event as bad"
    return f"By {test.phrase}, the trial {shows}{margin} ({p}){undeclared}."


def _ratio(method: Method, row: Mapping[str, Any], hypothesis: Hypothesis, more: str) -> str:
    return (
        f"{'rate' if method.of_rates else 'hazard'} ratio is {number(row['hazard_ratio'], 3)} "
        f"({level_of_interval(hypothesis)} {interval(row['low'], row['high'], 3)}{more})"
    )


def _adjusted(design: Design, rows: Rows, test: Method | None) -> Iterator[str]:
    """For a deciding test that was named, and leaves the covariates out."""
    fair = [
        m for m, row in rows.items() if m.adjusted and row["allows_for_design"] and row["se"] > 0
    ]
    if test and fair and design.clusters.covariate_names and not test.adjusted:
        ratio = _ratio(fair[0], rows[fair[0]], design.hypothesis, f", by {fair[0].phrase}")
        yield f"With the covariates, the {ratio}."


def counts(table: FitData) -> str:
    data = table.follow_up
    people = data.time.size if data.person is None else np.unique(data.person).size
    events, deaths = (int(np.sum(data.status == code)) for code in (EVENT, DEATH))
    who = count_of(people, "person", "people")
    if table.counted:
        within = f" in {data.clusters:,} clusters" if table.column("cluster") else ""
        return f"{who}{within}, with {count_of(events, 'event')}, which were given as counts."
    if data.start is not None:
        who = (
            f"{data.time.size:,} intervals at risk{f' of {who}' if data.person is not None else ''}"
        )
    return paragraph(
        f"{who}{f' in {data.clusters:,} clusters' if table.column('cluster') else ''}, with "
        f"{count_of(events, 'event')} and {count_of(deaths, 'death')}.",
        "Each person is a cluster." if table.has_clusters and not table.column("cluster") else "",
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


def _cautions(hypothesis: Hypothesis, rows: Rows) -> Iterator[str]:
    for row in rows.values():
        if row["smallest_p"] > 2 * hypothesis.tail:
            yield (
                "The permutation test can never reject with these clusters: its smallest "
                f"possible p is {row['smallest_p']:.3g}."
            )
        if row["p_mcse"] > 0:
            yield f"The permutation p is from random allocations, with MCSE {row['p_mcse']:.2g}."


def _frailties(rows: Rows) -> Iterator[str]:
    for method, row in rows.items():
        if method.frailty and not isnan(row["variance"]):
            yield (
                f"{method.label}: the variance is {number(row['variance'], 4)} (95% profile "
                f"interval {interval(row['variance_low'], row['variance_high'], 4)})."
            )
