"""Each interim report's first page, for a clinician."""

from ...answers.words.bias_assumption import INDISTINGUISHABLE, SAME_EFFECT
from ...answers.words.description import design_in_words, lock_in_words, outcomes_in_words
from ...answers.words.fitted import unless_empty
from ...answers.words.summary import power_verdict
from ...answers.words.wording import paragraph
from ...output.result import Summary
from .presentation import Row, bias_estimate
from .reading import Reading

BLIND_CHOICE = (
    "Leave any change of outcome or size to people who have seen only the open report: one that "
    "is made knowing the effect raises the rate of false findings."
)


def open_page(reading: Reading) -> Summary:
    standing, B = reading.standing, reading.B
    # A page that tells of slow enrollment has no room for the date, which its figure shows.
    target = "" if reading.pace.behind else reading.progress.in_words(reading.leading)
    which = ", and which outcome should it rely on" if len(reading.design.outcomes) > 1 else ""
    power = power_verdict(reading.power, borderline=standing == "borderline") if standing else ""
    return Summary(
        trial_in_words(reading),
        f"Is the trial on course to give a clear answer{which}?",
        unless_empty(reading.course, reading.outcome_advice, target),
        "Too early to say." if standing == "unknown" else power,
        unless_empty(bias_in_words(B), withheld(B)),
        figure="progress",
    )


def trial_in_words(reading: Reading) -> tuple[str, ...]:
    lock = lock_in_words(reading.snapshot.lock_date)
    plan = design_in_words("As planned", reading.design)
    return paragraph(plan, lock), outcomes_in_words(reading.design, reading.test)


def withheld(B: Row | None) -> str:
    blind = "without knowing anyone's arm" if B is None else "from B and both arms together"
    return f"This report was made {blind}, so it cannot show the treatment's effect."


def bias_in_words(B: Row | None) -> str:
    return "" if B is None else paragraph(bias_estimate(B), SAME_EFFECT, INDISTINGUISHABLE)
