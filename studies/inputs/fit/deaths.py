"""Competing deaths that `fit`'s table keeps in a column of their own."""

import numpy as np
from numpy.typing import NDArray

from ....analytic.trial import Floats
from ....simulator.fits.follow_up import CENSORED, DEATH
from ..tables.codes import TICKS, look_up, values_found, vocabulary
from ..tables.column import DataColumn, Mask, listed, shown
from ..tables.dates import likely_days
from ..tables.header import name_key
from ..tables.names import hints
from ..tables.numbers import likely_numbers
from ..tables.signs import Codes, previous_rows
from ..tables.table import DataTable

_DEAD = vocabulary(
    {
        1: [
            *("death", "dead", "died", "deceased", "décès", "décédé", "verstorben", "tot"),
            *("fallecido", "muerto", "óbito", "deceduto", "overleden", "zgon"),
        ]
    }
)
_TICKS = TICKS | vocabulary(
    {
        0: ["non", "nein", "nee", "nie", "não", "falsch", "faux"],
        1: ["oui", "ja", "si", "sí", "sim", "tak", "wahr", "vrai", "x"],
    }
)


def with_deaths(
    table: DataTable, status: NDArray[np.int8], time: Floats, person: Codes | None
) -> tuple[DataTable, NDArray[np.int8]]:
    """A death ends a person's last row, unless the event did. A column named so is read unasked."""
    open_ended = status == CENSORED
    if person is not None:
        previous = previous_rows(person, time)
        open_ended[previous[previous >= 0]] = False
    if "death" not in table and DEATH not in status:
        table = _find(table, open_ended, time)
    if "death" not in table:
        return table, status
    column = table["death"]
    if (died := _died(column, open_ended, time)) is None:
        column.query(
            f"its values ({listed(map(shown, values_found(column).values()), 4)}) do not show who "
            f"died. Write 1 in each row that ends in death and 0 in the rest, or give "
            f"--column death= if no death competes with the event."
        )
        return table, status
    return table, np.where(died & open_ended, np.int8(DEATH), status)


def _find(table: DataTable, open_ended: Mask, time: Floats) -> DataTable:
    for column in sorted(table.others, key=lambda c: name_key(c.name) != "death"):
        named = hints(column.name, "death", "alive")
        if not (named or (len(column.text) <= 50 and _DEAD.keys() & values_found(column))):
            continue
        died = _died(column, open_ended, time)
        if died is None:  # unread codes matter only if they tell the censored apart
            if 1 < len(values_found(column.select(open_ended))) <= 3:
                return table.reading("death", column)
        elif np.any(died & open_ended):
            if name_key(column.name) == "death" and not _died_later(table, died & open_ended, time):
                return table.reading("death", column)
            column.query(
                "it shows deaths in rows that were read as censored, which overstates the "
                f"incidence. Give {column.as_role('death')} if they died as follow-up "
                f"ended, or --column death= to leave them censored."
            )
            break
    return table


def _died_later(table: DataTable, rows: Mask, time: Floats) -> bool:
    """Whether a time of death shows that some of these rows had ended before it."""
    return any(
        np.any(rows & (likely_numbers(column)[column.index] > time + 1e-6))
        for column in table.others
        if hints(column.name, "death") and len(column.text) > 3
    )


def _died(column: DataColumn, open_ended: Mask, time: Floats) -> Mask | None:
    """By a tick, a word, or a date or time that the living lack. None if it is none of those."""
    found, filled = values_found(column).keys(), ~column.blank()
    if found & _DEAD.keys():
        return np.asarray(look_up(column, _DEAD, {})[column.index] == 1)
    if found <= _TICKS.keys():
        tick = 0 if hints(column.name, "alive") else 1
        return np.asarray((look_up(column, _TICKS, {})[column.index] == tick) & filled)
    if filled[open_ended].all():
        return None
    if not np.isnan(likely_days(column)[filled]).any():
        return filled
    when = likely_numbers(column)[column.index]
    return np.asarray(np.isclose(when, time)) if np.all((when >= time - 1e-6)[filled]) else None
