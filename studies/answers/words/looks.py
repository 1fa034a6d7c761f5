"""A monitoring plan in words."""

from ....analytic.trial import Design, Time
from ...inputs.scenario.looks import Looks
from ...output.spans import span
from .wording import aim_in_words, under

SPENDING = {"obrien_fleming": "O'Brien-Fleming", "pocock": "Pocock"}


def looks_in_words(design: Design, looks: Looks) -> str:
    times = ", ".join(f"{time:g}" for time in looks.months or looks.events or [])
    when = f"{times} events{under(design, design.main_outcome)}"
    if looks.months and any(isinstance(month, Time) for month in looks.months):
        when = ", ".join(map(span, looks.months))
    elif looks.months:
        when = f"{'months' if len(looks.months) > 1 else 'month'} {times}"
    plan = (
        f"The plan is to look at {when} and at the close, with Lan-DeMets "
        f"{SPENDING[looks.spending]} spending."
    )
    if looks.futility is None:
        return f"{plan} There is no futility rule."
    return (
        f"{plan} The trial stops for futility if, on the trend so far, the chance to "
        f"{aim_in_words(design.hypothesis)} at the close is under {100 * looks.futility:g}%. That "
        "rule is not binding."
    )
