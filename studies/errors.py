"""The error for anything that the user can put right."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from difflib import get_close_matches

from .phrases import Name, Phrase


@dataclass(frozen=True, slots=True)
class Problem:
    """One thing that is wrong, with its cause and the way out. Code never reads its words.

    What is at fault is a `key` of a scenario or map file, an `argument` of a study, or a `column`.
    The `source` is the file, which a form has no need to name.
    """

    text: str
    key: str = ""
    argument: str = ""
    column: str = ""
    source: str = ""

    def __str__(self) -> str:
        return f"{self.source}: {self.text}" if self.source else str(self.text)


def about(key: str, *parts: str) -> Problem:
    """A problem that opens with the key, or the [table], at fault."""
    return Problem(Phrase(Name(key), " ", *parts), key=key[1:-1] if key[:1] == "[" else key)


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


def refuse(problems: Iterable[Problem]) -> None:
    """Raise them together, if there are any."""
    if found := [*problems]:
        raise InputError(*found)


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of the known words, or else lists them."""
    by_lower_case = {choice.lower(): choice for choice in known}
    if nearest := get_close_matches(word.lower(), by_lower_case, n=1):
        return f"Did you mean {by_lower_case[nearest[0]]}?"
    return f"Use one of: {', '.join(by_lower_case.values())}."
