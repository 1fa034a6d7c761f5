"""The results as a paragraph to paste into the trial's paper."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from ...answers.rules.conclusion import conclusion_in_words, level_of_interval, taken_as_bad
from ...answers.words.absolute import AbsoluteShown
from ...answers.words.deaths import DeathsShown
from ...answers.words.description import event_name, span_on_average
from ...answers.words.wording import listed, paragraph, stated
from ...output.closed import closed_text
from ...output.findings import by_role
from ...output.numbers import count_of, with_interval
from ...output.result import Result, Table
from ...output.spans import span
from .effects import AnalysisPlan, OutcomeEffect
from .findings import p_of_test, ratio_in_words, ratio_name


def effects_in_words(
    plan: AnalysisPlan,
    effects: Sequence[OutcomeEffect],
    absolute: AbsoluteShown | None,
    deaths: DeathsShown,
    cautions: tuple[str, ...],
) -> str | None:
    """The paragraph's middle. There is none until there is a final verdict."""
    effect, *others = effects
    if plan.early or effect.conclusion in ("failed", "withheld"):
        return None
    # A number needed to treat would claim an effect, which more deaths alone can seem to give.
    needed = effect.conclusion != "none" and not deaths.finding()
    return paragraph(
        *_effect(plan, effect, deaths),
        *(absolute.sentences(effect.outcome.name, with_number_needed=needed) if absolute else ()),
        *(
            f"By {other.outcome.phrase}, the {ratio_name(plan)} was {_ratio(plan, other)}."
            for other in others
            if other.conclusion not in ("failed", "withheld")
        ),
        deaths.in_words(),
        *cautions,
    )


def with_results(result: Result, plan: AnalysisPlan) -> Result:
    """Sets the flow before `details["results"]`, and the ICC after, as their tables have them."""
    if not (effects := result.details["results"]):
        return result
    flow = result.tables["flow"].rows.set_index("arm")
    text = paragraph(*_followed(plan, flow), str(effects), _icc(result.tables.get("clustering")))
    said = (*result.said, *by_role(excerpt=f"For the paper: {text}"))
    return replace(result, said=said, details={**result.details, "results": text})


def _followed(plan: AnalysisPlan, flow: pd.DataFrame) -> Iterator[str]:
    def sample(arm: str) -> str:
        within = f" in {count_of(flow['clusters'][arm], 'cluster')}" if plan.clustered else ""
        return count_of(flow["analysed"][arm], "participant") + within

    schedule = plan.tables.design.schedule
    yield (
        f"We analysed {sample('all')}, allocated to {len(schedule.sequences)} sequences of "
        f"{schedule.periods} periods."
        if plan.in_periods
        else f"We analysed {sample('intervention')} allocated to the intervention, and "
        f"{sample('control')} allocated to control."
    )
    if excluded := flow["excluded"].sum():
        yield f"The analysis leaves out {count_of(excluded, 'other')} in the trial's records."
    yield (
        f"Mean follow-up was {span_on_average(plan.tables.people.follow_up)}"
        f"{'' if plan.recurrent else ', ending at the event'}."
    )
    lost = flow["withdrew"] + flow["last_seen_early"]
    if lost.any() and plan.in_periods:
        yield f"Before any event, {lost['all']:,} withdrew or could not be followed."
    elif lost.any():
        yield (
            f"Before any event, {count_of(lost['intervention'], 'participant')} withdrew or "
            f"could not be followed with the intervention, and {lost['control']:,} in control."
        )


def _icc(clustering: Table | None) -> str:
    if clustering is None or "icc" not in set(clustering.rows["measure"]):
        return ""
    row = clustering.rows.query("measure == 'icc' and arm == 'both'").iloc[0]
    return stated(
        f"The intracluster correlation of having had the event by {span(row['at'])} was {{icc}}.",
        icc=with_interval(row["estimate"], row["low"], row["high"], 3, "95% interval "),
    )


def _effect(plan: AnalysisPlan, effect: OutcomeEffect, deaths: DeathsShown) -> Iterator[str]:
    hypothesis, design, allowed = plan.hypothesis, plan.tables.design, effect.after_looks
    (control, intervention), name = (
        effect.first.astype(int),
        event_name(design, effect.outcome.name),
    )
    if len(design.outcomes) > 1:
        name = f"an event under {effect.outcome.phrase}"
    yield (
        f"In all, {count_of(control + intervention, 'participant')} had {name}."
        if plan.in_periods  # the conditions' own counts would mix in their lengths and the trend
        else f"With the intervention, {count_of(intervention, 'participant')} had {name}, against "
        f"{control:,} in control."
    )
    ratio = _ratio(plan, effect)
    terms = dict.fromkeys(name.partition("=")[0] for name in plan.tables.covariate_names)
    allows = {
        "clusters": plan.clustered and plan.estimator.allows_for_clusters,
        "periods": plan.in_periods,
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


def _ratio(plan: AnalysisPlan, effect: OutcomeEffect) -> str:
    if allowed := effect.after_looks:
        return with_interval(*allowed.ratio, 2, f"{level_of_interval(plan.hypothesis)} ")
    return ratio_in_words(effect.fits[plan.estimator.name], plan.hypothesis)


def results_file(result: Result) -> dict[str, str]:
    text = result.details.get("results")
    return {"results.txt": closed_text(f"{text}\n")} if text else {}
