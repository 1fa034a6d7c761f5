"""How each person's follow-up ended, in the data that `fit` reads."""

import re
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ....simulator.fits.follow_up import CENSORED, DEATH, EVENT
from ...errors import InputError, suggest
from .codes import UNKNOWN, look_up, values_found, vocabulary, word_key
from .column import DataColumn, Findings, listed, shown
from .header import name_key

_MEANINGS = {"censored": CENSORED, "event": EVENT, "death": DEATH}
_USUAL = vocabulary(
    {
        CENSORED: [
            *("0", "censored", "censor", "cens", "no event", "event free", "alive", "no", "false"),
            *("withdrawn", "withdrawal", "withdrew", "lost", "lost to follow up"),
        ],
        EVENT: ["1", "event", "outcome", "failure", "failed", "yes", "true"],
        DEATH: ["2", "death", "dead", "died", "deceased", "competing", "competing event"],
    }
)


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
    column: DataColumn, given: Mapping[str, int], findings: Findings
) -> NDArray[np.int8]:
    """CENSORED, EVENT or DEATH for each row, or UNKNOWN after a query."""
    # Once the user has named the codes for a status, its usual number no longer stands for it.
    usual = {k: v for k, v in _USUAL.items() if not (k.isdigit() and v in given.values())}
    status = look_up(column, given, usual)[column.index].astype(np.int8)
    blank = column.blank()
    findings.query_missing(column, blank & (status == UNKNOWN))
    unknown = (status == UNKNOWN) & ~blank
    if doubt := _doubt(column, status, given):
        findings.query_column(column, doubt)
    elif EVENT in given.values() and EVENT in status and CENSORED not in status:
        left = list(values_found(column.select(unknown)).values())
        if len(left) == 1 and CENSORED not in given.values():
            findings.notice(f"{column.place}: {shown(left[0])}, the code left, means censored.")
            return np.where(unknown, CENSORED, status).astype(np.int8)
    findings.query_rows(
        column,
        unknown,
        "is not a known status. Use 0 (censored), 1 (event) or 2 (death), or give its meaning "
        "with --status censored=CODE, --status event=CODE or --status death=CODE.",
    )
    return status


def _doubt(column: DataColumn, status: NDArray[np.int8], given: Mapping[str, int]) -> str | None:
    """Why the usual meanings cannot be trusted for this column, if they cannot."""
    found = values_found(column)
    if "2" in found and "2" not in given and CENSORED not in look_up(column, {}, _USUAL):
        return (
            f"the codes are {listed(found.values())}, with no 0, so 2 could mean an event, a "
            "death or censoring. Say which: --status event=2 (and 1 is censored), --status "
            "death=2 (and 1 is an event), or --status censored=2."
        )
    if given:
        return None
    if re.search("cnsr|cens", name_key(column.name)) and found.keys() & {"1", "yes", "true"}:
        return (
            "in a column of this name, 1 (or yes) often means censored. Say which code is the "
            "event, as in --status event=0 or --status event=1."
        )
    deaths = [text for key, text in found.items() if _USUAL.get(key) == DEATH and key != "2"]
    if deaths and EVENT not in status and UNKNOWN not in status:
        return (
            f"no row is an event, so {shown(deaths[0])} could be the outcome or a competing "
            f"death. Say which, with --status event={deaths[0]} or --status death={deaths[0]}."
        )
    return None
