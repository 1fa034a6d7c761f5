"""A column of more than two arms. As for two, no message says how many rows hold a code."""

import re
from collections import Counter
from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np
from numpy.typing import NDArray

from .arms import CONTROL, WORDS
from .codes import UNKNOWN, values_found, word_key
from .column import DataColumn, Findings, in_toml, listed, option, shown

_LEAST_SHARE = 0.2  # of the largest arm's rows, below which a code may be a slip
_NO_ARM = re.compile(r"screen|\bnot?\b|unknown|missing|withdr|refus|exclu|pend|other|un(ass|all)")


def _keys(column: DataColumn) -> NDArray[np.object_]:
    return np.array([word_key(text) for text in column.text], dtype=object)[column.index]


def _key_of(column: DataColumn, name: str) -> str:
    """A labelled value goes by its label or its code."""
    found = values_found(column)
    by_code = {word_key(column.labelled_code.get(text, text)): key for key, text in found.items()}
    return key if (key := word_key(name)) in found else by_code.get(key, key)


def plain_arms(column: DataColumn, control: str | None) -> list[str]:
    """Those beside the control, if there are plainly several. Any doubt leaves none."""
    found, sizes = values_found(column), Counter(_keys(column)[~column.blank()].tolist())
    if len(sizes) < 3 or min(sizes.values()) < _LEAST_SHARE * max(sizes.values()):
        return []
    numbers = sorted(int(key) for key in sizes if key.isdecimal() and len(key) < 4)
    counted = len(numbers) == len(sizes) and numbers[-1] - numbers[0] == len(sizes) - 1
    controls = [key for key in sizes if WORDS.get(key) == CONTROL or (counted and key == "0")]
    controls = controls if control is None else [_key_of(column, control)]
    others = [key for key in found if key not in controls]
    doubtful = (
        _NO_ARM.search(key) or key in ("0", "1") or get_close_matches(key, WORDS, 1, 0.9)
        for key in others
        if not counted
    )
    gaps = len(numbers) == len(sizes) and not counted  # as in 1, 2 and 9
    if len(others) != len(found) - 1 or len(controls) != 1 or gaps or any(doubtful):
        return []
    return [found[key] for key in others]


def read_several_arms(
    column: DataColumn, control: str | None, arms: Sequence[str], findings: Findings
) -> NDArray[np.int8]:
    """0 for the control, from 1 for the `arms` beside it, and UNKNOWN after a query."""
    blank, found, keys = column.blank(), values_found(column), _keys(column)
    findings.query_missing(column, blank)
    setting = "analysis.arms" if findings.by_map else "--arms"
    beside = [_key_of(column, name) for name in arms]
    others = [key for key in found if key not in beside]
    usual = [key for key in others if WORDS.get(key) == CONTROL or key == "0"]
    controls = (usual or others) if control is None else [_key_of(column, control)]
    arm, held = np.full(keys.size, UNKNOWN, np.int8), listed(map(shown, found.values()), 15)
    if lacking := [name for name, key in zip(arms, beside, strict=True) if key not in found]:
        cause = f"{setting} has {shown(lacking[0])}, but no row does. The column holds {held}."
    elif len({*beside}) < len(beside):
        cause = f"{setting} has an arm twice. Name each once."
    elif len(controls) != 1 or controls[0] not in others:
        name = found[others[0]] if others else "NAME"
        named = f"codes.control = {in_toml(name)}" if findings.by_map else option("control", name)
        cause = (
            f"it holds {held}, and one that is not in {setting} must be the control. Name it, as "
            f"in {named}, and leave it out of {setting}."
        )
    else:
        for code, key in enumerate((*controls, *beside)):
            arm[keys == key] = code
        cause = f"is neither the control nor in {setting}. Correct it, or add it there."
        findings.query_rows(column, (arm == UNKNOWN) & ~blank, cause)
        return arm
    findings.query_column(column, cause)
    return arm
