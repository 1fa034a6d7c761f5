"""A report's first page, and the rule that nothing is said twice."""

import re
from collections.abc import Iterable, Iterator, Mapping, MutableMapping
from dataclasses import dataclass, field

from .contents import Contents, Summary
from .terms import first_uses, is_technical

Image = tuple[str, str]  # a caption, and SVG in base 64
Terms = list[tuple[str, str]]

_SENTENCE_END = re.compile(r"(?<=[.?])(?<!et al\.) (?=[A-Z“`-])")
_SHORT = 40  # a sentence such as "None stopped early." means something new each time
_FEW_CHARACTERS = 900


@dataclass
class Prose:
    """What a report has said so far, and what it keeps for the appendix."""

    said: set[str] = field(default_factory=set)
    technical: list[str] = field(default_factory=list)

    def unsaid(self, paragraphs: Iterable[str]) -> list[str]:
        """A technical sentence often leans on the one before, so its paragraph moves whole."""
        left = [text for text in map(self.fresh, paragraphs) if text]
        self.technical += filter(is_technical, left)
        return [text for text in left if not is_technical(text)]

    def plainly(self, paragraphs: Iterable[str]) -> Iterator[str]:
        """For the first page, where a paragraph keeps its first sentence and its plain ones."""
        for paragraph in paragraphs:
            first, *rest = _SENTENCE_END.split(paragraph)
            if kept := " ".join([self.fresh(first), *self.unsaid(rest)]).strip():
                yield kept

    def fresh(self, paragraph: str) -> str:
        sentences = _SENTENCE_END.split(paragraph)
        if self.said.issuperset(sentences):
            return ""
        fresh = [s for s in sentences if s not in self.said or len(s) < _SHORT]
        self.said.update(sentences)
        return " ".join(fresh)


@dataclass(frozen=True, slots=True)
class Passage:
    heading: str
    paragraphs: list[str]
    terms: Terms
    leads: bool
    verdict: str  # the first sentence of an answer, which the first paragraph then lacks


@dataclass(frozen=True, slots=True)
class Opening:
    warnings: tuple[str, ...]
    passages: list[Passage]
    figure: Image | None
    figure_terms: Terms

    @property
    def roomy(self) -> bool:
        """Whether there are so few words that the figure can be taller."""
        texts = (text for p in self.passages for text in (p.verdict, *p.paragraphs))
        return sum(map(len, (*self.warnings, *texts))) < _FEW_CHARACTERS


def opening(
    result: Contents, prose: Prose, images: MutableMapping[tuple[str, str], Image]
) -> Opening:
    """The page takes its figure out of `images`."""
    summary, explained = result.summary or _plain_summary(result), set[str]()
    prose.said.update(s for warning in summary.warnings for s in _SENTENCE_END.split(warning))
    parts: Mapping[str, Iterable[str]] = {
        "The trial": summary.trial,
        "The question": [summary.question],
        "The answer": summary.answer,
        "Is the power enough?": [summary.power],
        "What this rests on": summary.rests_on,
    }
    passages = []
    for heading, texts in parts.items():
        if paragraphs := list(prose.plainly(texts)):
            terms = list(first_uses(" ".join(paragraphs), explained))
            leads, verdict = texts is summary.answer, ""
            if leads or summary.power in texts:
                verdict = _SENTENCE_END.split(paragraphs[0])[0]
                paragraphs[0] = paragraphs[0].removeprefix(verdict)
            passages.append(Passage(heading, paragraphs, terms, leads, verdict))
    chosen = next((key for key in images if summary.figure in (None, key[1])), None)
    figure = images.pop(chosen) if chosen else None
    terms = list(first_uses(figure[0], explained)) if figure else []
    return Opening(summary.warnings, passages, figure, terms)


def _plain_summary(result: Contents) -> Summary:
    """For a study that is not of one trial. A failed check is always its first finding."""
    failed = result.details.get("passed") is False
    aims = result.methods.aims if result.methods else ""
    lead = result.findings[: 1 + failed]
    return Summary((), aims, lead[failed:], warnings=lead[:failed])
