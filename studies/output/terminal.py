"""Results, notices and errors in the terminal. No text here is ever read as rich's markup."""

from collections.abc import Iterable, Sequence
from functools import partial

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from ..errors import InputError
from .contents import NO_TABLE, Contents, Table
from .findings import Finding
from .layout import TextColumn, columns_of, row_count, share_width, split_to_fit
from .names import CLOSED_MARK, csv_name, what_was_run
from .text import encodable

_PROSE_WIDTH = 100
_MOST_ROWS = 60  # a longer table shows only its start
_ROWS_AT_START = 30
_MOST_PROBLEMS = 20
_DETAILS = "detail", "excerpt"
_THE_REST = "Add --details for the rest"
_STYLES = {"alarm": "bold red", "answer": "bold", "caution": "yellow"}
# A rule under the headings and nothing else, in characters that any console has.
_ASCII_RULE = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)


def print_result(result: Contents, console: Console, *, details: bool = False) -> None:
    """One screen: the answer, any caution, and its table. Notices go by `print_notices`."""
    unblinds = result.banner.startswith(CLOSED_MARK)
    if unblinds:
        _say(console, result.banner, style="bold red")
        console.line()
    _print_findings([f for f in result.said if f.role not in _DETAILS], console)
    if result.banner and not unblinds:
        _say(console, result.banner, style="bold red", bullet="- ")
    tables = result.reported_tables
    main = [key for key, table in tables.items() if table.main] or tables.keys() & {"rows"}
    for key in main:
        if (shown := tables[key] if details else tables[key].brief or tables[key]) is not NO_TABLE:
            _print_table(key, shown, console)
    if details:
        for key, table in tables.items():
            if table.in_terminal and key not in main:
                _print_table(key, table, console)
        _print_section("Details", [f for f in result.said if f.role in _DETAILS], console)
        for part in result.parts:
            _print_section(part.title, part.said, console)
    console.line()
    ending = result.title, what_was_run(result.provenance), "" if details else _THE_REST
    _say(console, ". ".join(filter(None, ending)) + ".", style="dim")
    if unblinds and details:  # by now the first one has scrolled away
        _say(console, result.banner, style="bold red")


def print_notices(notices: Iterable[str], console: Console | None = None) -> None:
    """Print each notice once, to standard error unless given a console."""
    console = console or Console(stderr=True)
    for notice in dict.fromkeys(notices):
        _say_unwrapped(console, "Note: ", "yellow", notice)


def print_problems(error: InputError, console: Console | None = None) -> None:
    """Print what is wrong with the input, to standard error unless given a console."""
    console = console or Console(stderr=True)
    for problem in error.problems[:_MOST_PROBLEMS]:
        _say_unwrapped(console, "Error: ", "bold red", problem)
    if (more := len(error.problems) - _MOST_PROBLEMS) > 0:
        _say(console, f"... and {more:,} more. Put these right, and run again to see the rest.")


def _say_unwrapped(console: Console, label: str, style: str, message: str) -> None:
    """Leave the wrapping to the terminal, so that a path can be copied and a log searched."""
    text = Text.assemble((label, style), encodable(message, console.encoding))
    console.print(text, soft_wrap=True)


def _say(console: Console, words: str, *, style: str = "", bullet: str = "") -> None:
    text = Text(encodable(words, console.encoding), style=style)
    lines = text.wrap(console, max(min(console.width, _PROSE_WIDTH) - len(bullet), 1))
    for i, line in enumerate(lines):
        line.rstrip()
        console.print(Text(" " * len(bullet) if i else bullet) + line, soft_wrap=True)


def _print_findings(said: Sequence[Finding], console: Console) -> None:
    for finding in said:
        bullet = "" if finding.role in ("alarm", "answer") else "- "
        _say(console, finding.text, style=_STYLES.get(finding.role, ""), bullet=bullet)


def _print_section(heading: str, said: Sequence[Finding], console: Console) -> None:
    if said:
        console.line()
        _say(console, heading, style="bold")
        _print_findings(said, console)


def _print_table(key: str, table: Table, console: Console) -> None:
    total = row_count(table)
    rows = total if total <= _MOST_ROWS else _ROWS_AT_START
    columns = columns_of(table, rows, partial(encodable, encoding=console.encoding))
    console.line()
    _say(console, table.title, style="bold")
    if not total:
        _say(console, "No rows.")
    for i, block in enumerate(split_to_fit(columns, console.width) if total else []):
        if i:
            console.line()
        console.print(_rich_table(block, console), crop=False)
    if rows < total:
        _say(
            console,
            f"The first {rows} of {total:,} rows. --json prints them all, "
            f"and --out saves them in {csv_name(key)}.",
        )
    if table.note:
        _say(console, table.note, style="dim")


def _rich_table(columns: list[TextColumn], console: Console) -> RichTable:
    table = RichTable(
        box=_ASCII_RULE if console.options.ascii_only else box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
        padding=(0, 1, 0, 0),
    )
    for column, width in zip(columns, share_width(columns, console.width), strict=True):
        table.add_column(
            Text(column.heading),
            width=width,
            overflow="fold",
            justify="right" if column.numeric else "left",
        )
    for cells in zip(*(column.cells for column in columns), strict=True):
        table.add_row(*map(Text, cells))
    return table
