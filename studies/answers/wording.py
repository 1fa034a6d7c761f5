"""Sentences from checked facts, and the words for a hypothesis."""

from collections.abc import Iterable

from ...analytic.trial import BENEFIT, Hypothesis
from ..output.numbers import DASH

SOURCES = {
    "simulated": "in the simulation",
    "approximate": "by an approximate formula",
    "large_sample": "in large samples",
    "paper": "by the paper's formulas",
}
INPUTS_KNOWN = "This takes the scenario's inputs as known."


def stated(template: str, **facts: str) -> str:
    """The sentence, or nothing if one of its formatted facts is undefined."""
    return "" if DASH in facts.values() else template.format(**facts)


def paragraph(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


def capitalised(words: str) -> str:
    return words[:1].upper() + words[1:]


def listed(items: Iterable[str], joint: str = "and") -> str:
    *others, last = items
    return f"{', '.join(others)} {joint} {last}" if others else last


def aim_column(hypothesis: Hypothesis) -> str:
    """Where a table holds the power in the planned direction."""
    return "benefit" if hypothesis.direction == BENEFIT else "harm"


def aim_in_words(hypothesis: Hypothesis) -> str:
    return "show non-inferiority" if hypothesis.margin else f"find {aim_column(hypothesis)}"


def null_in_words(hypothesis: Hypothesis) -> str:
    if hypothesis.margin:
        return f"with the true ratio at the margin of {hypothesis.margin:g}"
    return "with no true effect"


def null_heading(hypothesis: Hypothesis) -> str:
    return "False claims at the margin" if hypothesis.margin else "Rejects at H = 1"


def level_in_words(hypothesis: Hypothesis) -> str:
    sides = "two" if len(hypothesis.directions) == 2 else "one"
    margin = f", against a margin of {hypothesis.margin:g}" if hypothesis.margin else ""
    return f"{sides}-sided at {hypothesis.level:g}{margin}"
