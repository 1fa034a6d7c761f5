"""Codes for a missing value, such as -999 and UNK: those that the user declares, and others."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from .codes import code_key, values_found
from .column import DataColumn, Mask
from .covariates import COVARIATE, holds_numbers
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
_LABELS = ("id", "arm", "cluster", "stratum", "period", "covariate")
_REGIONS = {"eu", "emea", "apac", "latam", "europe", "row"}  # beside these, NA is North America
_LABEL_OF_NO_VALUE = re.compile(
    r"(?i)missing|unknown|refused|don.?t know|no answer|not (known|applicable|done|recorded)"
)


def declare_missing(table: DataTable, codes: Sequence[str]) -> DataTable:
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
                column.query_rows(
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


def settle_missing_words(
    table: DataTable, labels: Sequence[str], ways_out: Mapping[str, str]
) -> DataTable:
    """Say of each column which words are missing values there. `labels` are real ones.

    `ways_out` has any further advice about a missing value, by role.
    """

    def settled(role: str, column: DataColumn) -> DataColumn:
        real, advice = set[str](), ways_out.get(role, "")
        if role in _TIMES or (role.startswith(COVARIATE) and holds_numbers(column)):
            # As with an age of 99 that is labelled "Unknown".
            unknown = {t.lower() for t in column.labelled_code if _LABEL_OF_NO_VALUE.search(t)}
            return replace(column, missing=column.missing | unknown, if_missing=advice)
        if role.split()[0] in _LABELS:
            real = {label.strip().lower() for label in labels} - {""}
            if "NA" in column.text and "na" not in real and _REGIONS & values_found(column).keys():
                column.notice("beside other regions, 'NA' was read as a label.")
                real.add("na")
            words = (t for t in column.text if t.lower() in column.missing - real)
            if word := next(filter(str.isalpha, words), None):
                advice += f" Give {table.findings.listing('labels', word)} if that is a real label."
        return replace(column, missing=column.missing - real, if_missing=advice.strip())

    return replace(table, columns={role: settled(role, c) for role, c in table.columns.items()})


def query_missing_codes(table: DataTable, labels: Sequence[str]) -> None:
    """Query the values that look like such codes, unless they are among the real `labels`."""
    real, findings = set(map(_as_key, labels)), table.findings
    for role, column in table.columns.items():
        if not (role in (*_TIMES, "cluster", "stratum") or role.startswith(COVARIATE)):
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
            column.query_rows(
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
    return {_as_key(text), _as_key(column.code(text))}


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
