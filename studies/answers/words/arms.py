"""Several arms and their contrasts, in words."""

from collections.abc import Sequence

import numpy as np

from ....analytic.absolute import planned_risks
from ....analytic.contrasts import pair_trial
from ....analytic.trial import Contrast, Design, Trial
from ...output.numbers import count_of, percent
from ...output.spans import span
from .wording import listed, paragraph

ADJUSTMENTS = {
    "dunnett": "Dunnett's adjustment",
    "holm": "Holm's adjustment",
    "none": "no adjustment for multiplicity",
}


def counts_by_arm(arms: Sequence[str], counts: Sequence[int], noun: str, more: str = "") -> str:
    """Always says whether a count is for one arm or for all."""
    if len(set(counts)) == 1:
        return f"{count_of(counts[0], noun)} an arm ({sum(counts):,} in all{more})"
    within = "in " if len(arms) > 2 else ""
    each = listed(f"{count:,} {within}{arm}" for arm, count in zip(arms, counts, strict=True))
    return f"{count_of(sum(counts), noun)} in all ({each}{more})"


def sample_by_arm(design: Design) -> str:
    arms, clusters = design.schedule.arms, design.clusters
    people = counts_by_arm(arms, clusters.people_by_arm, "participant")
    if not clusters.clustered:
        return people
    return f"{counts_by_arm(arms, np.bincount(clusters.arm).tolist(), 'cluster')}, with {people}"


def arms_in_words(design: Design) -> str:
    """Follows "in" or "to"."""
    return f"{len(arms := design.schedule.arms)} arms ({listed(arms)})"


def ratios_by_arm(design: Design) -> str:
    """Follows "a hazard ratio of"."""
    arms = zip(design.schedule.arms[1:], design.planned_ratios[1:], strict=True)
    return f"{listed(f'{ratio:g} for {arm}' for arm, ratio in arms)} against the control"


def risks_by_arm(trial: Trial) -> str:
    arms = trial.design.schedule.arms
    pairs = (pair_trial(trial, arm, 0) for arm in range(1, len(arms)))
    risks = [planned_risks(pair, trial.design.main_outcome) for pair in pairs]
    digits = 1 if min(risk.intervention for risk in risks) > 0.01 else 3
    each = (
        f"{percent(r.intervention, digits)} in {a}" for a, r in zip(arms[1:], risks, strict=True)
    )
    return (
        f"The risk of the event within {span(risks[0].months)} is "
        f"{percent(risks[0].control, digits)} in the control arm, {listed(each)}."
    )


def compared_in_words(contrast: Contrast) -> str:
    arms = f"{listed(contrast.treated)} against {listed(contrast.reference)}"
    return arms if contrast.treated == (contrast.name,) else f"{contrast.name} ({arms})"


def contrasts_in_words(design: Design) -> str:
    contrasts, adjusted = design.contrasts, design.multiplicity != "none"
    return paragraph(
        f"The {'comparisons are' if contrasts[1:] else 'comparison is'} "
        f"{listed(map(compared_in_words, contrasts))}.",
        "A main effect is stratified by its pairs of arms." if design.is_factorial else "",
        f"{ADJUSTMENTS[design.multiplicity]} holds the chance of any false finding to "
        f"{100 * design.hypothesis.level:g}%."
        if adjusted
        else "There is no adjustment for multiplicity.",
    )
