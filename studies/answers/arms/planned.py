"""The powers of several arms' contrasts in words, and what else a planner must know of them."""

from math import isnan

from ...inputs.scenario.contrasts import ALL, ANY
from ...output.numbers import rate_in_words
from ..comparison.outlook import Outlook
from ..comparison.within_clusters import Remarks, within_clusters
from ..words.arms import ADJUSTMENTS
from ..words.wording import SOURCES, listed, null_in_words, paragraph, power_named
from .interaction import interaction_findings, interaction_table
from .outlook import ArmsOutlook


def remarks_on(outlook: Outlook) -> Remarks:
    """On several arms or on periods. Two parallel arms call for none."""
    if not isinstance(outlook, ArmsOutlook):
        return within_clusters(outlook)
    design, error, cautions, tables = outlook.design, _error_in_words(outlook), [], {}
    if design.multiplicity == "none" and len(design.contrasts) > 1:
        cautions, error = ["Each comparison is tested at the whole of alpha.", error], ""
    if design.is_factorial:
        tables["interaction"] = interaction_table(outlook)
        cautions += interaction_findings(tables["interaction"])
    return Remarks(paragraph(*cautions), error, tables)


def powers_in_words(outlook: ArmsOutlook, source: str = "") -> str:
    """Of the contrasts that have an effect: each one's, and theirs together."""
    design, real = outlook.design, outlook.with_effect

    def power(name: str) -> str:
        return rate_in_words(*outlook.power(name, outlook.best_model)[:2])

    one_way = set(outlook.sides.tolist()) <= {0, design.hypothesis.direction}
    named = power_named(design.hypothesis) if one_way else "power to find the planned effect"
    each = listed(f"{power(name)} for {name}" for name in real)
    every = "all" if real[2:] else "both"
    return paragraph(
        f"With {ADJUSTMENTS[design.multiplicity]}, the {named} is {each}{source and ', '}{source}.",
        f"It is {power(ANY)} for at least one, and {power(ALL)} for {every}." if real[1:] else "",
        f"No effect is planned for {listed(idle)}."
        if (idle := [name for name in outlook.contrasts if name not in real])
        else "",
    )


def _error_in_words(outlook: ArmsOutlook) -> str:
    model, null = outlook.best_model or "approximate", null_in_words(outlook.design.hypothesis)
    if isnan((error := outlook.rates[ANY, model][1].power).value):
        return ""
    chance = f"{rate_in_words(*error[:2])} {SOURCES[model]}"
    return f"In trials {null}, the chance of any rejection is {chance}."
