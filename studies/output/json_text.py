"""A result as one strict JSON object. docs/output.md describes the keys."""

import json
import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from datetime import date
from enum import Enum
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from .contents import Contents, Table

FORMAT = 1

HEAD_KEYS = ("format", "study", "title", "banner", "findings", "notices")
TAIL_KEYS = ("parts", "seed", "reps", "settings", "versions", "scenario_toml", "contents")


def to_json(result: Contents) -> str:
    """Strict JSON in ASCII, which any console can print: null stands for NaN and infinity."""
    return json.dumps(to_object(result), indent=2, allow_nan=False)


def to_object(result: Contents) -> dict[str, Any]:
    keys = [*HEAD_KEYS, *result.reported_tables, *result.details, *TAIL_KEYS]
    if repeated := {key for key in keys if keys.count(key) > 1}:
        raise ValueError(f"The JSON of {result.study} would hold {sorted(repeated)} twice.")
    provenance = result.provenance
    values = {
        "format": FORMAT,
        "study": result.study,
        "title": result.title,
        "banner": result.banner or None,
        "findings": result.findings,
        "notices": result.notices,
        "rows": [],
        **{key: table.rows for key, table in result.reported_tables.items()},
        **result.details,
        "parts": result.parts,
        "seed": provenance.seed,
        "reps": provenance.reps,
        "settings": provenance.settings,
        "versions": provenance.versions,
        "scenario_toml": provenance.scenario,
        "contents": {
            "tables": {key: _layout(table) for key, table in result.reported_tables.items()},
            "findings": [{"role": f.role, "technical": f.technical} for f in result.said],
            "figures": list(result.charts),
            "replicates": None if result.replicates is None else len(result.replicates),
            "methods": result.methods,
            "summary": result.summary,
        },
    }
    return {key: plain(value) for key, value in values.items()}


def _layout(table: Table) -> dict[str, object]:
    """All that the rows alone do not say about a table."""
    shown = table.shown
    return {
        "title": table.title,
        "note": table.note,
        "in_terminal": table.in_terminal,
        "main": table.main,
        "columns": {name: str(dtype) for name, dtype in table.rows.dtypes.items()},
        "shown": None if shown is None else shown.to_dict("split", index=False),
    }


def plain(value: object) -> Any:
    """The value in JSON's own types."""
    match value:
        case Enum():
            return plain(value.value)
        case float() | np.floating():
            return float(value) if math.isfinite(value) else None
        case None | str() | int():
            return value
        case _ if value is pd.NA or value is pd.NaT:
            return None
        case np.datetime64():
            return plain(pd.Timestamp(value))
        case np.generic() | np.ndarray() | pd.Series():
            return plain(value.tolist())
        case date():
            return value.isoformat()
        case PurePath():
            return str(value)
        case pd.DataFrame():
            return plain(value.to_dict("records"))
        case Contents():
            return to_object(value)
        case Mapping():
            return {str(key): plain(item) for key, item in value.items()}
        case list() | tuple() | range():
            return [plain(item) for item in value]
        case _ if is_dataclass(value):
            return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    raise TypeError(f"JSON has no form for {value!r}, of type {type(value).__name__}.")
