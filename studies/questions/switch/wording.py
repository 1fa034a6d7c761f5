"""The findings on switching rules, in words for a board."""

from collections.abc import Iterator

import pandas as pd

from ...answers.by_name.single_test import clearly_above
from ...inputs.scenario import Scenario
from ...output.numbers import number, percent

_ERRORS = ("false_benefit", "false_harm")


def _excessive(rows: pd.DataFrame, alpha: float) -> pd.DataFrame:
    """Which false findings are clearly more common than half of alpha."""
    return rows[list(_ERRORS)] > clearly_above(alpha / 2, rows["n"].iloc[0])


def sound_rules(rows: pd.DataFrame, alpha: float) -> list[str]:
    broken = set(rows["rule"][_excessive(rows, alpha).any(axis=1)])
    return [rule for rule in rows["rule"].unique() if rule not in broken]


def findings(
    rows: pd.DataFrame, labels: dict[str, str], alpha: float, has_effect: bool
) -> Iterator[str]:
    sound, tail = sound_rules(rows, alpha), percent(alpha / 2)
    if sound == ["always"]:
        yield (
            "Choose the revised definition in advance. It is the only rule here that holds false "
            f"benefit and false harm near {tail} each at every true B."
        )
    elif sound:
        yield (
            f"These rules show no clear excess over {tail} in false benefit or false harm: "
            f"{_listed(sound, labels)}. That holds only for the values of B tried, and few "
            "replicates can hide an excess."
        )
    else:
        yield (
            f"No rule holds false benefit and false harm near {tail}, not even always switching. "
            "Check the test's own type I error with `ascertain validate`."
        )
    excessive = _excessive(rows, alpha)
    for rule, label in labels.items():
        own = rows[rows["rule"] == rule]
        worst = [_worst(own, error) for error in _ERRORS if excessive[error][own.index].any()]
        if worst:
            yield f"With no true effect, “{label}” finds {', and '.join(worst)}."
    if has_effect:
        yield _price_of_revising(rows)


def _listed(rules: list[str], labels: dict[str, str]) -> str:
    return ", ".join(f"“{labels[rule]}”" for rule in rules)


def _worst(rows: pd.DataFrame, error: str) -> str:
    row = rows.iloc[int(rows[error].argmax())]
    return (
        f"{error.removeprefix('false_')} in {percent(row[error])} of trials at B = {row['B']:.4g} "
        f"(MCSE {number(100 * row[f'{error}_mcse'], 1)})"
    )


def _price_of_revising(rows: pd.DataFrame) -> str:
    least_bias = rows["B"].iloc[int((rows["B"] - 1).abs().argmin())]
    by_rule = rows[rows["B"] == least_bias].set_index("rule")
    always, never = (
        f"{percent(row['power'])} (MCSE {number(100 * row['power_mcse'], 1)})"
        for row in by_rule.loc[["always", "never"]].to_dict("records")
    )
    return (
        f"At B = {least_bias:.4g}, always switching has a power of {always}, against {never} for "
        "never switching. `ascertain size` finds the size that each definition needs."
    )


def cautions(
    scenario: Scenario, tables: list[pd.DataFrame], month: float, undecided: dict[str, int]
) -> Iterator[str]:
    total = sum(map(len, tables))
    if any(undecided.values()):
        yield (
            f"Of {total:,} snapshots, {undecided['B']:,} gave no estimate of B and "
            f"{undecided['projected_power']:,} no projected power. The rules that need these "
            "then keep the protocol definition. A later --month has more events."
        )
    if closed := sum(int((table["month_1"] < month).sum()) for table in tables):
        yield (
            f"{closed:,} of {total:,} trials closed before month {month:g}. Their rules saw the "
            "data at the close."
        )
    if scenario.estimates.hazard_ratio == 1:
        yield (
            "trial.hazard_ratio is 1, so switching never adds projected power. False benefit and "
            "harm are always simulated at H = 1: leave the hazard ratio as planned."
        )
    if scenario.estimates.stratum_B:
        yield "Strata with a B of their own keep it, whatever the true B in the table."
    if scenario.settings.looks:
        yield "These figures ignore [looks]: every trial runs to its close."
