"""`fit`'s answer in words: the deciding test, or that there is none, and what was read."""

from collections.abc import Iterator, Mapping, Sequence
from math import isnan
from typing import Any

import numpy as np

from ....analytic.trial import Hypothesis
from ....simulator.fits.catalogue import COX, COX_CORRECTED, Method
from ....simulator.fits.follow_up import DEATH, EVENT
from ...answers.rules.conclusion import conclusion_in_words, level_of_interval
from ...answers.rules.deciding_test import are_few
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
    table: FitData, hypothesis: Hypothesis, rows: Rows, test: Method | None, terms: Sequence[str]
) -> tuple[Finding, ...]:
    """`terms` say which covariates have no estimate."""
    return by_role(
        _first(table, hypothesis, rows, test),
        caution=(
            *_warnings(table),
            *terms,
            *table.remarks,
            *(_cautions(table, hypothesis, rows, test) if test else ()),
        ),
        detail=(
            *_adjusted(table, hypothesis, rows, test),
            counts(table),
            _columns(table),
            *_frailties(rows),
        ),
    )


def first_page(
    table: FitData, hypothesis: Hypothesis, rows: Rows, test: Method | None, figure: str | None
) -> Summary:
    control, intervention = table.arm_labels
    arms = f"The intervention is the arm “{intervention}”, and the control is “{control}”."
    return Summary(
        (counts(table), arms),
        "Does the rate of events differ between the arms?",
        (_first(table, hypothesis, rows, test), *_adjusted(table, hypothesis, rows, test)),
        rests_on=(*table.remarks, _ASSUMED),
        figure=figure,
        warnings=_warnings(table),
    )


def _first(table: FitData, hypothesis: Hypothesis, rows: Rows, test: Method | None) -> str:
    doubts = len(table.warnings)
    hedge = f"Settle the warning{'s' if doubts > 1 else ''} about the data before you rely on this."
    return paragraph(_headline(table, hypothesis, rows, test), hedge if doubts else "")


def _warnings(table: FitData) -> tuple[str, ...]:
    return tuple(f"Warning: {warning}" for warning in table.warnings)


def estimator(table: FitData, rows: Rows, test: Method | None) -> Method | None:
    """The method whose ratio and interval stand beside the deciding test."""
    if test is None or not isnan(rows[test]["se"]):
        return test
    fair = (m for m in rows if m.allows_for_clusters or not table.correlated)
    usual = COX_CORRECTED if table.correlated else COX
    return next((m for m in (usual, *fair) if m in rows and not isnan(rows[m]["se"])), None)


def _headline(table: FitData, hypothesis: Hypothesis, rows: Rows, test: Method | None) -> str:
    if test is None:
        return paragraph(
            "There is no valid test: an arm has only one cluster, so its effect cannot be told "
            "from that cluster's own.",
            "No p-value or interval in the table can be relied on.",
            "If that arm's people were in no cluster, leave their cluster blank.",
        )
    row = rows[test]
    if isnan(row["p"]):
        cause = FAILURE_CAUSES[row["status"]]
        return f"There is no valid test: {test.phrase} decides, and has no result because {cause}."
    said = [_verdict(test, row, hypothesis)]
    if table.correlated and not (test.allows_for_clusters or test.digest):
        said.append(
            "It decides because --analyses names it first, but it takes rows as independent, so "
            "its p may be far too small."
        )
    elif _is_uncorrected(table, test):
        said.append(
            f"With only {table.follow_up.clusters} clusters that test rejects too often, and its "
            "interval is too narrow: prefer one with the Mancl-DeRouen correction."
        )
    if method := estimator(table, rows, test):
        source = "" if method == test else f", by {method.phrase}"
        said.append(f"The {_ratio(method, rows[method], hypothesis, source)}.")
        if rows[method]["conclusion"] != row["conclusion"]:
            said.append("The interval is approximate, and where the two differ the test decides.")
    return paragraph(*said)


def _verdict(test: Method, row: Mapping[str, Any], hypothesis: Hypothesis) -> str:
    two_sided = len(hypothesis.directions) == 2
    p = p_in_words(row["p"]) if two_sided else f"one-sided {p_in_words(row['p_one_sided'])}"
    if two_sided and not hypothesis.event:  # nothing says which way is good
        found = "no clear difference" if row["conclusion"] == "none" else "a difference"
        return f"{capitalised(test.phrase)} finds {found} between the arms ({p})."
    margin = f", against a margin of {hypothesis.margin:g}" if hypothesis.margin else ""
    shows = conclusion_in_words(row["conclusion"], hypothesis)
    undeclared = "" if hypothesis.event else ", taking the event as bad"
    return f"By {test.phrase}, the trial {shows}{margin} ({p}){undeclared}."


def _ratio(method: Method, row: Mapping[str, Any], hypothesis: Hypothesis, more: str) -> str:
    return (
        f"{'rate' if method.of_rates else 'hazard'} ratio is {number(row['hazard_ratio'], 3)} "
        f"({level_of_interval(hypothesis)} {interval(row['low'], row['high'], 3)}{more})"
    )


def _adjusted(
    table: FitData, hypothesis: Hypothesis, rows: Rows, test: Method | None
) -> Iterator[str]:
    fitted = [m for m in rows if m.adjusted and not isnan(rows[m]["se"])]
    fair = [m for m in fitted if m.allows_for_clusters or not table.correlated]
    if test and fair and not test.adjusted:
        ratio = _ratio(fair[0], rows[fair[0]], hypothesis, f", by {fair[0].phrase}")
        narrow = (
            "With so few clusters that interval is too narrow." if _has_few_clusters(table) else ""
        )
        yield paragraph(f"With the covariates, the {ratio}.", narrow)


def _has_few_clusters(table: FitData) -> bool:
    data = table.follow_up
    strata = 1 if data.stratum is None else int(data.stratum.max()) + 1
    return table.correlated and are_few(data.clusters, strata)


def _is_uncorrected(table: FitData, method: Method) -> bool:
    return method.variance == "sandwich" and _has_few_clusters(table)


def counts(table: FitData) -> str:
    data = table.follow_up
    people = data.time.size if data.person is None else np.unique(data.person).size
    events, deaths = (int(np.sum(data.status == code)) for code in (EVENT, DEATH))
    who = count_of(people, "person", "people")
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


def _columns(table: FitData) -> str:
    control, intervention = map(column.shown, table.arm_labels)
    words = {"arm": f"arm ({intervention} against the control, {control})"}
    read = [
        f"{name} as {listed(words.get(role, role) for role in roles)}"
        for name, roles in table.uses.items()
        if roles
    ]
    unread = [name for name, roles in table.uses.items() if not roles]
    return (
        f"Columns read: {column.listed(read, 30)}. Not read: {column.listed(unread, 30) or 'none'}."
    )


def _cautions(table: FitData, hypothesis: Hypothesis, rows: Rows, test: Method) -> Iterator[str]:
    if any(_is_uncorrected(table, method) for method in rows if method != test):
        yield (
            f"With only {table.follow_up.clusters} clusters the cluster-robust tests that have no "
            "correction reject too often, and their intervals are too narrow."
        )
    data = table.follow_up
    fewer, more = sorted(np.unique(data.cluster[data.arm == arm]).size for arm in (0, 1))
    if table.correlated and 2 * fewer < more and are_few(2 * fewer):
        yield (
            f"One arm has only {fewer} clusters, against {more:,}. The tests take their degrees of "
            "freedom from both arms together, so even the corrected ones may reject too often."
        )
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
