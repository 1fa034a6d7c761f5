"""The findings on a monitored trial, in words for a board."""

from collections.abc import Iterator, Mapping
from math import isnan

from ....analytic.trial import Design
from ....simulator.monte_carlo import Measured
from ...answers.rules.boundaries import Boundaries
from ...answers.rules.stopping import Stopping, reasons_of
from ...answers.words.wording import capitalised, listed, under
from ...output.numbers import number_in_words, percent, rate_in_words
from ...output.spans import calendar_unit


def stopping_findings(design: Design, stops: Mapping[str, Stopping]) -> Iterator[str]:
    unit = calendar_unit(design.duration)
    for name, stopping in stops.items():
        chances = {
            words: stopping.overall[f"early_{reason}"]
            for reason, words in reasons_of(design.hypothesis).items()
        }
        early = [
            f"{rate_in_words(*c[:2])} for {reason}" for reason, c in chances.items() if c.value
        ]
        ending = (
            f"The chance of stopping early is {listed(early)}." if early else "None stopped early."
        )
        mean, mcse = (months / unit.months for months in stopping.duration[:2])
        lasts = f"{number_in_words(mean, mcse or None, 1)} {unit.name}s"
        which = f"{under(design, name).strip()}, " if len(design.outcomes) > 1 else ""
        yield capitalised(f"{which}simulated trials last {lasts} on average. {ending}")


def error_finding(design: Design, errors: Mapping[str, Measured]) -> str:
    rates = listed(rate_in_words(*e[:2]) + under(design, name) for name, e in errors.items())
    return (
        f"Over all the looks, the test's own type I error is {rates}, against the planned "
        f"{percent(design.hypothesis.level)}."
    )


def basis_notices(plans: dict[str, Boundaries], unknown: str | None) -> Iterator[str]:
    if not any(isnan(plan.timeline.design_effect[-1]) for plan in plans.values()):
        unknown = None
    if unknown:
        yield f"Stopping has no large-sample value: {unknown}."
    if plain := [name for name, plan in plans.items() if plan.basis == "unclustered"]:
        cause = "is unknown" if unknown else "grows as fast as the events"
        yield (
            f"The design effect {cause}, so the information fractions ignore it "
            f"({', '.join(plain)}). Go by the simulated type I error."
        )
