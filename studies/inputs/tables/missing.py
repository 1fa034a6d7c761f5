"""Codes for a missing value, such as -999 and UNK: those that the user declares, and others."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .codes import code_key
from .column import DataColumn, Findings, Mask
from .covariates import holds_numbers
from .header import name_key
from .numbers import likely_numbers
from .table import DataTable

_SENTINEL = re.compile(r"-?(?:9+|9{2,}[0-8]|8{2,}|7{2,}|6{3,})(?:\.9+)?|-[178]|-9[0-8]|-1000*")
# HL7's null flavours, as REDCap offers them, and the marks of SAS and Stata.
_CODE = re.compile(r"unk|nask|asku|navu?|msk|miss|n/k|n\.a\.?|k\.a\.?|\?+|-+|\.[a-z]")
_WORD = re.compile(
    "missing|unknown|none|not (known|recorded|available|assigned|applicable)|unassigned|tbc|tbd|"
    "unbekannt|fehlend|inconnu|manquant|desconocido|desconhecido|sconosciuto|onbekend|nieznany|"
    "brak( danych)?"
)
_IDS = ("id", "event_id", "instance")
_TIMES = ("time", "start", "count", "events")


def declare_missing(table: DataTable, codes: Sequence[str], findings: Findings) -> DataTable:
    """Each code is a missing value in every column, or if written as age=99, in that one."""
    if not codes:
        return table
    pairs = [(name, code.strip()) for name, _, code in (c.rpartition("=") for c in codes)]

    def declared(role: str, column: DataColumn) -> DataColumn:
        gone = np.zeros(len(column.text), np.bool_)
        for name, code in pairs:
            everywhere, ordinary = not name, code[:1].isdigit()
            if name_key(name) != name_key(column.name) and not everywhere:
                continue
            if everywhere and ordinary and role in _IDS:
                continue
            found = np.array(
                [_as_key(code) in _keys(column, text) for text in column.text], np.bool_
            )
            if everywhere and ordinary and role and not role.startswith(("covariate", "filter")):
                findings.query_rows(
                    column,
                    (found & ~_stands_apart(column, role))[column.index],
                    "was declared missing in every column, but may be a real value here. Name "
                    f"each column that has the code, as NAME={code} does.",
                )
            gone |= found
        return replace(
            column, text=["" if g else t for t, g in zip(column.text, gone, strict=True)]
        )

    columns = {role: declared(role, column) for role, column in table.columns.items()}
    return replace(table, columns=columns, others=tuple(declared("", c) for c in table.others))


def query_missing_codes(table: DataTable, labels: Sequence[str], findings: Findings) -> None:
    """Query the values that look like such codes, unless they are among the real `labels`."""
    real = set(map(_as_key, labels))
    for role, column in table.columns.items():
        if not (role in (*_TIMES, "cluster", "stratum") or role.startswith("covariate")):
            continue
        suspect = _stands_apart(column, role)
        # Among numbers a word is queried anyway. "Unknown" is a fair category, but no cluster.
        if role in ("cluster", "stratum") or not (role in _TIMES or holds_numbers(column)):
            forms = (_CODE, _WORD) if role == "cluster" else (_CODE,)
            suspect |= [any(f.fullmatch(text.lower()) for f in forms) for text in column.text]
        codes = [
            text
            for text in np.array(column.text, dtype=object)[suspect]
            if text.lower() not in column.missing and not _keys(column, text) & real
        ]
        if codes:
            named = (f"{column.name}={code}" if code[0].isdigit() else code for code in codes)
            findings.query_rows(
                column,
                np.isin(column.text, codes)[column.index],
                f"looks like a code for a missing value. Give {findings.missing(*named)} if it is "
                f"one, or {findings.listing('labels', *codes)} if it is a real value."
                + (f" {column.if_missing}" if findings.by_map and column.if_missing else ""),
            )


def _as_key(code: str) -> str:
    return re.sub(
        r"(?<=[0-9])\.0+$", "", re.sub("(?<=[0-9]),", ".", code_key(code.strip().replace("−", "-")))
    )


def _keys(column: DataColumn, text: str) -> set[str]:
    """A labelled value goes by its label or its code."""
    return {_as_key(text), _as_key(column.labelled_code.get(text, text))}


def _stands_apart(column: DataColumn, role: str) -> Mask:
    """Which distinct values are such as 99 or -9, and lie far from the rest."""
    values = likely_numbers(column)
    coded = (np.abs(values) % 1 == 0) | (np.abs(values) % 1 > 0.89)
    coded[coded] = [bool(_SENTINEL.fullmatch(f"{v:.12g}")) for v in values[coded].tolist()]
    rest = np.unique(values[~coded & ~np.isnan(values)])
    if not rest.size:
        return np.asarray(coded & (values < 0))  # among words, as labels are
    low, high, rows = rest[0], rest[-1], np.bincount(column.index, minlength=values.size)
    gap, spread = np.maximum(low - values, values - high), high - low
    apart = (gap > 1) & (gap >= spread)
    if role in (*_TIMES, "cluster", "stratum"):
        # A negative time has its own query, and cluster 99 is often one arm's label.
        negative = (values < 0) & (low >= 0) & (role not in _TIMES)
        return np.asarray(coded & (negative | (apart & (values > 600))))
    apart &= (np.abs(values) > 600) | (rest.size > 1)
    apart &= (values != 9) | (rest.size <= 5)
    apart |= (np.abs(values) > 90) & (rows >= 3) & (gap > 1) & (gap >= spread / 3) & (rest.size > 1)
    apart |= (values < 0) & (low >= 0) & (rest.size >= 8)
    return np.asarray(coded & apart)
