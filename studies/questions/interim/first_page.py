"""Each interim report's first page, for a clinician."""

from collections.abc import Iterator
from math import isnan

from ...answers.summary import design_in_words, outcomes_in_words, power_verdict
from ...answers.wording import paragraph
from ...output.numbers import with_interval
from ...output.result import Summary
from .effect_shown import EffectsShown
from .presentation import Row
from .reading import Reading

WITHHELD = "This report holds no arm's count or risk, and cannot show the treatment's effect."


def open_page(reading: Reading, B: Row | None) -> Summary:
    outlook, progress, behind = reading.likely.outlook, reading.progress, reading.pace.behind
    power = outlook.power(reading.leading, outlook.formula_model).value
    which = ", and which outcome should it rely on" * (len(reading.design.outcomes) > 1)
    return Summary(
        _trial(reading),
        f"Is the trial on course to give a clear answer{which}?",
        _said(
            progress.shortfall(),
            reading.outcome_advice(brief=True),
            reading.power_advice,
            "" if behind else progress.in_words(reading.leading),
        ),
        power_verdict(power)
        * bool(reading.choice and outlook.trial.has_effect and not reading.pace.finished),
        (*_bias(reading, B), WITHHELD),
        figure="progress",
    )


def closed_page(reading: Reading, B: Row | None, shown: EffectsShown) -> Summary:
    leading, power = reading.leading, ""
    effect = shown.effects[leading]
    if not isnan(effect.power_hypothesised):
        power = power_verdict(effect.power_hypothesised).replace("is real", "holds from now on")
    others = (
        paragraph(shown.seen(name), shown.verdict(name) * shown.has_crossed(name))
        for name in shown.effects
        if name != leading
    )
    ended = effect.course and effect.course.is_final
    guide = "No monitoring plan was given, so the boundary is only a guide, for a first look."
    return Summary(
        _trial(reading),
        "What does the trial show?" if ended else "What has the trial shown, and should it go on?",
        _said(
            shown.lead(leading),
            *others,
            reading.outcome_advice(brief=True),
            reading.progress.shortfall(),
        ),
        power,
        _said(*_bias(reading, B), guide * (effect.plan is None and not ended)),
        figure="effect" if shown.charts() else "progress",
    )


def _trial(reading: Reading) -> tuple[str, ...]:
    snapshot, day = reading.snapshot, reading.snapshot.lock_date
    name = f"{snapshot.name}, as planned" if snapshot.name else "As planned"
    plan = design_in_words(name, reading.design)
    locked = f"on {day.day} {day:%B} {day.year}, " if day else ""
    lock = f"Data were locked {locked}at month {snapshot.month:.0f}."
    return paragraph(plan, lock), outcomes_in_words(reading.design)


def _bias(reading: Reading, B: Row | None) -> Iterator[str]:
    if B is not None:
        figure = with_interval(B["estimate"], B["low"], B["high"], 2, "95% interval ")
        yield (
            f"The bias, B, is estimated at {figure}. That assumes that the intervention prevents "
            "borderline and minor events equally. If it does not, the data look just the same, "
            "and there may be no bias at all."
        )


def _said(*paragraphs: str) -> tuple[str, ...]:
    return tuple(filter(None, paragraphs))
