"""Which of a column's two codes is the control arm.

Blinded people may see these messages, so they never say how many rows hold either code.
"""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from .codes import FLAGS, UNKNOWN, values_found, vocabulary, word_key
from .column import DataColumn, Findings, in_toml, listed, option, shown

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


def read_arms(
    column: DataColumn,
    control: str | None,
    findings: Findings,
) -> NDArray[np.int8]:
    """1 for the intervention, 0 for the control, UNKNOWN after a query."""
    blank, spelling = column.blank(), values_found(column)
    findings.query_missing(column, blank)
    keys = np.array([word_key(text) for text in column.text], dtype=object)[column.index]
    sizes = Counter(keys[~blank].tolist())
    commonest = sorted(sorted(sizes, key=lambda key: (-sizes[key], key))[:2])
    pair = {key: spelling[key] for key in commonest}
    arm = np.full(keys.size, UNKNOWN, dtype=np.int8)
    if len(pair) == 1:
        only = listed(map(shown, pair.values()))
        findings.query_column(column, f"every row is {only}. The table must hold both arms.")
    if len(pair) < 2:
        return arm
    in_pair = (keys == commonest[0]) | (keys == commonest[1])
    where = option("where", f"{column.name}={','.join(pair.values())}")
    keep = "" if findings.by_map else f", as {where} would"
    findings.query_rows(
        column,
        ~in_pair & ~blank,
        f"is a third arm, beside {' and '.join(map(shown, pair.values()))}. Correct it, or keep "
        f"only the two arms to compare{keep}. To compare several, list those beside the control in "
        f"{'analysis.arms' if findings.by_map else '--arms'}.",
    )
    if len(sizes) > 2:  # the control can be asked about once the pair is known
        findings = Findings()
    if control is None:
        control_key = _usual_control(column, pair, findings)
    else:
        control_key = _named_control(column, pair, control, findings)
    if control_key is not None:
        arm[in_pair] = keys[in_pair] != control_key
    return arm


def _setting(control: str, findings: Findings) -> str:
    return f"codes.control = {in_toml(control)}" if findings.by_map else option("control", control)


def _named_control(
    column: DataColumn, pair: dict[str, str], control: str, findings: Findings
) -> str | None:
    by_code = {word_key(column.labelled_code.get(text, text)): key for key, text in pair.items()}
    key = word_key(control) if word_key(control) in pair else by_code.get(word_key(control))
    if key is None:
        findings.query_column(
            column,
            f"{_setting(control, findings)} names neither arm. Use one of: "
            f"{listed(map(shown, pair.values()))}.",
        )
    return key


def _usual_control(column: DataColumn, pair: dict[str, str], findings: Findings) -> str | None:
    for off, on in FLAGS:
        if pair.keys() == {off, on}:
            return off
    controls = [key for key in pair if WORDS.get(key) == CONTROL]
    if not controls and "intervention" in pair:  # "treatment" would not do: a control can be one
        controls = [key for key in pair if key not in WORDS]
    if len(controls) == 1:
        if not pair.keys() <= WORDS.keys():
            findings.notice(
                f"{column.place}: of {' and '.join(map(shown, pair.values()))}, "
                f"{shown(pair[controls[0]])} was read as the control."
            )
        return controls[0]
    first, second = pair.values()
    findings.query_column(
        column,
        f"the arms are {shown(first)} and {shown(second)}, and nothing shows which is the "
        f"control. Give {_setting(first, findings)} or {_setting(second, findings)} to say which.",
    )
    return None
