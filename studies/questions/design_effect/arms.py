"""`design-effect` for several arms, each of which is set against the control."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import pandas as pd

from ...answers.words.description import data_generation
from ...answers.words.summary import brief_page
from ...answers.words.wording import SOURCES, listed, paragraph
from ...inputs.scenario import Scenario
from ...output.findings import Role, by_role
from ...output.numbers import number_in_words
from ...output.result import Result
from ...output.tables import Column, declared, labelled, numeric
from .findings import UNKNOWN
from .tables import METHODS


def joined(scenario: Scenario, parts: Mapping[str, Result]) -> Result:
    """`parts` are by arm."""
    first = next(iter(parts.values()))
    rows = pd.concat({arm: part.table for arm, part in parts.items()}, names=["contrast"])
    columns = (
        Column("Against the control", "contrast"),
        labelled("Method", "method", {key: label for key, (label, _) in METHODS.items()}),
        numeric("Design effect", "design_effect", 3, "mcse"),
    )

    def of_each(role: Role) -> Iterator[str]:
        for arm, part in parts.items():
            yield from (f"For {arm} against the control: {text}" for text in part.texts(role))

    backwards = paragraph(*of_each("answer")) if "backwards" in first.tables else ""
    said = by_role(backwards or _answer(rows), alarm=of_each("alarm"))
    title, note = first.tables["rows"].title, first.tables["rows"].note
    return replace(
        first,
        said=said,
        summary=first.summary and brief_page(scenario, first.summary.question, said),
        notices=tuple(dict.fromkeys(notice for part in parts.values() for notice in part.notices)),
        tables={"rows": declared(title, rows.reset_index(0).reset_index(drop=True), columns, note)},
        charts={},
        details={},
        replicates=None,
        methods=first.methods and replace(first.methods, data_generation=data_generation(scenario)),
        parts=tuple(
            replace(part, title=f"{arm} against the control", said=(), notices=(), summary=None)
            for arm, part in parts.items()
        ),
    )


def _answer(rows: pd.DataFrame) -> str:
    """`rows` are indexed by arm."""
    figures = []
    for method, model in (("empirical", "simulated"), ("large_sample", "large_sample")):
        own = rows[rows["method"] == method].dropna(subset="design_effect").reset_index(0)
        values = map(number_in_words, own["design_effect"], own["mcse"], [2] * len(own))
        if each := [
            f"{value} for {arm}" for value, arm in zip(values, own["contrast"], strict=True)
        ]:
            figures.append(f"{listed(each)} {SOURCES[model]}")
    if not figures:
        return UNKNOWN
    return paragraph(
        f"Against the control, the design effect at the close is {'; and '.join(figures)}.",
        "Divide the two arms' participants by it for the size of an individually randomised "
        "trial that is as precise.",
    )
