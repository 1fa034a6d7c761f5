"""Which of a column's codes is the control arm, and which are the arms beside it.

Blinded people may see these messages, so they never say how many rows hold a code.
"""

import re
from collections import Counter
from collections.abc import Container, Sequence
from difflib import get_close_matches

import numpy as np
from numpy.typing import NDArray

from .codes import FLAGS, UNKNOWN, values_found, vocabulary, word_key
from .column import DataColumn, Mask, in_toml, listed, option, shown

CONTROL, INTERVENTION = 0, 1
WORDS = vocabulary(
    {
        CONTROL: [
            *("control", "controls", "ctrl", "control arm", "control group", "comparator"),
            *("placebo", "sham", "untreated", "usual care", "standard care", "standard of care"),
        ],
        INTERVENTION: [
            *("intervention", "intervention arm", "intervention group"),
            *("treatment", "treated", "active", "experimental"),
        ],
    }
)
_LEAST_SHARE = 0.2  # of the largest arm's rows, below which a code may be a slip
_NO_ARM = re.compile(r"screen|\bnot?\b|unknown|missing|withdr|refus|exclu|pend|other|un(ass|all)")


def read_arms(
    column: DataColumn, control: str | None, arms: Sequence[str] = ()
) -> NDArray[np.int8]:
    """0 for the control, from 1 for the `arms` beside it, and UNKNOWN after a query.

    If no `arms` are named, the column must hold just two.
    """
    column.query_missing()
    order = _named_arms(column, control, arms) if arms else _two_arms(column, control)
    code = {key: code for code, key in enumerate(order)}
    return column.each(lambda text: code.get(word_key(text), UNKNOWN), np.int8)


def _two_arms(column: DataColumn, control: str | None) -> list[str]:
    """The keys of the two commonest codes, the control's first, or none after a query."""
    found, sizes = values_found(column), _sizes(column)
    pair = {key: found[key] for key in sorted(sorted(found, key=lambda key: -sizes[key])[:2])}
    held = list(map(shown, pair.values()))
    if len(pair) == 1:
        column.query(f"every row is {held[0]}. The table must hold both arms.")
    if len(pair) < 2:
        return []
    where = option("where", f"{column.name}={','.join(pair.values())}")
    keep = "" if column.findings.by_map else f", as {where} would"
    column.query_rows(
        _outside(column, pair),
        f"is a third arm, beside {' and '.join(held)}. Correct it, or keep only the two arms to "
        f"compare{keep}. To compare several, list those beside the control in "
        f"{column.findings.setting('arms')}.",
    )
    if len(found) > 2:  # the control can be asked about once the pair is known
        column = column.quiet()
    key = _usual_control(column, pair) if control is None else _key_of(column, control)
    if control is not None and key not in pair:
        column.query(
            f"{_control_setting(column, control)} names neither arm. Use one of: {listed(held)}."
        )
    return sorted(pair, key=lambda other: other != key) if key in pair else []


def _usual_control(column: DataColumn, pair: dict[str, str]) -> str | None:
    for off, on in FLAGS:
        if pair.keys() == {off, on}:
            return off
    controls = [key for key in pair if WORDS.get(key) == CONTROL]
    if not controls and "intervention" in pair:  # "treatment" would not do: a control can be one
        controls = [key for key in pair if key not in WORDS]
    if len(controls) == 1:
        if not pair.keys() <= WORDS.keys():
            column.notice(
                f"of {' and '.join(map(shown, pair.values()))}, "
                f"{shown(pair[controls[0]])} was read as the control."
            )
        return controls[0]
    first, second = pair.values()
    column.query(
        f"the arms are {shown(first)} and {shown(second)}, and nothing shows which is the "
        f"control. Give {_control_setting(column, first)} or {_control_setting(column, second)} "
        "to say which."
    )
    return None


def _named_arms(column: DataColumn, control: str | None, arms: Sequence[str]) -> list[str]:
    """The keys of the control and of the `arms`, or none after a query about the whole column."""
    found, setting = values_found(column), column.findings.setting("arms")
    beside = [_key_of(column, name) for name in arms]
    others = [key for key in found if key not in beside]
    usual = [key for key in others if WORDS.get(key) == CONTROL or key == "0"]
    controls = (usual or others) if control is None else [_key_of(column, control)]
    held = listed(map(shown, found.values()), 15)
    if lacking := [name for name, key in zip(arms, beside, strict=True) if key not in found]:
        column.query(
            f"{setting} has {shown(lacking[0])}, but no row does. The column holds {held}."
        )
    elif len({*beside}) < len(beside):
        column.query(f"{setting} has an arm twice. Name each once.")
    elif len(controls) != 1 or controls[0] not in others:
        named = _control_setting(column, found[others[0]] if others else "NAME")
        column.query(
            f"it holds {held}, and one that is not in {setting} must be the control. Name it, as "
            f"in {named}, and leave it out of {setting}."
        )
    else:
        cause = f"is neither the control nor in {setting}. Correct it, or add it there."
        column.query_rows(_outside(column, controls + beside), cause)
        return controls + beside
    return []


def plain_arms(column: DataColumn, control: str | None) -> list[str]:
    """Those beside the control, if there are plainly several. Any doubt leaves none."""
    found, sizes = values_found(column), _sizes(column)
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


def _key_of(column: DataColumn, name: str) -> str:
    """A labelled value goes by its label or its code."""
    found = values_found(column)
    by_code = {word_key(column.code(text)): key for key, text in found.items()}
    return key if (key := word_key(name)) in found else by_code.get(key, key)


def _sizes(column: DataColumn) -> Counter[str]:
    return Counter(column.each(word_key)[~column.blank()].tolist())


def _outside(column: DataColumn, keys: Container[str]) -> Mask:
    return column.each(lambda t: t.lower() not in column.missing and word_key(t) not in keys, bool)


def _control_setting(column: DataColumn, name: str) -> str:
    return f"codes.control = {in_toml(name)}" if column.findings.by_map else option("control", name)
