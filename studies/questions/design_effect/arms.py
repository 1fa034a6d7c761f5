"""`design-effect` for several arms, each of which is set against the control."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import pandas as pd

from ...answers.words.description import data_generation
from ...answers.words.summary import brief_page
from ...answers.words.wording import paragraph
from ...inputs.scenario import Scenario
from ...output.findings import Role, by_role
from ...output.result import Result
from ...output.tables import Column, labelled, numeric, shown_as
from .findings import main_finding
from .tables import METHODS


def joined(scenario: Scenario, parts: Mapping[str, Result]) -> Result:
    """`parts` are by arm."""
    first = next(iter(parts.values()))
    rows = pd.concat({arm: part.table for arm, part in parts.items()}, names=["contrast"])
    rows = rows.reset_index(0).reset_index(drop=True)
    columns = (
        Column("Against the control", "contrast"),
        labelled("Method", "method", {key: label for key, (label, _) in METHODS.items()}),
        numeric("Design effect", "design_effect", 3, "mcse"),
    )

    def of_each(role: Role) -> Iterator[str]:
        for arm, part in parts.items():
            yield from (f"For {arm} against the control: {text}" for text in part.texts(role))

    backwards = paragraph(*of_each("answer")) if "backwards" in first.tables else ""
    answer = main_finding(scenario.design, rows, "Against the control", "two arms'")
    said = by_role(backwards or answer, alarm=of_each("alarm"))
    return replace(
        first,
        said=said,
        summary=first.summary and brief_page(scenario, first.summary.question, said),
        notices=tuple(dict.fromkeys(notice for part in parts.values() for notice in part.notices)),
        tables={"rows": replace(first.tables["rows"], rows=rows, shown=shown_as(rows, columns))},
        charts={},
        details={},
        replicates=None,
        methods=first.methods and replace(first.methods, data_generation=data_generation(scenario)),
        parts=tuple(
            replace(part, title=f"{arm} against the control", said=(), notices=(), summary=None)
            for arm, part in parts.items()
        ),
    )
