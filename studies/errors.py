"""The error for anything that the user can put right."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from difflib import get_close_matches


@dataclass(frozen=True, slots=True)
class Problem:
    """One thing that is wrong, with its cause and the way out. Code never reads its words.

    What is at fault is a `key` of a scenario or map file, an `argument` of a study, or a `column`.
    The message is the `source`, the `subject` and the `text`, kept apart so that a form can call
    the first two by other names.
    """

    text: str
    key: str = ""
    argument: str = ""
    column: str = ""
    subject: str = ""
    source: str = ""

    @property
    def sentence(self) -> str:
        """The message, for a reader who knows the source."""
        return f"{self.subject} {self.text}" if self.subject else self.text

    def __str__(self) -> str:
        return f"{self.source}: {self.sentence}" if self.source else self.sentence


class InputError(ValueError):
    """Bad input. `faults` holds each `Problem`, and `problems` its message."""

    def __init__(self, *problems: Problem | str) -> None:
        super().__init__(*problems)
        self.faults = tuple(Problem(p) if isinstance(p, str) else p for p in problems)
        self.problems = tuple(map(str, self.faults))

    def __str__(self) -> str:
        return "\n".join(self.problems)

    def at(self, **place: str) -> "InputError":
        """The same problems, with these fields filled in by a caller who knows them."""
        return InputError(*(replace(problem, **place) for problem in self.faults))


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of the known words, or else lists them."""
    by_lower_case = {choice.lower(): choice for choice in known}
    if nearest := get_close_matches(word.lower(), by_lower_case, n=1):
        return f"Did you mean {by_lower_case[nearest[0]]}?"
    return f"Use one of: {', '.join(by_lower_case.values())}."
