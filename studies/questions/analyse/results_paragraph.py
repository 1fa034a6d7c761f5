"""The results as a paragraph to paste into the trial's paper."""

from collections.abc import Iterator

import numpy as np

from ....analytic.snapshot.tables import Ending
from ...answers.rules.conclusion import conclusion_in_words, level_of_interval, taken_as_bad
from ...answers.words.absolute import AbsoluteShown
from ...answers.words.deaths import DeathsShown
from ...answers.words.description import event_name, span_on_average
from ...answers.words.wording import listed, paragraph
from ...output.closed import closed_text
from ...output.numbers import count_of, with_interval
from ...output.result import Result
from .effects import AnalysisPlan, OutcomeEffect
from .findings import p_of_test, ratio_in_words, ratio_name


def results_paragraph(
    plan: AnalysisPlan,
    effect: OutcomeEffect,
    absolute: AbsoluteShown,
    deaths: DeathsShown,
    cautions: tuple[str, ...],
) -> str:
    """Empty until there is a final verdict. One passage, so that a report never thins it out."""
    if plan.early or effect.conclusion in ("failed", "withheld"):
        return ""
    return " ".join(
        paragraph(
            *_followed(plan),
            *_effect(plan, effect, deaths),
            *absolute.sentences(effect.outcome.name),
            deaths.in_words(),
            *cautions,
        ).split()
    )


def _followed(plan: AnalysisPlan) -> Iterator[str]:
    people = plan.tables.people

    def sample(arm: int) -> str:
        own = people.arm == arm
        size = count_of(int(own.sum()), "participant")
        if people.cluster is None:
            return size
        return f"{size} in {count_of(np.unique(people.cluster[own]).size, 'cluster')}"

    yield (
        f"We analysed {sample(1)} allocated to the intervention, and {sample(0)} allocated to "
        f"control. Mean follow-up was {span_on_average(people.follow_up)}"
        f"{'' if plan.recurrent else ', ending at the event'}."
    )
    control, intervention = np.bincount(people.arm[people.ending == Ending.WITHDRAWAL], minlength=2)
    if control or intervention:
        yield f"Withdrawals numbered {intervention:,} and {control:,}, respectively."


def _effect(plan: AnalysisPlan, effect: OutcomeEffect, deaths: DeathsShown) -> Iterator[str]:
    hypothesis, design, allowed = plan.hypothesis, plan.tables.design, effect.after_looks
    (control, intervention), name = (
        effect.first.astype(int),
        event_name(design, effect.outcome.name),
    )
    if len(design.outcomes) > 1:
        name = f"an event under {effect.outcome.phrase}"
    yield (
        f"With the intervention, {count_of(intervention, 'participant')} had {name}, against "
        f"{control:,} in control."
    )
    ratio = ratio_in_words(effect.fits[plan.estimator.name], hypothesis)
    if allowed:
        ratio = with_interval(*allowed.ratio, 2, f"{level_of_interval(hypothesis)} ")
    terms = dict.fromkeys(name.partition("=")[0] for name in plan.tables.covariate_names)
    allows = {
        "clusters": plan.clustered and plan.estimator.allows_for_clusters,
        "strata": bool(plan.tables.stratum_names) and plan.estimator.stratified,
        **dict.fromkeys(terms, plan.estimator.adjusted),
        "the earlier looks": bool(allowed),
    }
    parts = [part for part, used in allows.items() if used]
    allowing = f", allowing for {listed(parts)}," if parts else ""
    margin = f" against a margin of {hypothesis.margin:g}" if hypothesis.margin else ""
    p = p_of_test(allowed or effect.fits[plan.test.name], hypothesis)
    yield f"The {ratio_name(plan)}{allowing} was {ratio}, with {p} by {plan.test.phrase}{margin}."
    shows = conclusion_in_words(effect.conclusion, hypothesis)
    yield f"The trial {shows}{taken_as_bad(hypothesis)}{deaths.excess}."


def results_file(result: Result) -> dict[str, str]:
    text = result.details.get("results")
    return {"results.txt": closed_text(f"{text}\n")} if text else {}
