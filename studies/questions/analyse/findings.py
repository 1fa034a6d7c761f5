"""What each outcome shows, and what the reader must know to trust it."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import ndtr

from ....analytic.snapshot.tables import Adjudication
from ....analytic.trial import DOWN, Hypothesis
from ....simulator.fits.follow_up import Fit, Status
from ...answers.fitted import FAILURE_CAUSES, covariate_notices, ratio_of
from ...answers.trial_outcomes import PENDING_RULE
from ...answers.wording import capitalised, level_in_words, listed, paragraph, stated
from ...output.numbers import DASH, number, p_in_words, p_value, with_interval
from .effects import AnalysisPlan, Conclusion, OutcomeEffect, conclusion_of, one_sided_p

_FEW_CLUSTERS = 40
_FEW_EVENTS = 10


def level_of_interval(hypothesis: Hypothesis) -> str:
    """An interval has two ends even where the test has one side."""
    return f"{100 * (1 - 2 * hypothesis.tail):.4g}% interval"


def ratio_in_words(fit: Fit, hypothesis: Hypothesis) -> str:
    return with_interval(*ratio_of(fit, hypothesis), 2, f"{level_of_interval(hypothesis)} ")


def conclusion_in_words(conclusion: Conclusion, hypothesis: Hypothesis) -> str:
    """Each can follow "the trial" or "it"."""
    if conclusion == "failed":
        return "gives no result"
    if hypothesis.margin:
        return f"{'shows' if conclusion == 'benefit' else 'does not show'} non-inferiority"
    if conclusion != "none":
        return f"shows {'a benefit' if conclusion == 'benefit' else 'harm'}"
    if len(hypothesis.directions) == 2:
        return "shows no clear difference"
    return f"does not show {'a benefit' if hypothesis.direction == DOWN else 'harm'}"


def conclusion(plan: AnalysisPlan, effect: OutcomeEffect) -> Conclusion:
    return conclusion_of(effect.fits[plan.test.name], plan.hypothesis, effect.critical)


def ratio_name(plan: AnalysisPlan) -> str:
    return "rate ratio" if plan.estimator.of_rates else "hazard ratio"


def outcome_finding(plan: AnalysisPlan, effect: OutcomeEffect, role: str) -> str:
    """`role` follows the outcome's name, as ", the primary outcome" does."""
    hypothesis, found = plan.hypothesis, conclusion(plan, effect)
    tested, estimate = effect.fits[plan.test.name], effect.fits[plan.estimator.name]
    named = len(plan.tables.outcomes) > 1 or effect.outcome.label
    subject = f"By {effect.outcome.phrase}{role}, the trial" if named else "The trial"
    if found == "failed":
        return f"{subject} gives no result, because {FAILURE_CAUSES[tested.status.name.lower()]}."
    p = p_in_words(tested.p)
    if len(hypothesis.directions) == 1:
        p = f"one-sided {p_in_words(one_sided_p(tested, hypothesis))}"
    if effect.critical is not None:
        needed = p_value(len(hypothesis.directions) * float(ndtr(-effect.critical)))
        p += f", where the monitoring plan needs {needed} or less"
    margin = f", against a margin of {hypothesis.margin:g}" if hypothesis.margin else ""
    nominal = conclusion_of(estimate, hypothesis)
    return paragraph(
        f"{subject}{' so far' * plan.early} {conclusion_in_words(found, hypothesis)} ({p}).",
        stated(
            f"The {ratio_name(plan)} is {{ratio}}{margin}: {{rates}}.",
            ratio=ratio_in_words(estimate, hypothesis),
            rates=_rates_in_words(plan, effect),
        ),
        "Where the test and the interval differ, the test decides."
        * (nominal not in (found, "failed")),
    )


def others_in_brief(plan: AnalysisPlan, effects: Sequence[OutcomeEffect]) -> str:
    """For the first page, whose figure has their ratios."""
    groups: dict[Conclusion, list[str]] = {}
    for effect in effects:
        groups.setdefault(conclusion(plan, effect), []).append(effect.outcome.phrase)
    return paragraph(
        *(
            f"By {listed(names)}, it {conclusion_in_words(found, plan.hypothesis)}."
            for found, names in groups.items()
        )
    )


def _rates_in_words(plan: AnalysisPlan, effect: OutcomeEffect) -> str:
    people, of_rates = plan.tables.people, plan.estimator.of_rates
    years = np.bincount(people.arm, people.follow_up, 2) / 12 if of_rates else effect.years_at_risk
    if not years.all():
        return DASH
    control, treated = 100 * (effect.every if of_rates else effect.first) / years
    return (
        f"{number(treated, 1)} {'' if of_rates else 'first '}events per 100 person-years with the "
        f"intervention, against {number(control, 1)} in control"
    )


def further_findings(plan: AnalysisPlan, effects: Sequence[OutcomeEffect]) -> Iterator[str]:
    """The rate ratios and the adjusted ratios, unless they have led."""
    strata = ["the strata"] * bool(plan.tables.stratum_names)
    terms = dict.fromkeys(name.partition("=")[0] for name in plan.tables.covariate_names)
    for method, opening in (
        (plan.rate, "Counting every event, and not only the first, the rate ratio is"),
        (plan.adjusted, f"Allowing for {listed([*strata, *terms] or [''])}, the hazard ratio is"),
    ):
        if method is None or method == plan.estimator:
            continue
        ratios = [
            ratio_in_words(e.fits[method.name], plan.hypothesis)
            + f" by {e.outcome.phrase}" * (len(effects) > 1)
            for e in effects
            if e.fits[method.name].status is Status.OK
        ]
        if ratios:
            yield f"{opening} {listed(ratios)}."


def precision_finding(plan: AnalysisPlan, effect: OutcomeEffect) -> str:
    """Once the data are in, the interval says whether there were enough, and no power does."""
    hypothesis, planned = plan.hypothesis, plan.tables.design.hazard_ratio
    _, low, high = ratio_of(effect.fits[plan.estimator.name], hypothesis)
    found, name = conclusion(plan, effect), f"{ratio_name(plan)} of {planned:.3g}"
    by = f" by {effect.outcome.phrase}" * (len(plan.tables.outcomes) > 1)
    if found == "failed" or np.isnan(low):
        return ""
    if found != "none":
        return f"Yes: there were enough events for a clear answer{by}."
    if (low > planned) if hypothesis.direction == DOWN else (high < planned):
        return paragraph(
            f"Yes: the interval{by} rules out the {name} that the trial was planned for.",
            "Bias could still hide a true effect of that size."
            * ({2, 3} & set(effect.outcome.categories) == {2}),
        )
    doubt = (
        f"harm as great as the margin is not ruled out, but nor is the planned {name}"
        if hypothesis.margin
        else f"the planned {name} is neither shown nor ruled out"
    )
    return (
        f"{'Not yet' if plan.early else 'No'}. The result{by} is inconclusive: {doubt}. It is not "
        f"evidence that the intervention {'is worse' if hypothesis.margin else 'has no effect'}."
    )


def deciding_finding(plan: AnalysisPlan) -> str:
    return f"{capitalised(plan.test.phrase)} decides, {level_in_words(plan.hypothesis)}."


def several_outcomes(primary_named: bool) -> str:
    return (
        f"Only the {'primary outcome' if primary_named else 'outcome named primary in advance'} "
        "is a formal test of the intervention."
    )


def pending_finding(plan: AnalysisPlan, effects: Sequence[OutcomeEffect]) -> str:
    if not (waiting := [effect for effect in effects if effect.pending]):
        return ""
    total = np.count_nonzero(plan.tables.events.adjudication == Adjudication.PENDING)
    changed = [
        f"{conclusion_in_words(other, plan.hypothesis)} by {effect.outcome.phrase}"
        for effect in waiting
        if (other := conclusion_if_confirmed(plan, effect)) != conclusion(plan, effect)
    ]
    return paragraph(
        f"{PENDING_RULE.removesuffix('.')}, which leaves out {total:,}.",
        f"If all are confirmed, the answer changes: the trial then {listed(changed)}."
        if changed
        else "The conclusions would be the same if all were confirmed.",
    )


def conclusion_if_confirmed(plan: AnalysisPlan, effect: OutcomeEffect) -> Conclusion:
    return conclusion_of(effect.if_confirmed[plan.test.name], plan.hypothesis, effect.critical)


def early_warning(plan: AnalysisPlan, effects: Sequence[OutcomeEffect]) -> str:
    if not plan.early:
        return ""
    return paragraph(
        f"This is not the final analysis: the data end at month {plan.tables.month:.1f} of a "
        f"planned {plan.tables.design.duration:g}.",
        "Its tests make no allowance for looking early, so they are no reason to stop the trial."
        * (effects[0].critical is None),
    )


def cautions(plan: AnalysisPlan, effects: Sequence[OutcomeEffect]) -> Iterator[str]:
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
        for notice in covariate_notices(effect.data, plan.tables.covariate_names):
            yield notice.replace("--covariates", "analysis.covariates in the map file")
    if any(effect.critical is not None for effect in effects):
        yield (
            "The deciding test allows for the monitoring plan's looks. The p-values, ratios and "
            "intervals do not, and a trial that stops early for an effect tends to overstate it."
        )
    clusters, strata = effects[0].data.clusters, len(plan.tables.stratum_names)
    few = plan.clustered and clusters < max(_FEW_CLUSTERS, 4 * strata)
    if few and (plain := [m.phrase for m in plan.methods if m.variance == "sandwich"]):
        yield (
            f"With {clusters} clusters{f' in {strata} strata' * bool(strata)}, {listed(plain)} may "
            "give too narrow an interval, and too small a p."
        )
    if plan.clustered and not plan.test.allows_for_clusters:
        yield (
            f"The map file names {plan.test.phrase} as the deciding test. It ignores the clusters, "
            "so its p may be far too small."
        )
    if plan.adjusted and not (plan.test.stratified or few):
        yield (
            "The adjusted fit does not decide. If the analysis plan says that it should, set "
            f'analysis.method = "{plan.adjusted.name}" in the map file.'
        )
