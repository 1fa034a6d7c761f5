"""What B and the debiased ratio show. The ratio never comes without its assumption."""

from math import isnan

from ....analytic.trial import DOWN, PROTOCOL, REVISED, UP
from ....simulator.fits.follow_up import Status
from ...answers.rules.conclusion import conclusion_in_words, side_of
from ...answers.words.fitted import cause_of, ratio_in_words
from ...answers.words.wording import paragraph, side_in_words, stated
from ...output.numbers import number, with_interval
from .debiasing import Debiasing
from .effects import Final


def bias_finding(final: Final, found: Debiasing) -> str:
    protocol, (low, high, *_) = final.tables.outcomes[PROTOCOL.name].phrase, found.B_bounds
    meaning = ""
    if low > 1 or high < 1:
        side = UP if low > 1 else DOWN
        way = (
            f"{'in favour of' if side == final.hypothesis.benefit else 'against'} the intervention"
        )
        if final.hypothesis.is_neutral:
            way = f"toward {side_in_words(final.hypothesis, side)}"
        meaning = f"That tilts {protocol} {way}."
    elif low < high:
        meaning = "So bias is neither shown nor ruled out."
    return paragraph(
        stated(
            "If minor and borderline events share one effect, the ascertainment bias B is {B}.",
            B=with_interval(found.B, low, high, 2, "95% interval "),
        ),
        meaning,
    )


def tilt_warning(final: Final, found: Debiasing) -> str:
    """Where the outcome that is open to bias departs from the other, the way that B points."""
    by_name = {ways.outcome.name: ways for ways in final.outcomes}
    protocol, revised, hypothesis = by_name[PROTOCOL.name], by_name[REVISED.name], final.hypothesis
    if not (protocol.decided and revised.decided):
        return ""
    gap = side_of(protocol.conclusion, hypothesis) - side_of(revised.conclusion, hypothesis)
    if not ((found.B_bounds.low > 1 and gap > 0) or (found.B_bounds.high < 1 and gap < 0)):
        return ""
    return (
        f"The result by {protocol.outcome.phrase} may come from a change in which events were "
        f"noticed. B points to such a change, and {revised.outcome.phrase}, which is free of it, "
        f"{conclusion_in_words(revised.conclusion, final.hypothesis)}."
    )


def debiased_finding(final: Final, found: Debiasing) -> str:
    hypothesis, protocol = final.hypothesis, final.tables.outcomes[PROTOCOL.name].phrase
    if found.fit.status is not Status.OK:
        return f"There is no debiased ratio, because {cause_of(found.fit)}."
    assumed = (
        "changes the totals of minor and of borderline events by one ratio"
        if found.delta == 1
        else f"has a rate ratio for minor events {found.delta:g} times that for borderline ones"
    )
    shows = conclusion_in_words(found.conclusion, hypothesis)
    return paragraph(
        f"A supporting analysis, by a new method that removes the bias from {protocol}, {shows}: "
        f"the debiased rate ratio is {ratio_in_words(found.fit, hypothesis)}.",
        f"It assumes that the intervention {assumed}, and does not change whether an event is "
        "reported at all, which the data cannot check.",
        "That is about totals over everyone: it fails if the intervention works best in frail "
        "people, whose events more often need care.",
        "" if found.conclusion == "withheld" else _tipping(final, found),
    )


def _tipping(final: Final, found: Debiasing) -> str:
    if isnan(delta := found.tipping_point):
        return (
            "It has no tipping point: no difference between those effects changes its conclusion."
        )
    after = conclusion_in_words(found.beyond[delta > 1], final.hypothesis)
    return (
        f"Its tipping point is a rate ratio for minor events of {number(delta, 2)} times that for "
        f"borderline ones, or {'more' if delta > 1 else 'less'}: it then {after}."
    )


def categories_finding(final: Final, found: Debiasing) -> str:
    first, rest = (ratio_in_words(fit, final.hypothesis) for fit in found.categories.values())
    return stated(
        "The rate ratio is {first} for the events of category 1, which are always noticed, and "
        "{rest} for the borderline and minor ones of categories 2 and 3 together. The bias moves "
        "neither. A gap between them would show that the effect varies with the kind of event, and "
        "so count against the debiased ratio; agreement does not prove its assumption.",
        first=first,
        rest=rest,
    )
