"""Sentences from checked facts, and the words for a hypothesis."""

from collections.abc import Iterable

from ....analytic.models import has_published_formula
from ....analytic.trial import UP, Design, Hypothesis
from ...output.findings import Paragraph
from ...output.numbers import DASH
from ...output.style import MODEL_LABELS

SOURCES = {
    "simulated": "in the simulation",
    "approximate": "by an approximate formula",
    "large_sample": "in large samples",
    "paper": "by the paper's formulas",
}
INPUTS_KNOWN = "This takes the scenario's inputs as known."


def sources(design: Design) -> dict[str, str]:
    """`SOURCES`, where the model "paper" of an ordinary trial is Schoenfeld's formula."""
    if design.schedule.has_several_arms:
        return SOURCES | {"paper": "by the adjustment of correlated noncentral t statistics"}
    if not design.schedule.is_parallel:
        return SOURCES | {"paper": "by a Poisson model of the clusters' periods"}
    return SOURCES | {"paper": "by Schoenfeld's formula"} if design.bias is None else SOURCES


def model_labels(design: Design) -> dict[str, str]:
    """The same for headings and legends."""
    return MODEL_LABELS | {"paper": "Schoenfeld"} if design.bias is None else MODEL_LABELS


def under(design: Design, outcome: str) -> str:
    """Names the outcome within a sentence, unless it is the only one."""
    return f" under {design.outcomes[outcome].phrase}" if len(design.outcomes) > 1 else ""


def minor_events_caution(design: Design, outcome: str, *, named: bool = False) -> str:
    """Power alone favours the widest outcome, which need not be the one that matters."""
    subject = capitalised(design.outcomes[outcome].phrase) if named else "This outcome"
    return (
        f"{subject} counts minor events too, so it answers a wider question: choose it only if "
        "they matter, and if you expect the planned effect on them."
        if 3 in design.outcomes[outcome].categories
        else ""
    )


def ratio_name(design: Design) -> str:
    """For the hazard ratio that the trial will show."""
    return "hazard ratio" if design.bias is None else "hazard ratio H_eff"


def stated(template: str, **facts: str) -> str:
    """The sentence, or nothing if one of its formatted facts is undefined."""
    return "" if DASH in facts.values() else template.format(**facts)


def paragraph(*sentences: str) -> str:
    return Paragraph.of(sentences)


def capitalised(words: str) -> str:
    return words[:1].upper() + words[1:]


def listed(items: Iterable[str], joint: str = "and") -> str:
    *others, last = items
    return f"{', '.join(others)} {joint} {last}" if others else last


def aim_column(hypothesis: Hypothesis) -> str:
    """Where a table holds the power in the planned direction."""
    return "benefit" if hypothesis.seeks_benefit else "harm"


def side_in_words(hypothesis: Hypothesis, side: int) -> str:
    """What a rejection on this side of the null shows."""
    if hypothesis.margin:
        return "non-inferiority" if hypothesis.is_non_inferiority else "superiority by the margin"
    if hypothesis.is_neutral:
        return "a higher hazard" if side == UP else "a lower hazard"
    return "benefit" if side == hypothesis.benefit else "harm"


def sides_in_words(hypothesis: Hypothesis) -> dict[str, str]:
    """What the keys `benefit` and `harm` stand for, of those that the test can find."""
    sides = {"benefit": hypothesis.benefit, "harm": -hypothesis.benefit}
    return {k: side_in_words(hypothesis, s) for k, s in sides.items() if s in hypothesis.directions}


def better_than_margin(hypothesis: Hypothesis) -> str:
    return f"{'above' if hypothesis.benefit == UP else 'below'} the margin"


def aim_in_words(hypothesis: Hypothesis) -> str:
    verb = "show" if hypothesis.margin else "find"
    return f"{verb} {side_in_words(hypothesis, hypothesis.direction)}"


def power_named(hypothesis: Hypothesis) -> str:
    """For a sentence that may be read alone, and so must give any margin."""
    power = f"power to {aim_in_words(hypothesis)}"
    if not hypothesis.margin:
        return power
    power += f" {'at a margin ' if hypothesis.is_non_inferiority else ''}of {hypothesis.margin:g}"
    return power if hypothesis.event else f"{power}, taking the event as bad,"


def null_in_words(hypothesis: Hypothesis) -> str:
    if hypothesis.margin:
        return f"with the true ratio at the margin of {hypothesis.margin:g}"
    return "with no true effect"


def null_heading(hypothesis: Hypothesis) -> str:
    return "False claims at the margin" if hypothesis.margin else "Rejects at H = 1"


def one_tail_note(design: Design) -> str:
    if len(design.hypothesis.directions) == 1 or not has_published_formula(design):
        return ""
    if design.bias is None:
        return "Schoenfeld's formula counts one tail, so its rate at H = 1 is half of alpha."
    return "The paper counts one tail, so its rate at H = 1 without bias is half of alpha."


def level_in_words(hypothesis: Hypothesis) -> str:
    sides = "two" if len(hypothesis.directions) == 2 else "one"
    margin = f", against a margin of {hypothesis.margin:g}" if hypothesis.margin else ""
    return f"{sides}-sided at {hypothesis.level:g}{margin}"
