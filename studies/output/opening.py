"""A report's first page, and the rule that nothing is said twice."""

from collections.abc import Iterable, Iterator, Mapping, MutableMapping
from dataclasses import dataclass, field

from .contents import Contents, Summary
from .findings import Finding, Paragraph, Technical, passages_of
from .terms import first_uses

Image = tuple[str, str]  # a caption, and SVG in base 64
Terms = list[tuple[str, str]]


_FEW_CHARACTERS = 900


@dataclass
class Prose:
    """What a report has said so far, and what it keeps for the appendix."""

    said: set[str] = field(default_factory=set)
    technical: list[str] = field(default_factory=list)

    def unsaid(self, said: Iterable[Finding]) -> list[str]:
        """For the details. Checks and technical findings are kept for the appendix."""
        plain: list[str] = []
        for finding in said:
            if text := self.fresh(finding.text):
                aside = finding.technical or finding.role == "check"
                (self.technical if aside else plain).append(text)
        return plain

    def plainly(self, paragraphs: Iterable[str]) -> Iterator[str]:
        """For the first page, where a paragraph keeps its first passage and its plain ones."""
        for paragraph in paragraphs:
            passages, rest = passages_of(self.fresh(paragraph)), passages_of(paragraph)[1:]
            aside = [p for p in passages if p in rest and isinstance(p, Technical)]
            self.technical += aside
            if kept := Paragraph.of(passage for passage in passages if passage not in aside):
                yield kept

    def fresh(self, paragraph: str) -> str:
        passages = passages_of(paragraph)
        fresh = [p for p in passages if p not in self.said]
        self.said.update(passages)
        return Paragraph.of(fresh)


@dataclass(frozen=True, slots=True)
class Passage:
    heading: str
    paragraphs: list[str]
    terms: Terms
    leads: bool
    verdict: str  # the first passage of an answer, which the first paragraph then lacks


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
    prose.said.update(s for warning in summary.warnings for s in passages_of(warning))
    parts: Mapping[str, Iterable[str]] = {
        "The trial": summary.trial,
        "The question": [summary.question],
        "The answer": summary.answer,
        "Is the power enough?": (power := [summary.power]),
        "What this rests on": summary.rests_on,
    }
    passages = []
    for heading, texts in parts.items():
        if paragraphs := list(prose.plainly(texts)):
            terms = list(first_uses(" ".join(paragraphs), explained))
            leads, verdict = texts is summary.answer, ""
            if leads or texts is power:
                verdict, *rest = passages_of(paragraphs[0])
                paragraphs[0] = " ".join(["", *rest])
            passages.append(Passage(heading, paragraphs, terms, leads, verdict))
    chosen = next((key for key in images if summary.figure in (None, key[1])), None)
    figure = images.pop(chosen) if chosen else None
    terms = list(first_uses(figure[0], explained)) if figure else []
    return Opening(summary.warnings, passages, figure, terms)


def _plain_summary(result: Contents) -> Summary:
    """For a study that is not of one trial."""
    aims = result.methods.aims if result.methods else ""
    return Summary((), aims, result.texts("answer", "caution"), warnings=result.texts("alarm"))
