"""What a result holds. The terminal, JSON, the saved folder and the report all show this."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import pandas as pd

from .figure_types import Figure
from .findings import Finding, Role, texts_of


@dataclass(frozen=True, slots=True)
class Table:
    """A table for people to read.

    `rows` holds plain values. `shown` is the same table as people see it, where that differs:
    fewer columns, plain headings, numbers already formatted. Neither's index is shown or saved.
    A table that is not `in_terminal` is for the report and the files only. One that `is_data`,
    such as a row for each participant, is for Python and its CSV file only. The `main` one
    supports the answer, and the terminal shows no other without --details. It shows only
    the `brief` form then, if there is one.
    """

    title: str
    rows: pd.DataFrame
    shown: pd.DataFrame | None = None
    note: str = ""
    in_terminal: bool = True
    is_data: bool = False
    main: bool = False
    brief: "Table | None" = None


NO_TABLE = Table("", pd.DataFrame())  # as a `brief`, where the answer stands alone


@dataclass(frozen=True, slots=True)
class Chart:
    """A figure, drawn only when asked for. `draw` fills an empty figure of `size` inches.

    `numbers` are those that it draws, or a function that gives them if they are costly.
    """

    caption: str
    draw: Callable[[Figure], None]
    size: tuple[float, float] = (7.0, 4.0)
    numbers: pd.DataFrame | Callable[[], pd.DataFrame] | None = None

    @property
    def data(self) -> pd.DataFrame | None:
        return self.numbers() if callable(self.numbers) else self.numbers

    def marked(self, mark: Callable[[Figure], object]) -> Self:
        """`mark` adds a warning to the drawn figure, since a figure is often shown on its own."""

        def draw(figure: Figure) -> None:
            self.draw(figure)
            mark(figure)

        return replace(self, draw=draw)


@dataclass(frozen=True, slots=True)
class Methods:
    """The methods appendix in the ADEMP form (Morris, White and Crowther 2019)."""

    aims: str
    data_generation: str
    estimands: str
    methods: str
    performance_measures: str


@dataclass(frozen=True, slots=True)
class Summary:
    """A report's first page, for a clinician. The rest of the report does not repeat it.

    `power` says whether the power is enough, and `figure` names a chart, by default the first.
    `warnings` come before all, word for word. Elsewhere a technical passage moves to the appendix,
    unless it opens its paragraph.
    """

    trial: tuple[str, ...]
    question: str
    answer: tuple[str, ...]
    power: str = ""
    rests_on: tuple[str, ...] = ()
    figure: str | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Provenance:
    """What it takes to repeat a study. `scenario` is the resolved scenario, as TOML."""

    scenario: str | None = None
    seed: int | None = None
    reps: int | None = None
    settings: Mapping[str, object] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Contents:
    """A study's answer, as data.

    `said` gives it in words. `notices` are what the reader must know to trust it. Each table's key
    is its key in JSON, and `details` are further JSON keys. `parts` are whole results, joined into
    this one as its sections. A `banner` is a warning that heads every form of the result, and each
    printed page.
    """

    study: str
    title: str
    said: tuple[Finding, ...]
    tables: Mapping[str, Table]
    notices: tuple[str, ...] = ()
    charts: Mapping[str, Chart] = field(default_factory=dict)
    details: Mapping[str, object] = field(default_factory=dict)
    summary: Summary | None = None
    methods: Methods | None = None
    provenance: Provenance = field(default_factory=Provenance)
    replicates: pd.DataFrame | None = None
    parts: tuple[Self, ...] = ()
    banner: str = ""

    @property
    def findings(self) -> tuple[str, ...]:
        return tuple(finding.text for finding in self.said)

    def adding(self, tables: Mapping[str, Table], charts: Mapping[str, Chart]) -> Self:
        return replace(self, tables={**self.tables, **tables}, charts={**self.charts, **charts})

    def texts(self, *roles: Role) -> tuple[str, ...]:
        return texts_of(self.said, *roles)

    @property
    def reported_tables(self) -> dict[str, Table]:
        return {key: table for key, table in self.tables.items() if not table.is_data}

    @property
    def table(self) -> pd.DataFrame:
        return self.tables["rows"].rows
