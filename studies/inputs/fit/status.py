"""How each person's follow-up ended, in the data that `fit` reads."""

import re
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ....simulator.fits.follow_up import CENSORED, DEATH, EVENT
from ...errors import InputError, suggest
from ..tables.codes import FLAGS, TICKS, UNKNOWN, look_up, values_found, vocabulary, word_key
from ..tables.column import DataColumn, listed, option, shown
from ..tables.header import name_key
from ..tables.names import hints

_MEANINGS = {"censored": CENSORED, "event": EVENT, "death": DEATH}
_USUAL = vocabulary(
    {
        CENSORED: [
            *("0", "censored", "censor", "cens", "no event", "event free", "alive"),
            *("withdrawn", "withdrawal", "withdrew", "lost", "lost to follow up"),
        ],
        EVENT: ["1", "event", "outcome", "failure", "failed"],
        DEATH: ["2", "death", "dead", "died", "deceased", "competing", "competing event"],
    }
)
_ON = {on for _, on in FLAGS}


def parse_status_codes(status_codes: Mapping[str, str]) -> dict[str, int]:
    """The meaning of each code that --status names."""
    given: dict[str, int] = {}
    for name, codes in status_codes.items():
        meaning = _MEANINGS.get(name.strip().lower())
        if meaning is None:
            raise InputError(f"--status {name}={codes}: no such status. {suggest(name, _MEANINGS)}")
        for code in str(codes).split(","):
            if not code.strip():
                raise InputError(f"--status {name}={codes} lacks a code. Write it as {name}=2,3.")
            if given.setdefault(word_key(code), meaning) != meaning:
                raise InputError(f"--status gives {shown(code)} two meanings. Keep one of them.")
    return given


def read_status(
    column: DataColumn, given: Mapping[str, int], cdisc: bool = False
) -> NDArray[np.int8]:
    """CENSORED, EVENT or DEATH for each row, or UNKNOWN after a query.

    In a `cdisc` table, or once the user says that 0 is the event, a column named like CNSR gives
    the reason for censoring by any number above 0.
    """
    found = values_found(column)
    zero_is_event = given.get("0") == EVENT or (cdisc and EVENT not in given.values())
    if zero_is_event and _named_for_censoring(column):
        return _read_reasons(column, given)
    status = look_up(column, given, _usual_meanings(found, given))[column.index].astype(np.int8)
    column.query_missing(status == UNKNOWN)
    unknown = (status == UNKNOWN) & ~column.blank()
    left = list(values_found(column.select(unknown)).values())
    uncensored = CENSORED not in status and CENSORED not in given.values()
    if doubt := _doubt(column, status, given):
        column.query(doubt)
    elif EVENT in given.values() and EVENT in status and uncensored and len(left) == 1:
        column.notice(f"{shown(left[0])}, the code left, means censored.")
        status[unknown] = CENSORED
    elif left:
        column.query_rows(unknown, _question(column, status, left, given))
    return status


def _usual_meanings(found: Mapping[str, str], given: Mapping[str, int]) -> dict[str, int]:
    """Once the user has named the codes for a status, no number or tick stands for it unasked."""
    letters = found.keys() <= {"n", "y"} or found.keys() <= {"f", "t"}  # else F may be a failure
    ticks = {k: EVENT if on else CENSORED for k, on in TICKS.items() if letters or len(k) > 1}
    return {
        key: meaning
        for key, meaning in (_USUAL | ticks).items()
        if not ((key.isdigit() or key in ticks) and meaning in given.values())
    }


def _named_for_censoring(column: DataColumn) -> bool:
    return bool(re.search("cnsr|cens", name_key(column.name)))


def _read_reasons(column: DataColumn, given: Mapping[str, int]) -> NDArray[np.int8]:
    codes = (word_key(column.code(text)) for text in column.text)
    reasons = {code: CENSORED for code in codes if code.isdigit()} | {"0": EVENT} | dict(given)
    status = look_up(column, reasons, {})[column.index].astype(np.int8)
    cause = "is not a known status. Here 0 is the event, and a whole number above 0 is censored."
    column.query_unreadable(status == UNKNOWN, cause)
    notice = "as in CDISC, 0 was read as the event, and the codes above 0 as censored"
    notice += " unless --status names them." if len(given) > 1 else "."
    if len(values_found(column.select(status == CENSORED))) > 1 and DEATH not in status:
        notice += " If one of them is a competing death, give --status death=CODE."
    column.notice(notice)
    return status


def _question(
    column: DataColumn, status: NDArray[np.int8], left: list[str], given: Mapping[str, int]
) -> str:
    counts = ""
    if all(key.isdigit() for key in values_found(column)):
        counts = f" Give {column.as_role('events')} if it counts events."
    if not given or _are_counts(column):
        return (
            f"is not a known status.{counts} If it is a code for how follow-up ended, use 0 "
            "(censored), 1 (event) or 2 (death), or give its meaning with --status censored=CODE, "
            "--status event=CODE or --status death=CODE."
        )
    # A status's codes replace its usual one, so each offer repeats those that it has now.
    offers = []
    for name, meaning in _MEANINGS.items():
        codes = [*values_found(column.select(status == meaning)).values(), left[0]]
        offers.append(option("status", f"{name}={','.join(codes)}"))
    return "is not a known status now. Give {} or {} or {} to say which it is.".format(*offers)


def _are_counts(column: DataColumn) -> bool:
    """By its name, or by more whole numbers from 0 than a status has codes."""
    found = values_found(column).keys()
    if not all(key.isdigit() for key in found) or found <= {"0", "1"}:
        return False
    return hints(column.name, "events") or found >= {"0", "1", "2", "3", "4"}


def _doubt(column: DataColumn, status: NDArray[np.int8], given: Mapping[str, int]) -> str | None:
    """Why the usual meanings cannot be trusted for this column, if they cannot."""
    found = values_found(column)
    if not given and _are_counts(column):
        return (
            "it seems to count events, which a status cannot. Give "
            f"{column.as_role('events')} if the time is each row's whole time at "
            "risk. If the numbers are codes for how follow-up ended, give each a --status."
        )
    if (
        "2" in found
        and "2" not in given
        and CENSORED not in look_up(column, {}, _usual_meanings(found, {}))
    ):
        return (
            f"the codes are {listed(found.values())}, with no 0, so 2 could mean an event, a "
            "death or censoring. Give --status event=2 (and 1 is censored), --status death=2 (and "
            "1 is an event), or --status censored=2 to say which."
        )
    unusual = given.get("1", EVENT) != EVENT or given.get("0", CENSORED) != CENSORED
    if "2" in found and "2" not in given and DEATH in status and UNKNOWN not in status:
        if EVENT not in status:
            return (
                "no row is an event, so 2 could be the outcome or a competing death. Give --status "
                "event=2 or --status death=2 to say which."
            )
        if unusual:
            return (
                "the other codes are not the usual ones, so 2 need not be a competing death. Give "
                "--status death=2 if it is, or add it to the codes of another status."
            )
    if given:
        return None
    if (_named_for_censoring(column) or hints(column.name, "alive")) and found.keys() & _ON:
        off, on = next(pair for pair in FLAGS if pair[1] in found)
        return (
            f"in a column of this name, {on} often means censored. Give --status event={off} or "
            f"--status event={on} to say which code is the event."
        )
    deaths = [text for key, text in found.items() if _USUAL.get(key) == DEATH and key != "2"]
    if deaths and EVENT not in status and UNKNOWN not in status:
        return (
            f"no row is an event, so {shown(deaths[0])} could be the outcome or a competing "
            f"death. Give {option('status', f'event={deaths[0]}')} or "
            f"{option('status', f'death={deaths[0]}')} to say which."
        )
    return None
