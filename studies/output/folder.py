"""Save a result in a folder, and open it again. docs/output.md lists the files."""

import json
from collections.abc import Callable, Mapping
from functools import partial
from os import PathLike
from os.path import expanduser
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError
from .closed import BANNER, closed_rows, closed_text, is_closed
from .csv_file import write_csv
from .findings import Finding, Technical, by_role
from .json_text import FORMAT, HEAD_KEYS, TAIL_KEYS, to_json
from .names import csv_name, file_stem, part_folder
from .parquet_file import read_parquet, write_parquet
from .result import Chart, Methods, Provenance, Result, Summary, Table
from .writer import Writer

INDEX = "result.json"
REPORT = "report.html"
_REPLICATES = "replicates.parquet"
_RUN_AGAIN = "Run the study again with --out to replace it."
# What reading JSON of the wrong shape can raise.
_MISSHAPEN = (KeyError, TypeError, ValueError, AttributeError)
Files = Mapping[str, str | pd.DataFrame]


def save_result(result: Result, writer: Writer, files: Files | None = None) -> None:
    """Write a study's own `files`, and every form of its result.

    The numbers go first, so that they are safe if a figure cannot be drawn.
    """
    from .report import report_html, with_parts

    def write(name: str, content: str | pd.DataFrame, beside: str = "new") -> None:
        if is_closed(result) and isinstance(content, pd.DataFrame):
            content = closed_rows(content)
        elif is_closed(result):
            content = closed_text(str(content), "# " if name.endswith(".toml") else "")
        writer.write(name, _filler(content), beside=beside)

    text = to_json(result) + "\n"
    for name, content in (files or {}).items():
        write(name, content)
    for prefix, part in with_parts(result, ""):
        for key, table in part.tables.items():
            write(prefix + csv_name(key), table.rows)
        if part.replicates is not None:
            metadata = {"ascertain_format": str(FORMAT)}
            metadata |= {"ascertain_banner": BANNER} if is_closed(result) else {}
            fill = partial(write_parquet, part.replicates, metadata)
            writer.write(prefix + _REPLICATES, fill, insist=True)
    if (scenario := result.provenance.scenario) is not None:
        # The user's scenario.toml may be this study's very input.
        write("scenario.toml", scenario, beside="resolved")
    writer.write(INDEX, _filler(text), insist=True)
    writer.remove_earlier()  # figures and reports too: none may outlive its numbers
    figures = {}
    for prefix, part in with_parts(result, ""):
        for name, chart in part.charts.items():
            stem = f"{prefix}figures/{file_stem(name)}"
            if chart.data is not None:
                write(f"{stem}.csv", chart.data)
            figures[prefix, name] = _save_figure(chart, writer, stem)
    writer.write(REPORT, _filler(report_html(result, figures)))


def _filler(content: str | bytes | pd.DataFrame) -> Callable[[Path], object]:
    if isinstance(content, pd.DataFrame):
        return partial(write_csv, content)
    return lambda path: path.write_bytes(content.encode() if isinstance(content, str) else content)


def _save_figure(chart: Chart, writer: Writer, stem: str) -> bytes:
    """Returns the SVG, to save drawing it again."""
    from .drawing import draw_chart, image_bytes

    figure = draw_chart(chart)
    svg = image_bytes(figure, "svg")
    writer.write(f"{stem}.svg", _filler(svg))
    writer.write(f"{stem}.png", _filler(image_bytes(figure, "png")))
    return svg


def load_result(folder: str | PathLike[str]) -> Result:
    """Open a folder that --out wrote. Everything comes back but the charts."""
    if not isinstance(folder, str | PathLike):
        raise InputError(f"folder is {folder!r:.80}, but must name a folder.")
    folder = Path(expanduser(folder))  # noqa: PTH111
    saved = _read_index(folder)
    try:
        return _from_object(saved, folder)
    except InputError:
        raise
    except _MISSHAPEN as error:
        raise InputError(f"{folder / INDEX} is damaged ({error!r}). {_RUN_AGAIN}") from error


def _read_index(folder: Path) -> dict[str, Any]:
    path = folder / INDEX
    try:
        saved = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError) as error:
        raise InputError(
            f"There is no {INDEX} in {folder}. Name the folder that was given to --out; "
            "if that run was interrupted, run it again."
        ) from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check its permissions.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: it is not JSON ({error}). {_RUN_AGAIN}") from error
    if not isinstance(saved, dict) or not isinstance(saved.get("format"), int):
        raise InputError(f"{path} has no format version, so it is not a result. {_RUN_AGAIN}")
    if saved["format"] > FORMAT:
        raise InputError(
            f"{path} has format {saved['format']}, but this version of Ascertain reads only "
            f"format {FORMAT}. Upgrade Ascertain to open it."
        )
    return saved


def _from_object(saved: Mapping[str, Any], folder: Path) -> Result:
    """The result that `to_object` was given, without its charts."""
    count = saved["contents"]["replicates"]
    layouts, methods = saved["contents"]["tables"], saved["contents"]["methods"]
    known = {*HEAD_KEYS, *TAIL_KEYS, *layouts, "rows"}
    return Result(
        study=saved["study"],
        title=saved["title"],
        banner=saved["banner"] or "",
        said=_said(saved["findings"], saved["contents"].get("findings")),
        notices=tuple(saved["notices"]),
        tables={key: _table(saved[key], layout) for key, layout in layouts.items()},
        details={key: value for key, value in saved.items() if key not in known},
        summary=_summary(saved["contents"].get("summary")),
        methods=Methods(**methods) if methods else None,
        provenance=Provenance(
            saved["scenario_toml"],
            saved["seed"],
            saved["reps"],
            saved["settings"],
            saved["versions"],
        ),
        replicates=None if count is None else _read_replicates(folder / _REPLICATES, count),
        parts=tuple(
            _from_object(part, folder / part_folder(position, part["study"]))
            for position, part in enumerate(saved["parts"], 1)
        ),
    )


def _said(texts: list[str], kinds: list[dict[str, Any]] | None) -> tuple[Finding, ...]:
    if kinds is None:  # version 0.1.0 stored only their order
        return by_role(texts[:1], detail=texts[1:])
    return tuple(
        Finding(kind["role"], Technical(text) if kind["technical"] else text)
        for text, kind in zip(texts, kinds, strict=True)
    )


def _summary(saved: Mapping[str, Any] | None) -> Summary | None:
    if not saved:
        return None
    parts: dict[str, Any] = {k: tuple(v) if isinstance(v, list) else v for k, v in saved.items()}
    return Summary(**parts)


def _table(records: list[dict[str, Any]], layout: Mapping[str, Any]) -> Table:
    columns = {
        name: pd.Series([record[name] for record in records], dtype=dtype)
        for name, dtype in layout["columns"].items()
    }
    shown = layout["shown"]
    return Table(
        title=layout["title"],
        rows=pd.DataFrame(columns),
        shown=pd.DataFrame(shown["data"], columns=shown["columns"]) if shown else None,
        note=layout["note"],
        in_terminal=layout["in_terminal"],
        main=layout.get("main", False),
    )


def _read_replicates(path: Path, count: int) -> pd.DataFrame:
    try:
        replicates = read_parquet(path)
    except (OSError, ValueError) as error:
        raise InputError(f"{path} is missing or damaged. {_RUN_AGAIN}") from error
    if len(replicates) != count:
        raise InputError(
            f"{path} has {len(replicates):,} rows, but {INDEX} expects {count:,}, "
            f"so they come from different runs. {_RUN_AGAIN}"
        )
    return replicates
