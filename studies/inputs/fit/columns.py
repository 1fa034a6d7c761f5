"""The roles that a column can have in `fit`, and the names under which each is sought."""

from collections.abc import Iterable, Mapping, Sequence

from ...errors import InputError, suggest
from ..tables.covariates import COVARIATE
from ..tables.header import Wanted, name_key
from ..tables.table import DataTable
from ..tables.where import FILTER

REQUIRED = ("time", "status", "arm")
ROLES = (*REQUIRED, "cluster", "stratum", "id", "start", "count", "death", "events", "period")
# The other roles change what a row means, so a name alone does not give them.
_USUAL_NAMES = {
    "time": ("time", "AVAL"),
    "status": ("status", "CNSR"),
    "arm": ("arm",),
    "cluster": ("cluster",),
    "stratum": ("stratum",),
    "id": ("id", "USUBJID"),
    "period": ("period",),
}
_COUNTS = " Give --column events=NAME in its place for a count of events in the time at risk."


def named_roles(columns: Mapping[str, str]) -> dict[str, str]:
    """What --column says. An empty name says that the table has no such column."""
    named = {str(role).strip().lower(): str(name or "").strip() for role, name in columns.items()}
    for role, name in named.items():
        if role not in ROLES:
            raise InputError(f"--column {role}={name}: no such role. {suggest(role, ROLES)}")
        if role in REQUIRED and not name:
            raise InputError(f"--column {role}= lacks a name. Write --column {role}=NAME.")
    uses = {role for role, name in named.items() if name_key(name) == "period"}
    if uses - {"period", "stratum"}:
        named.setdefault("period", "")
    if named.get("events"):
        named["status"] = ""
    return named


def wanted_columns(
    named: Mapping[str, str], covariates: Sequence[str], filters: Iterable[str]
) -> dict[str, Wanted]:
    wanted = {
        role: Wanted(
            names,
            f"Name the column with --column {role}=NAME." + (_COUNTS if role == "status" else ""),
            required=role in REQUIRED or role in named,
            near_miss_matters=role == "stratum",
        )
        for role, names in (_USUAL_NAMES | {r: (name,) for r, name in named.items()}).items()
        if names[0]
    }
    wanted |= {COVARIATE + name: Wanted((name,), "Check --covariates.") for name in covariates}
    taken: dict[str, str] = {}
    for role, column in wanted.items():
        if role in ("cluster", "stratum", "id", "period"):  # these may well serve twice
            continue
        if (earlier := taken.setdefault(name_key(column.names[0]), role)) != role:
            raise InputError(
                f"The column {column.names[0]} cannot be both the {earlier} and the {role}. "
                "Check --column and --covariates."
            )
    if "events" in wanted and covariates:
        raise InputError("The model of a count of events takes no covariates. Leave them out.")
    return wanted | {FILTER + name: Wanted((name,), "Check --where.") for name in filters}


def is_cdisc(table: DataTable) -> bool:
    """Whether the status is the CNSR of an ADaM time-to-event table."""
    names = {*(column.name for column in table.columns.values()), *table.unread}
    beside = {"aval", "usubjid", "paramcd"} & set(map(name_key, names))
    return name_key(table["status"].name) == "cnsr" and bool(beside)


def uses(table: DataTable) -> dict[str, tuple[str, ...]]:
    """What each column of the file was read as, which may be nothing."""
    found: dict[str, tuple[str, ...]] = {}
    for role, column in table.columns.items():
        found[column.name] = (*found.get(column.name, ()), role.split()[0])
    return found | {name: () for name in table.unread if name not in found}
