"""The final analysis as a result: its first page, findings, tables and figures."""

from ....simulator.fits.catalogue import DEBIASED
from ...answers.rules.absolute import usual_time
from ...answers.rules.conclusion import level_of_interval
from ...answers.rules.ways import PENDING_RULE
from ...answers.words.absolute import METHOD, AbsoluteShown, absolute_effects
from ...answers.words.deaths import deaths_finding, deaths_shown
from ...answers.words.description import (
    lock_in_words,
    outcomes_in_words,
    sample_in_words,
    span_on_average,
)
from ...answers.words.fitted import unless_empty
from ...answers.words.periods import by_period_table, with_periods
from ...answers.words.ways import left_out, ways_shown
from ...answers.words.wording import level_in_words, paragraph
from ...inputs.snapshot.map_file import SnapshotMap
from ...output.findings import by_role
from ...output.numbers import number
from ...output.result import Methods, Result, Summary
from ...output.spans import unit_of_rates
from . import bias_findings, charts, findings, tables
from .consort import with_consort
from .debiasing import Debiasing
from .effects import Final
from .results_paragraph import results_paragraph, with_paragraph

_TIME_CHOSEN = "The time was chosen to suit the follow-up, since the map file has no analysis.at."


def present(final: Final, debiasing: Debiasing | None, settings: SnapshotMap) -> Result:
    trial, several, deaths = final.tables, final.several, deaths_finding(final.deaths)
    first, *rest = final.outcomes
    role = ", the primary outcome" if final.primary and several else ""
    answers = [findings.outcome_finding(final, first, role, final.deaths)]
    answers += [findings.outcome_finding(final, ways) for ways in rest]
    warnings, bias, further = [findings.early_warning(final)], "", []
    absolute, (ways_table, ways_chart) = _absolute(final, settings), ways_shown(final.outcomes)
    deaths_table, deaths_chart = deaths_shown(final.deaths, trial)
    shown = {
        **tables.after_looks_tables(final),
        "rows": tables.ratios_table(final, debiasing),
        **(absolute.tables("" if settings.analysis.at else _TIME_CHOSEN) if absolute else {}),
        **deaths_table,
        "arms": tables.arms_table(final),
        "events": tables.events_table(final),
        **ways_table,
        **(tables.if_confirmed(final, ways_table["ways"]) if ways_table else {}),
    }
    figures = {
        **charts.ratios_charts(final, shown["rows"].rows),
        **ways_chart,
        **charts.incidence_charts(final),
        **deaths_chart,
    }
    if final.recurrent and not final.in_periods:
        figures["mean_events"] = charts.mean_events_chart(final)
    if debiasing:
        warnings.append(bias_findings.tilt_warning(final, debiasing))
        bias = bias_findings.bias_finding(final, debiasing)
        further = [
            debiasing.B_assumption,
            bias_findings.debiased_finding(final, debiasing),
            bias_findings.categories_finding(final, debiasing),
        ]
        shown["categories"] = tables.categories_table(final, debiasing)
        shown["tipping_point"] = tables.tipping_table(final, debiasing)
        if debiasing.curve["low"].notna().any():
            figures["tipping_point"] = charts.tipping_chart(final, debiasing)
    doubts, *other_doubts = (left_out(ways, final.by(ways)) for ways in final.outcomes)
    withheld, deciding = first.conclusion == "withheld", findings.deciding_finding(final)
    cautions = [doubts, findings.several_outcomes(final.primary) if several else ""]
    further += [deciding, *findings.further_findings(final)]
    figure = None if several or final.in_periods else f"incidence_{first.outcome.name}"
    lead, *others = answers
    if several and not (final.primary or withheld):
        lead, others = findings.all_in_brief(final), answers
    result = Result(
        study="analyse",
        title=f"{'Early' if final.early else 'Final'} analysis{trial.name and f': {trial.name}'}",
        said=by_role(
            [lead, deaths],
            alarm=() if withheld else warnings,  # there is then no verdict to overrule
            caution=[*warnings, *cautions] if withheld else cautions,
            detail=(*others, bias, *other_doubts, *further),
        ),
        notices=(*trial.notices, *dict.fromkeys(findings.cautions(final))),
        tables=shown,
        charts=figures,
        details=_details(final, debiasing),
        summary=Summary(
            trial=(_trial_in_words(final), outcomes_in_words(trial.design, final.analysis.test)),
            question=_question(final),
            answer=unless_empty(answers[0], findings.others_in_brief(final), deaths),
            power=findings.precision_finding(final, first),
            # A page that has several outcomes to explain has no room for the test's name.
            rests_on=unless_empty(bias, *cautions, "" if several else deciding),
            figure="ways" if withheld else figure,
            warnings=unless_empty(*warnings),
        ),
        methods=_methods(final, debiasing),
    )
    result = _with_periods(with_consort(result, final, settings.icc_times), final)
    text = results_paragraph(final, result.tables, absolute, (*warnings, *cautions))
    return with_paragraph(result, text)


def _absolute(final: Final, settings: SnapshotMap) -> AbsoluteShown | None:
    """None for a trial in periods, where no curve belongs to one condition."""
    if final.in_periods:
        return None
    data, named = [ways.usual.data for ways in final.outcomes], dict.fromkeys(settings.analysis.at)
    times = [*named] or [min(usual_time(final.tables, own) for own in data)]
    each = [ways.outcome for ways in final.outcomes]
    return absolute_effects(data, times, final.hypothesis, final.clustered, final.recurrent, each)


def _with_periods(result: Result, final: Final) -> Result:
    """Of the leading outcome. With no verdict, there is no effect by time either."""
    lead = final.outcomes[0]
    data = lead.usual.data
    if data.periods is None:
        return result
    unit, numbers = unit_of_rates(data.time.max()), range(1, data.periods.arms.shape[1] + 1)
    at_risk = f"{unit.name.title()}s at risk"
    counts = by_period_table(data, data.periods.of_row, numbers, at_risk, unit.months)
    by_time = None if lead.conclusion == "withheld" else data
    return with_periods(result, final.analysis, lead.usual.fits, by_time, counts)


def _trial_in_words(final: Final) -> str:
    people = final.tables.people
    clusters = None if people.cluster is None else int(people.cluster.max()) + 1
    followed = span_on_average(people.follow_up)
    schedule, groups = final.tables.design.schedule, "two arms"
    if final.in_periods:
        groups = f"{len(schedule.sequences)} sequences over {schedule.periods} periods"
    return paragraph(
        f"{sample_in_words(people.arm.size, clusters)}, in {groups}, followed for {followed} on "
        "average.",
        lock_in_words(final.tables.lock_date),
    )


def _question(final: Final) -> str:
    if final.hypothesis.is_non_inferiority:
        return "Is the intervention no worse than control, to within the agreed margin?"
    if final.hypothesis.margin:
        return "Is the intervention better than control, by at least the agreed margin?"
    if not final.recurrent:
        return "Did the intervention change how soon people have the event?"
    return "Did the intervention change how often these events occur?"


def _details(final: Final, found: Debiasing | None) -> dict[str, object]:
    details: dict[str, object] = {
        "closed": True,
        "early": final.early,
        "month": final.tables.month,
        "test": final.analysis.test.name,
        "conclusions": {e.outcome.name: e.conclusion for e in final.outcomes},
        "boundaries": {e.outcome.name: e.usual.critical for e in final.outcomes},
        "bias": None,
        "debiased": None,
    }
    if found:
        bounds = found.B_bounds._asdict()
        details["bias"] = {"B": found.B, "draws": bounds.pop("n"), **bounds, "rho": found.rho}
        details["debiased"] = {
            "delta": found.delta,
            "w": found.w,
            "conclusion": found.conclusion,
            "tipping_point": found.tipping_point,
            "tipping_below": found.tipping[0],
            "tipping_above": found.tipping[1],
        }
    return details


def _methods(final: Final, found: Debiasing | None) -> Methods:
    methods = [*final.methods, DEBIASED] if found else final.methods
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
            "" if final.in_periods else METHOD,
            weighting,
        ),
        performance_measures=paragraph(
            f"{level_of_interval(final.hypothesis)}s, and tests that are "
            f"{level_in_words(final.hypothesis)}.",
            resampling,
        ),
    )
