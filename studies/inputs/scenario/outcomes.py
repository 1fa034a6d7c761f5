"""A scenario's outcomes: those that it has anyway, with their labels, and those that it adds."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

from ....analytic.trial import DEFINITIONS, PRIMARY, PROTOCOL, REVISED, Outcome
from ...errors import Problem, about
from .schema import OutcomeSection

# A name becomes a file's, and the start of the replicates' columns.
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,39}")
_COLUMN_PART = re.compile(r"^month(_|$)|_(z|status)(_|$)")
_TABLES = "participants", "events", "rows", "table", "replicates"
_TAKEN = (*_TABLES, "both", PRIMARY.name, *DEFINITIONS)

Sections = Mapping[str, OutcomeSection]


def resolve_outcomes(sections: Sections, *, ordinary: bool = False) -> dict[str, Outcome]:
    outcomes = _built_in(ordinary)
    for name, given in sections.items():
        added = Outcome(name, tuple(sorted({*(given.categories or ())})), given.adjudicated)
        outcomes[name] = replace(outcomes.get(name, added), label=given.label or "")
    return outcomes


def outcome_problems(sections: Sections, *, ordinary: bool = False) -> Iterator[Problem]:
    built_in = _built_in(ordinary)
    for name, given in sections.items():
        key = f"outcomes.{name}"
        if own := built_in.get(name):
            if {*(given.categories or own.categories)} != {
                *own.categories
            } or not given.adjudicated:
                yield about(
                    key,
                    "takes only a label, since what it counts is fixed. To count something else, "
                    "add an outcome under another name.",
                )
        elif ordinary:
            yield about(
                key,
                "is given, but an ordinary trial has one kind of event, and so one outcome. Label "
                "it as [outcomes.primary], or add [bias] for several categories of event.",
            )
        elif name.lower() in _TAKEN or _COLUMN_PART.search(name):
            yield about(
                key,
                "has a name that the results use for something else. Rename it, or to label the "
                "main outcome, write [outcomes.protocol].",
            )
        elif not _NAME.fullmatch(name):
            yield about(
                key,
                "cannot name a file. Start with a letter, and use up to 40 letters, digits, "
                "hyphens and underscores. Its `label` may hold any wording.",
            )
        elif given.categories is None:
            yield about(
                f"{key}.categories", "is missing. List those that it counts, as in [1, 2, 3]."
            )
    outcomes = resolve_outcomes(sections, ordinary=ordinary).values()
    words = Counter(word for o in outcomes for word in {o.name.lower(), o.title.lower()})
    for word in (word for word, count in words.items() if count > 1):
        yield about("[outcomes]", f"has two that go by {word!r}. Give each its own name and label.")


def _built_in(ordinary: bool) -> dict[str, Outcome]:
    return {o.name: o for o in ((PRIMARY,) if ordinary else (PROTOCOL, REVISED))}
