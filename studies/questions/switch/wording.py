"""The findings on switching rules, in words for a board."""

from collections.abc import Iterator

import pandas as pd

from ....analytic.trial import Hypothesis
from ....simulator.monte_carlo import Measured
from ...answers.rules.deciding_test import too_liberal
from ...answers.words.wording import paragraph, side_in_words
from ...inputs.scenario import Scenario
from ...output.findings import Finding, Technical, by_role
from ...output.numbers import percent, rate_in_words
from ...output.spans import moment

_ERRORS = ("false_benefit", "false_harm")


def _excessive(rows: pd.DataFrame, tail: float) -> pd.DataFrame:
    """Which false findings are clearly too common."""
    n = rows["n"].iloc[0]
    return rows[list(_ERRORS)].map(lambda rate: too_liberal(Measured(rate, n=n), tail))


def sound_rules(rows: pd.DataFrame, tail: float) -> list[str]:
    broken = set(rows["rule"][_excessive(rows, tail).any(axis=1)])
    return [rule for rule in rows["rule"].unique() if rule not in broken]


def false_findings(hypothesis: Hypothesis) -> dict[str, str]:
    """What each column of errors counts."""
    sides = hypothesis.benefit, -hypothesis.benefit
    return {key: side_in_words(hypothesis, s) for key, s in zip(_ERRORS, sides, strict=True)}


def findings(
    rows: pd.DataFrame,
    labels: dict[str, str],
    hypothesis: Hypothesis,
    has_effect: bool,
    threshold: str,
) -> tuple[Finding, ...]:
    tail, errors = hypothesis.tail, false_findings(hypothesis)
    sound, allowed = sound_rules(rows, tail), percent(tail)
    if sound == ["always"]:
        answer = paragraph(
            "Choose the revised definition in advance.",
            f"It is the only rule here that holds false findings near {allowed} in each direction "
            "at every true B.",
        )
    elif sound:
        names = ", ".join(f"“{labels[rule]}”" for rule in sound)
        answer = paragraph(
            f"These rules show no clear excess over {allowed} in false findings either way: "
            f"{names}.",
            "That holds only for the values of B tried, and few replicates can hide an excess.",
        )
    else:
        answer = paragraph(
            f"No rule holds false findings near {allowed} each way, not even always switching.",
            Technical("Check the test's own type I error with `ascertain validate`."),
        )
    excessive, cautions = _excessive(rows, tail), []
    for rule, label in labels.items():
        own = rows[rows["rule"] == rule]
        worst = [
            _worst(own, e, side) for e, side in errors.items() if excessive[e][own.index].any()
        ]
        if worst:
            cautions.append(f"With no true effect, “{label}” finds {', and '.join(worst)}.")
    price = _price_of_revising(rows) if has_effect else ""
    return by_role(answer, caution=cautions, detail=(price, threshold))


def _worst(rows: pd.DataFrame, error: str, side: str) -> str:
    row = rows.iloc[int(rows[error].argmax())]
    rate = rate_in_words(row[error], row[f"{error}_mcse"])
    return f"{side} in {rate} of trials at B = {row['B']:.4g}"


def _price_of_revising(rows: pd.DataFrame) -> str:
    least_bias = rows["B"].iloc[int((rows["B"] - 1).abs().argmin())]
    by_rule = rows[rows["B"] == least_bias].set_index("rule")
    always, never = (
        rate_in_words(row["power"], row["power_mcse"])
        for row in by_rule.loc[["always", "never"]].to_dict("records")
    )
    return (
        f"At B = {least_bias:.4g}, always switching has a power of {always}, against {never} for "
        "never switching. `ascertain size` finds the size that each definition needs."
    )


def cautions(
    scenario: Scenario, snapshots: pd.DataFrame, month: float, undecided: dict[str, int]
) -> Iterator[str]:
    total = len(snapshots)
    if any(undecided.values()):
        yield (
            f"Of {total:,} snapshots, {undecided['B']:,} gave no estimate of B and "
            f"{undecided['projected_power']:,} no projected power. The rules that need these "
            "then keep the protocol definition. A later --month has more events."
        )
    if closed := int((snapshots["month_1"] < month).sum()):
        yield (
            f"{closed:,} of {total:,} trials closed before {moment(month)}. Their rules saw the "
            "data at the close."
        )
    if scenario.estimates.hazard_ratio == 1:
        yield (
            "trial.hazard_ratio is 1, so switching never adds projected power. False findings "
            "are always simulated at H = 1: leave the hazard ratio as planned."
        )
    if scenario.estimates.stratum_B:
        yield "Strata with a B of their own keep it, whatever the true B in the table."
    if scenario.settings.looks:
        yield "These figures ignore [looks]: every trial runs to its close."
