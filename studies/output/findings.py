"""Findings as data. A front end chooses among them by role and audience, never by their words."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, Self

from ..phrases import Phrase

Role = Literal["alarm", "answer", "caution", "detail", "check", "excerpt"]
Texts = str | Iterable[str]


class Technical(Phrase):
    """Words that name an option, a command or a key, and so are not for a clinician's page."""


class Paragraph(str):
    """Text that keeps the passages it was joined from, so that nothing has to split it again."""

    passages: tuple[str, ...]

    @classmethod
    def of(cls, texts: Iterable[str]) -> Self:
        passages = tuple(passage for text in texts for passage in passages_of(text))
        joined = cls(" ".join(passages))
        joined.passages = passages
        return joined


def passages_of(text: str) -> tuple[str, ...]:
    if isinstance(text, Paragraph):
        return text.passages
    return (text,) if text else ()


@dataclass(frozen=True, slots=True)
class Finding:
    role: Role
    text: str

    @property
    def technical(self) -> bool:
        return all(isinstance(passage, Technical) for passage in passages_of(self.text))


def by_role(
    answer: Texts = (),
    *,
    alarm: Texts = (),
    caution: Texts = (),
    detail: Texts = (),
    check: Texts = (),
    excerpt: Texts = (),
) -> tuple[Finding, ...]:
    """The findings in the order in which they are read, less any that are empty.

    Only an `alarm` comes before the answer: it says that the answer cannot be relied on. A
    `caution` qualifies the answer, and a `detail` adds to it. A `check` is a test of the software
    that did not fail. An `excerpt` is for pasting into another document.
    """
    texts: dict[Role, Texts] = {
        "alarm": alarm,
        "answer": answer,
        "caution": caution,
        "detail": detail,
        "check": check,
        "excerpt": excerpt,
    }
    return tuple(
        Finding(role, text)
        for role, given in texts.items()
        for text in ([given] if isinstance(given, str) else given)
        if text
    )


def texts_of(said: Iterable[Finding], *roles: Role) -> tuple[str, ...]:
    return tuple(finding.text for finding in said if finding.role in roles)
