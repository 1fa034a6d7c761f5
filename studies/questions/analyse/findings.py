"""What each outcome shows, and what the reader must know to trust it."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import ndtr

from ....analytic.snapshot.counts import totals
from ....analytic.trial import DOWN
from ....simulator.fits.follow_up import Status
from ...answers.rules.conclusion import (
    TEST_DECIDES,
    conclusion_in_words,
    conclusion_of,
    taken_as_bad,
    undeclared_event,
)
from ...answers.rules.deaths import Deaths
from ...answers.rules.deciding_test import named_test_warning
from ...answers.rules.ways import Ways
from ...answers.words.fitted import (
    against_margin,
    cause_of,
    caveats,
    covariate_notices,
    deaths_caveat,
    events_in_words,
    failures,
    p_of_test,
    ratio_in_words,
)
from ...answers.words.ways import no_verdict
from ...answers.words.wording import capitalised, level_in_words, listed, paragraph, stated
from ...output.numbers import DASH, number, p_value
from ...output.spans import calendar_unit, moment, span, unit_of_rates
from .effects import Final, years_at_risk

_FEW_EVENTS = 10


def outcome_finding(final: Final, ways: Ways, role: str = "", deaths: Deaths | None = None) -> str:
    """`role` follows the outcome's name, as ", the primary outcome" does."""
    hypothesis, found, effect = final.hypothesis, ways.conclusion, ways.usual
    if found == "withheld":
        return no_verdict(ways, final.by(ways) + role)
    named = final.several or ways.outcome.label
    subject = f"By {ways.outcome.phrase}{role}, the trial" if named else "The trial"
    if found == "failed":
        events = events_in_words(effect.data, "first event" if final.recurrent else "event")
        return paragraph(
            f"{subject} gives no result, because {cause_of(effect.tested)}.", f"It had {events}."
        )
    p, beside = p_of_test(effect.tested, hypothesis), ""
    if allowed := ways.usual.after_looks:
        plain = ratio_in_words(effect.ratio, hypothesis)
        beside = f"With no allowance for the looks, the ratio is {plain}, and {p}."
        p = f"{p_of_test(allowed, hypothesis)}, allowing for the earlier looks"
    elif ways.usual.critical is not None:
        needed = p_value(len(hypothesis.directions) * float(ndtr(-ways.usual.critical)))
        p += f", where the monitoring plan needs {needed} or less"
    within = "clusters" if final.analysis.estimator.within_clusters else "periods"
    agrees = allowed or conclusion_of(effect.estimate, hypothesis) in (found, "failed")
    said = f"{final.analysis.ratio_name} is {{ratio}}{against_margin(hypothesis)}"
    ratio = ratio_in_words(ways.usual.reported_ratio, hypothesis)
    return paragraph(
        f"{subject}{' so far' if final.early else ''} {conclusion_in_words(found, hypothesis)} "
        f"({p}){caveats(found, effect.estimate, hypothesis, deaths)}.",
        stated(f"Within {within}, the {said}.", ratio=ratio)
        if final.in_periods
        else stated(f"The {said}: {{rates}}.", ratio=ratio, rates=_rates_in_words(final, ways)),
        beside,
        "" if agrees else TEST_DECIDES,
    )


def _by_conclusion(final: Final, outcomes: Sequence[Ways]) -> list[tuple[str, str]]:
    """What is shown, and by which outcomes."""
    groups: dict[str, list[str]] = {}
    for ways in outcomes:
        shows = conclusion_in_words(ways.conclusion, final.hypothesis)
        groups.setdefault(shows, []).append(ways.outcome.phrase)
    return [(shows, listed(names)) for shows, names in groups.items()]


def all_in_brief(final: Final) -> str:
    """With no primary outcome, no one verdict may stand for the trial."""
    verdicts = (f"{shows} by {names}" for shows, names in _by_conclusion(final, final.outcomes))
    return (
        f"With no outcome named primary, the trial{' so far' if final.early else ''} "
        f"{', and '.join(verdicts)}{taken_as_bad(final.hypothesis)}{deaths_caveat(final.deaths)}."
    )


def others_in_brief(final: Final) -> str:
    """For the first page, whose figure has their ratios."""
    others = _by_conclusion(final, final.outcomes[1:])
    return paragraph(*(f"By {names}, it {shows}." for shows, names in others))


def _rates_in_words(final: Final, ways: Ways) -> str:
    people, of_rates = final.tables.people, final.analysis.estimator.of_rates
    count, years = ways.usual.events, years_at_risk(ways.usual.data)
    if of_rates:
        count, years = ways.every, totals(people.arm, 2, people.follow_up) / 12
    if not years.all():
        return DASH
    unit = unit_of_rates(people.follow_up.max())
    control, treated = 100 * np.array(count) / (12 * years / unit.months)
    digits = 1 if max(control, treated) >= 1 else 3
    events = "first events" if final.recurrent and not of_rates else "events"
    return (
        f"{number(treated, digits)} {events} per 100 person-{unit.name}s with the "
        f"intervention, against {number(control, digits)} in control"
    )


def further_findings(final: Final) -> Iterator[str]:
    """The rate ratios and the adjusted ratios, unless they have led."""
    strata = ["the strata"] * bool(final.tables.stratum_names)
    terms = final.covariates
    for method, opening in (
        (final.rate, "Counting every event, and not only the first, the rate ratio is"),
        (final.adjusted, f"Allowing for {listed([*strata, *terms] or [''])}, the hazard ratio is"),
    ):
        if method is None or method == final.analysis.estimator or method not in final.methods:
            continue
        ratios = [
            ratio_in_words(ways.usual.fits[method], final.hypothesis) + final.by(ways)
            for ways in final.outcomes
            if ways.usual.fits[method].status is Status.OK and ways.conclusion != "withheld"
        ]
        if ratios:
            yield f"{opening} {listed(ratios)}."


def precision_finding(final: Final, ways: Ways) -> str:
    """Once the data are in, the interval says whether there were enough, and no power does."""
    hypothesis, planned = final.hypothesis, final.tables.design.hazard_ratio
    (_, low, high), by = ways.usual.reported_ratio, final.by(ways)
    found, name = ways.conclusion, f"{final.analysis.ratio_name} of {planned:.3g}"
    if not ways.decided or np.isnan(low):
        return ""
    if found != "none":
        return f"Yes: there were enough events for a clear answer{by}."
    if (low > planned) if hypothesis.direction == DOWN else (high < planned):
        return paragraph(
            f"Yes: the interval{by} rules out the {name} that the trial was planned for.",
            "Bias could still hide a true effect of that size."
            if {2, 3} & set(ways.outcome.categories) == {2}
            else "",
        )
    doubt, claim = f"the planned {name} is neither shown nor ruled out", "has no effect"
    if hypothesis.is_non_inferiority:
        doubt = f"harm as great as the margin is not ruled out, but nor is the planned {name}"
        claim = "is worse"
    return paragraph(
        "Not yet." if final.early else "No.",
        f"The result{by} is inconclusive: {doubt}. It is not "
        f"evidence that the intervention {claim}.",
    )


def deciding_finding(final: Final) -> str:
    return f"{capitalised(final.analysis.test.phrase)} decides, {level_in_words(final.hypothesis)}."


def several_outcomes(primary_named: bool) -> str:
    return (
        f"Only the {'primary outcome' if primary_named else 'outcome named primary in advance'} "
        "is a formal test of the intervention."
    )


def early_warning(final: Final) -> str:
    if not final.early:
        return ""
    close = final.tables.design.duration
    return paragraph(
        f"This is not the final analysis: the data end at {moment(final.tables.month, close)} of a "
        f"planned {span(close, calendar_unit(close))}.",
        "Its tests make no allowance for looking early, so they are no reason to stop the trial."
        if final.outcomes[0].usual.critical is None
        else "",
    )


def cautions(final: Final) -> Iterator[str]:
    if undeclared := undeclared_event(final.hypothesis):
        yield undeclared
    for ways in final.outcomes:
        yield from failures(ways.usual.fits, f"by {ways.outcome.phrase}")
        if 0 < min(ways.usual.events) < _FEW_EVENTS:
            yield (
                f"By {ways.outcome.phrase}, an arm has fewer than {_FEW_EVENTS} first events, so "
                "the intervals are rough."
            )
        setting = "analysis.covariates in the map file"
        yield from covariate_notices(ways.usual.data, final.tables.covariate_names, setting=setting)
    if any(ways.usual.critical is not None for ways in final.outcomes):
        yield (
            "The verdict allows for the monitoring plan's looks. Figures that do not say so make "
            "no allowance, and a trial that stops early for an effect tends to overstate it."
        )
    if warning := named_test_warning(final.analysis.design, final.analysis.test):
        yield warning
