"""What each outcome shows, and what the reader must know to trust it."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import ndtr

from ....analytic.trial import DOWN, Hypothesis
from ....simulator.fits.follow_up import Fit, Status
from ...answers.rules.conclusion import (
    TEST_DECIDES,
    Conclusion,
    conclusion_in_words,
    conclusion_of,
    level_of_interval,
    one_sided_p,
    taken_as_bad,
    undeclared_event,
)
from ...answers.rules.deciding_test import named_test_warning
from ...answers.rules.looks_taken import AfterLooks
from ...answers.words.fitted import FAILURE_CAUSES, covariate_notices, ratio_of
from ...answers.words.ways import WaysShown
from ...answers.words.wording import capitalised, level_in_words, listed, paragraph, stated
from ...output.numbers import DASH, number, p_in_words, p_value, with_interval
from ...output.spans import calendar_unit, moment, span, unit_of_rates
from .effects import AnalysisPlan, OutcomeEffect

_FEW_EVENTS = 10


def ratio_in_words(fit: Fit, hypothesis: Hypothesis) -> str:
    return with_interval(*ratio_of(fit, hypothesis), 2, f"{level_of_interval(hypothesis)} ")


def ratio_name(plan: AnalysisPlan) -> str:
    return "rate ratio" if plan.estimator.of_rates else "hazard ratio"


def outcome_finding(plan: AnalysisPlan, effect: OutcomeEffect, role: str, but: str = "") -> str:
    """`role` follows the outcome's name, as ", the primary outcome" does; `but`, the verdict."""
    hypothesis, found = plan.hypothesis, effect.conclusion
    if found == "withheld":
        return each_way(plan, [effect]).no_verdict(effect.outcome.name, _by(plan, effect) + role)
    tested, estimate = effect.fits[plan.test.name], effect.fits[plan.estimator.name]
    named = len(plan.tables.outcomes) > 1 or effect.outcome.label
    subject = f"By {effect.outcome.phrase}{role}, the trial" if named else "The trial"
    if found == "failed":
        return f"{subject} gives no result, because {FAILURE_CAUSES[tested.status.name.lower()]}."
    allowed, plain = effect.after_looks, ratio_in_words(estimate, hypothesis)
    p, ratio, beside = p_of_test(tested, hypothesis), plain, ""
    if allowed:
        beside = f"With no allowance for the looks, the ratio is {plain}, and {p}."
        p = f"{p_of_test(allowed, hypothesis)}, allowing for the earlier looks"
        ratio = with_interval(*allowed.ratio, 2, f"{level_of_interval(hypothesis)} ")
    elif effect.critical is not None:
        needed = p_value(len(hypothesis.directions) * float(ndtr(-effect.critical)))
        p += f", where the monitoring plan needs {needed} or less"
    margin = f", against a margin of {hypothesis.margin:g}" if hypothesis.margin else ""
    within = "clusters" if plan.estimator.within_clusters else "periods"
    agrees = allowed or conclusion_of(estimate, hypothesis) in (found, "failed")
    return paragraph(
        f"{subject}{' so far' if plan.early else ''} {conclusion_in_words(found, hypothesis)} ({p})"
        f"{taken_as_bad(hypothesis)}{but}.",
        stated(f"Within {within}, the {ratio_name(plan)} is {{ratio}}{margin}.", ratio=ratio)
        if plan.in_periods
        else stated(
            f"The {ratio_name(plan)} is {{ratio}}{margin}: {{rates}}.",
            ratio=ratio,
            rates=_rates_in_words(plan, effect),
        ),
        beside,
        "" if agrees else TEST_DECIDES,
    )


def p_of_test(tested: Fit | AfterLooks, hypothesis: Hypothesis) -> str:
    if len(hypothesis.directions) == 2:
        return p_in_words(tested.p)
    return f"one-sided {p_in_words(one_sided_p(tested, hypothesis))}"


def _by_conclusion(effects: Sequence[OutcomeEffect]) -> dict[Conclusion, list[str]]:
    groups: dict[Conclusion, list[str]] = {}
    for effect in effects:
        groups.setdefault(effect.conclusion, []).append(effect.outcome.phrase)
    return groups


def all_in_brief(plan: AnalysisPlan, effects: Sequence[OutcomeEffect], but: str) -> str:
    """With no primary outcome, no one verdict may stand for the trial."""
    verdicts = (
        f"{conclusion_in_words(found, plan.hypothesis)} by {listed(names)}"
        for found, names in _by_conclusion(effects).items()
    )
    return (
        f"With no outcome named primary, the trial{' so far' if plan.early else ''} "
        f"{', and '.join(verdicts)}{taken_as_bad(plan.hypothesis)}{but}."
    )


def others_in_brief(plan: AnalysisPlan, effects: Sequence[OutcomeEffect]) -> str:
    """For the first page, whose figure has their ratios."""
    return paragraph(
        *(
            f"By {listed(names)}, it {conclusion_in_words(found, plan.hypothesis)}."
            for found, names in _by_conclusion(effects).items()
        )
    )


def _rates_in_words(plan: AnalysisPlan, effect: OutcomeEffect) -> str:
    people, of_rates = plan.tables.people, plan.estimator.of_rates
    years = np.bincount(people.arm, people.follow_up, 2) / 12 if of_rates else effect.years_at_risk
    if not years.all():
        return DASH
    unit = unit_of_rates(people.follow_up.max())
    control, treated = (
        100 * (effect.every if of_rates else effect.first) / (12 * years / unit.months)
    )
    digits = 1 if max(control, treated) >= 1 else 3
    events = "first events" if plan.recurrent and not of_rates else "events"
    return (
        f"{number(treated, digits)} {events} per 100 person-{unit.name}s with the "
        f"intervention, against {number(control, digits)} in control"
    )


def further_findings(plan: AnalysisPlan, effects: Sequence[OutcomeEffect]) -> Iterator[str]:
    """The rate ratios and the adjusted ratios, unless they have led."""
    strata = ["the strata"] * bool(plan.tables.stratum_names)
    terms = dict.fromkeys(name.partition("=")[0] for name in plan.tables.covariate_names)
    for method, opening in (
        (plan.rate, "Counting every event, and not only the first, the rate ratio is"),
        (plan.adjusted, f"Allowing for {listed([*strata, *terms] or [''])}, the hazard ratio is"),
    ):
        if method is None or method == plan.estimator or method not in plan.methods:
            continue
        ratios = [
            ratio_in_words(e.fits[method.name], plan.hypothesis) + _by(plan, e)
            for e in effects
            if e.fits[method.name].status is Status.OK and e.conclusion != "withheld"
        ]
        if ratios:
            yield f"{opening} {listed(ratios)}."


def precision_finding(plan: AnalysisPlan, effect: OutcomeEffect) -> str:
    """Once the data are in, the interval says whether there were enough, and no power does."""
    hypothesis, planned = plan.hypothesis, plan.tables.design.hazard_ratio
    plain = ratio_of(effect.fits[plan.estimator.name], hypothesis)
    _, low, high = effect.after_looks.ratio if effect.after_looks else plain
    found, name = effect.conclusion, f"{ratio_name(plan)} of {planned:.3g}"
    by = _by(plan, effect)
    if found in ("failed", "withheld") or np.isnan(low):
        return ""
    if found != "none":
        return f"Yes: there were enough events for a clear answer{by}."
    if (low > planned) if hypothesis.direction == DOWN else (high < planned):
        return paragraph(
            f"Yes: the interval{by} rules out the {name} that the trial was planned for.",
            "Bias could still hide a true effect of that size."
            if {2, 3} & set(effect.outcome.categories) == {2}
            else "",
        )
    doubt, claim = f"the planned {name} is neither shown nor ruled out", "has no effect"
    if hypothesis.is_non_inferiority:
        doubt = f"harm as great as the margin is not ruled out, but nor is the planned {name}"
        claim = "is worse"
    return paragraph(
        "Not yet." if plan.early else "No.",
        f"The result{by} is inconclusive: {doubt}. It is not "
        f"evidence that the intervention {claim}.",
    )


def deciding_finding(plan: AnalysisPlan) -> str:
    return f"{capitalised(plan.test.phrase)} decides, {level_in_words(plan.hypothesis)}."


def several_outcomes(primary_named: bool) -> str:
    return (
        f"Only the {'primary outcome' if primary_named else 'outcome named primary in advance'} "
        "is a formal test of the intervention."
    )


def each_way(plan: AnalysisPlan, effects: Sequence[OutcomeEffect]) -> WaysShown:
    return WaysShown(plan.tables, {e.outcome.name: e.ways for e in effects}, ratio_name(plan))


def left_out(plan: AnalysisPlan, effect: OutcomeEffect) -> str:
    return each_way(plan, [effect]).left_out(effect.outcome.name, _by(plan, effect))


def _by(plan: AnalysisPlan, effect: OutcomeEffect) -> str:
    return f" by {effect.outcome.phrase}" if len(plan.tables.outcomes) > 1 else ""


def early_warning(plan: AnalysisPlan, effects: Sequence[OutcomeEffect]) -> str:
    if not plan.early:
        return ""
    close = plan.tables.design.duration
    return paragraph(
        f"This is not the final analysis: the data end at {moment(plan.tables.month, close)} of a "
        f"planned {span(close, calendar_unit(close))}.",
        "Its tests make no allowance for looking early, so they are no reason to stop the trial."
        if effects[0].critical is None
        else "",
    )


def cautions(plan: AnalysisPlan, effects: Sequence[OutcomeEffect]) -> Iterator[str]:
    if undeclared := undeclared_event(plan.hypothesis):
        yield undeclared
    for effect in effects:
        for status, cause in FAILURE_CAUSES.items():
            failed = [
                m.label for m in plan.methods if effect.fits[m.name].status.name.lower() == status
            ]
            if failed:
                yield f"No result by {effect.outcome.phrase}, because {cause}: {'; '.join(failed)}."
        if 0 < effect.first.min() < _FEW_EVENTS:
            yield (
                f"By {effect.outcome.phrase}, an arm has fewer than {_FEW_EVENTS} first events, so "
                "the intervals are rough."
            )
        setting = "analysis.covariates in the map file"
        yield from covariate_notices(effect.data, plan.tables.covariate_names, setting=setting)
    if any(effect.critical is not None for effect in effects):
        yield (
            "The verdict allows for the monitoring plan's looks. Figures that do not say so make "
            "no allowance, and a trial that stops early for an effect tends to overstate it."
        )
    if warning := named_test_warning(plan.analysis.design, plan.test):
        yield warning
