"""The final analysis as a result: its first page, findings, tables and figures."""

from collections.abc import Sequence

from ....simulator.fits.catalogue import DEBIASED
from ...answers.rules.conclusion import conclusion_of, level_of_interval
from ...answers.rules.ways import PENDING_RULE
from ...answers.words.absolute import METHOD
from ...answers.words.deaths import deaths_shown
from ...answers.words.description import (
    lock_in_words,
    outcomes_in_words,
    sample_in_words,
    span_on_average,
)
from ...answers.words.wording import level_in_words, paragraph
from ...output.findings import by_role
from ...output.numbers import number
from ...output.result import Methods, Result, Summary
from . import bias_findings, charts, findings, tables
from .absolute import absolute_effects, absolute_tables
from .debiasing import Debiasing
from .effects import AnalysisPlan, OutcomeEffect
from .results_paragraph import effects_in_words


def present(
    plan: AnalysisPlan,
    effects: Sequence[OutcomeEffect],
    debiasing: Debiasing | None,
    primary_named: bool,
) -> Result:
    """The first of `effects` leads."""
    trial, role = plan.tables, ", the primary outcome" if primary_named and len(effects) > 1 else ""
    deaths, absolute = deaths_shown(trial, plan.analysis), absolute_effects(plan, effects)
    answers = [findings.outcome_finding(plan, effects[0], role, deaths.excess)]
    answers += [findings.outcome_finding(plan, effect, "") for effect in effects[1:]]
    warnings, bias, further = [findings.early_warning(plan, effects)], "", []
    shown = {
        **tables.after_looks_tables(plan, effects),
        "rows": tables.ratios_table(plan, effects, debiasing),
        **absolute_tables(plan, absolute),
        **deaths.tables(),
        "arms": tables.arms_table(plan),
        "events": tables.events_table(plan, effects),
        **tables.ways_tables(plan, effects),
    }
    figures = {
        **charts.ratios_charts(plan, shown["rows"].rows),
        **findings.each_way(plan, effects).charts(),
        **charts.incidence_charts(plan, effects),
        **deaths.charts(),
    }
    if plan.recurrent and not plan.in_periods:
        figures["mean_events"] = charts.mean_events_chart(plan, effects)
    if debiasing:
        warnings.append(bias_findings.tilt_warning(plan, debiasing, effects))
        bias = bias_findings.bias_finding(plan, debiasing)
        further = [
            debiasing.B_assumption,
            bias_findings.debiased_finding(plan, debiasing, _any_withheld(effects)),
            bias_findings.categories_finding(plan, debiasing),
        ]
        shown["categories"] = tables.categories_table(plan, debiasing)
        shown["tipping_point"] = tables.tipping_table(plan, debiasing)
        if debiasing.curve["low"].notna().any():
            figures["tipping_point"] = charts.tipping_chart(plan, debiasing)
    precision = findings.precision_finding(plan, effects[0])
    left_out, *others_left_out = (findings.left_out(plan, effect) for effect in effects)
    several, withheld = len(effects) > 1, effects[0].conclusion == "withheld"
    cautions = [left_out, findings.several_outcomes(primary_named) if several else ""]
    deciding = findings.deciding_finding(plan)
    further += [deciding, *findings.further_findings(plan, effects)]
    figure = "ways" if withheld else None if several else f"incidence_{effects[0].outcome.name}"
    figure = None if plan.in_periods and not withheld else figure
    lead, *others = answers
    if several and not (primary_named or withheld):
        lead, others = findings.all_in_brief(plan, effects, deaths.excess), answers
    results = effects_in_words(plan, effects, absolute, deaths, (*warnings, *cautions))
    said = by_role(
        [lead, deaths.finding()],
        alarm=() if withheld else warnings,  # there is then no verdict to overrule
        caution=[*warnings, *cautions] if withheld else cautions,
        detail=(*others, bias, *others_left_out, *further),
    )
    return Result(
        study="analyse",
        title=(
            f"{'Early' if plan.early else 'Final'} analysis{': ' if trial.name else ''}{trial.name}"
        ),
        said=said,
        notices=(*trial.notices, *dict.fromkeys(findings.cautions(plan, effects))),
        tables=shown,
        charts=figures,
        details=_details(plan, effects, debiasing) | {"results": results},
        summary=Summary(
            trial=(_trial_in_words(plan), outcomes_in_words(trial.design, plan.test)),
            question=_question(plan),
            answer=_said(answers[0], findings.others_in_brief(plan, effects[1:]), deaths.finding()),
            power=precision,
            # A page that has several outcomes to explain has no room for the test's name.
            rests_on=_said(bias, *cautions, "" if several else deciding),
            figure=figure,
            warnings=_said(*warnings),
        ),
        methods=_methods(plan, debiasing),
    )


def _said(*paragraphs: str) -> tuple[str, ...]:
    return tuple(filter(None, paragraphs))


def _any_withheld(effects: Sequence[OutcomeEffect]) -> bool:
    return any(effect.conclusion == "withheld" for effect in effects)


def _trial_in_words(plan: AnalysisPlan) -> str:
    people = plan.tables.people
    clusters = None if people.cluster is None else int(people.cluster.max()) + 1
    followed = span_on_average(people.follow_up)
    schedule, groups = plan.tables.design.schedule, "two arms"
    if plan.in_periods:
        groups = f"{len(schedule.sequences)} sequences over {schedule.periods} periods"
    return paragraph(
        f"{sample_in_words(people.arm.size, clusters)}, in {groups}, followed for {followed} on "
        "average.",
        lock_in_words(plan.tables.lock_date),
    )


def _question(plan: AnalysisPlan) -> str:
    if plan.hypothesis.is_non_inferiority:
        return "Is the intervention no worse than control, to within the agreed margin?"
    if plan.hypothesis.margin:
        return "Is the intervention better than control, by at least the agreed margin?"
    if not plan.recurrent:
        return "Did the intervention change how soon people have the event?"
    return "Did the intervention change how often these events occur?"


def _details(
    plan: AnalysisPlan, effects: Sequence[OutcomeEffect], found: Debiasing | None
) -> dict[str, object]:
    details: dict[str, object] = {
        "closed": True,
        "early": plan.early,
        "month": plan.tables.month,
        "test": plan.test.name,
        "conclusions": {e.outcome.name: e.conclusion for e in effects},
        "boundaries": {e.outcome.name: e.critical for e in effects},
        "bias": None,
        "debiased": None,
    }
    if found:
        bounds = found.B_bounds._asdict()
        details["bias"] = {"B": found.B, "draws": bounds.pop("n"), **bounds, "rho": found.rho}
        details["debiased"] = {
            "delta": found.delta,
            "w": found.w,
            "conclusion": "withheld"
            if _any_withheld(effects)
            else conclusion_of(found.fit, plan.hypothesis),
            "tipping_point": found.tipping_point,
            "tipping_below": found.tipping[0],
            "tipping_above": found.tipping[1],
        }
    return details


def _methods(plan: AnalysisPlan, found: Debiasing | None) -> Methods:
    methods = [*plan.methods, DEBIASED] if found else plan.methods
    weighting = resampling = ""
    if found:
        weighting = (
            "In the debiased ratio, a confirmed event of category 1 has weight 1, and every "
            f"reported event of categories 2 and 3 has weight {number(found.w, 3)}: the share of "
            "those in the control arm that are of category 2 and confirmed. The method is "
            "Ascertain's own, and has not been peer reviewed."
        )
        resampling = (
            f"B's interval is from {found.B_bounds.n:,} resamples within arms, widened for the "
            f"number of clusters. Its ends have Monte Carlo standard errors of "
            f"{number(found.B_bounds.low_mcse, 3)} and {number(found.B_bounds.high_mcse, 3)}."
            if found.B_bounds.n
            else ""
        )
    return Methods(
        aims="To estimate and test the effect of the intervention, by the arm randomised.",
        data_generation=f"Nothing is simulated. Times are whole days since entry. {PENDING_RULE}",
        estimands=" ".join(dict.fromkeys(m.estimand for m in methods if m.estimates)),
        methods=paragraph(
            f"{'; '.join(method.label for method in methods)}.",
            "Ties follow Efron among first events, and Breslow among all events."
            if any(method.of_rates for method in methods)
            else "Ties follow Efron.",
            "" if plan.in_periods else METHOD,
            weighting,
        ),
        performance_measures=paragraph(
            f"{level_of_interval(plan.hypothesis)}s, and tests that are "
            f"{level_in_words(plan.hypothesis)}.",
            resampling,
        ),
    )
