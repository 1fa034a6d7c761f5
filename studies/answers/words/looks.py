"""A monitoring plan in words."""

from ....analytic.trial import Design
from ...inputs.scenario.looks import Looks
from ...output.spans import span
from .wording import aim_in_words, listed, under

SPENDING = {"obrien_fleming": "O'Brien-Fleming", "pocock": "Pocock"}


def looks_in_words(design: Design, looks: Looks) -> str:
    if looks.events:
        counts = listed(f"{count:,}" for count in looks.events)
        when = f"{counts} events{under(design, design.main_outcome)}"
    else:
        when = listed(map(span, looks.months or []))
    plan = (
        f"The plan is to look after {when}, and at the close, with Lan-DeMets "
        f"{SPENDING[looks.spending]} spending."
    )
    if looks.futility is None:
        return f"{plan} There is no futility rule."
    return (
        f"{plan} The trial stops for futility if, on the trend so far, the chance to "
        f"{aim_in_words(design.hypothesis)} at the close is under {100 * looks.futility:g}%. That "
        "rule is not binding."
    )
