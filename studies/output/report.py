"""A result as HTML: the whole report in one file, or a fragment for a notebook."""

import re
from base64 import b64encode
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from .contents import Contents, Table
from .json_text import plain
from .layout import TextColumn, columns_of, label_columns, least_width, row_count, split_to_fit
from .names import csv_name, part_folder, what_was_run
from .numbers import default_format
from .opening import Image, Prose, opening
from .text import harmless

_PAGE_CHARACTERS = 100  # what A4 holds in the tables' type; wider tables are split
_EM_PER_CHARACTER = 0.6  # generous, since the reader's font is not known
_MOST_ROWS, _ROWS_AT_START = 120, 60
_OPTION_OR_EXPONENT = re.compile(r"((?<!\S)--[a-z-]{1,20}|\de-\d)")


@dataclass(frozen=True, slots=True)
class _Block:
    """Columns that fit a page. In less room than `least_em`, each row is set out as a card."""

    columns: list[TextColumn]
    rows: list[tuple[str, ...]]
    least_em: int
    labels: int  # how many leading columns name the row


@dataclass(frozen=True, slots=True)
class ShownTable:
    title: str
    note: str
    blocks: list[_Block]
    shown_rows: int
    all_rows: int
    key: str
    file: str


@dataclass(frozen=True, slots=True)
class _Section:
    result: Contents
    run: str
    findings: list[str]
    notices: list[str]
    figures: list[Image]
    tables: list[ShownTable]
    folder: str = ""  # where the tables that are left out can be found


def report_html(result: Contents, figures: Mapping[tuple[str, str], bytes]) -> str:
    """The report. `figures` holds each chart's SVG, by its part's folder and its name."""
    images = {
        (prefix, name): (chart.caption, b64encode(figures[prefix, name]).decode())
        for prefix, each in with_parts(result, "")
        for name, chart in each.charts.items()
        if (prefix, name) in figures
    }
    prose = Prose()
    page, sections = opening(result, prose, images), []
    for prefix, each in with_parts(result, ""):
        own = [image for (folder, _), image in images.items() if folder == prefix]
        tables = [shown_table(key, table, prefix) for key, table in each.reported_tables.items()]
        if prefix:  # a part gives only its main table and figure
            own, tables = own[:1], [table for table in tables if table.key == "rows"]
        words = prose.unsaid(each.said), [*filter(None, map(prose.fresh, each.notices))]
        folder = prefix if len(tables) < len(each.reported_tables) else ""
        sections.append(_Section(each, what_was_run(each.provenance), *words, own, tables, folder))
    widths = {block.least_em for s in sections for table in s.tables for block in table.blocks}
    return (
        templates()
        .get_template("report.html")
        .render(
            result=result,
            page=page,
            sections=sections,
            technical=prose.technical,
            once=prose.fresh,
            card_widths=sorted(widths),
        )
    )


def notebook_html(result: Contents) -> str:
    """Findings, notices and tables, in the notebook's own style."""
    sections, noticed = [], set[str]()
    for prefix, each in with_parts(result, ""):
        notices = [notice for notice in dict.fromkeys(each.notices) if notice not in noticed]
        noticed.update(notices)
        tables = [shown_table(key, table, prefix) for key, table in each.reported_tables.items()]
        run = what_was_run(each.provenance)
        sections.append(_Section(each, run, list(each.findings), notices, [], tables))
    return templates().get_template("notebook.html").render(result=result, sections=sections)


@cache
def templates() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else harmless(str(value)),
    )
    environment.filters["setting"] = lambda value: _setting(plain(value))
    environment.filters["prose"] = _prose
    return environment


def _prose(text: str) -> Markup:
    """Escaped text in which no line breaks at the hyphen of 7.6e-11 or --reps."""
    pieces = _OPTION_OR_EXPONENT.split(harmless(text))
    unbroken = Markup('<span style="white-space:nowrap">{}</span>')
    return Markup().join(unbroken.format(p) if i % 2 else p for i, p in enumerate(pieces))


def _setting(value: object) -> str:
    """A setting in full, never rounded, since it is there to repeat the study with."""
    if isinstance(value, dict):
        return "; ".join(f"{key} = {_setting(item)}" for key, item in value.items()) or "none"
    if isinstance(value, list):
        return ", ".join(map(_setting, value)) or "none"
    return default_format(value) if value is None or isinstance(value, bool) else str(value)


def with_parts(result: Contents, prefix: str) -> Iterator[tuple[str, Contents]]:
    """The result and then its parts, each with its folder."""
    yield prefix, result
    for position, part in enumerate(result.parts, 1):
        yield from with_parts(part, f"{prefix}{part_folder(position, part.study)}/")


def shown_table(
    key: str, table: Table, prefix: str, clean: Callable[[str], str] = harmless
) -> ShownTable:
    total = row_count(table)
    rows = total if total <= _MOST_ROWS else _ROWS_AT_START
    blocks = [
        _Block(
            columns,
            list(zip(*(column.cells for column in columns), strict=True)),
            round(least_width(columns) * _EM_PER_CHARACTER),
            len(label_columns(columns, _PAGE_CHARACTERS // 2)),
        )
        for columns in split_to_fit(columns_of(table, rows, clean), _PAGE_CHARACTERS)
        if total
    ]
    return ShownTable(table.title, table.note, blocks, rows, total, key, prefix + csv_name(key))
