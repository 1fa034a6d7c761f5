"""Find and open the tables of a snapshot, as its map file describes them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from ...errors import InputError, Problem, suggest
from ..limits import EVENTS, PARTICIPANTS
from ..tables.codes import values_found
from ..tables.column import Findings, listed
from ..tables.header import Selection, Wanted, name_key
from ..tables.missing import declare_missing
from ..tables.names import is_telling
from ..tables.table import DataTable, open_table
from ..tables.where import FILTER, keep_where
from .cdisc import CDISC_COLUMNS, query_cdisc
from .cells import has_boxes
from .doubts import query_event_counts, with_others
from .map_file import PERSON_DATES, SnapshotMap, TableMap
from .orphans import without_orphans
from .redcap import REDCAP_COLUMNS, event_rows, is_redcap, is_redcaps_own, participant_rows
from .tick_boxes import name_unticked, ticked_types

_ROLES = {
    "participants": ("id", "cluster", "arm", *PERSON_DATES, "period", "sequence"),
    "events": ("event_id", "id", "date", "type", "adjudication", "adjudicated_type"),
    "allocation": ("cluster", "id", "arm", "sequence"),
    "adjudication": ("event_id", "id", "adjudication", "adjudicated_type"),
}
_OTHER_NAMES = {
    "id": ("participant_id", "record_id"),
    "cluster": ("cluster_id",),
    "entry_date": ("entry",),
    "last_contact": ("last_contact_date",),
    "death_date": ("death",),
    "withdrawal_date": ("withdrawal",),
    "date": ("event_date",),
    "type": ("reported_type", "event_type"),
    "adjudication": ("adjudication_result", "result"),
}
# A misspelt death column must not pass for a trial without deaths, so the map has to say so.
_MAY_BE_DECLARED_ABSENT = {
    "participants": {"death_date", "withdrawal_date"},
    "events": {"adjudication"},
}
_SUFFIXES = (
    *(".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls"),
    *(".parquet", ".sas7bdat", ".xpt", ".dta"),
)


@dataclass(frozen=True, slots=True)
class SnapshotFiles:
    participants: DataTable
    events: DataTable
    allocation: DataTable | None = None
    adjudication: DataTable | None = None
    excluded: int = 0  # people, by the participants' `where`


def open_files(
    folder: Path, plan: SnapshotMap, findings: Findings, *, blind: bool
) -> SnapshotFiles:
    """Raises InputError with the faults of every file, if any of them cannot be opened.

    If `blind`, the arm column and the allocation table are left out.
    """
    names = [name for name in _ROLES if not (blind and name == "allocation")]
    paths = {name: _find(folder, name, getattr(plan, name)) for name in names}
    if paths["participants"] is None:
        raise _not_found(folder, "participants")
    optional = {
        "participants": {"cluster", "period", "sequence"},
        "events": {"event_id", "adjudicated_type"},
        "allocation": {"cluster", "id"},
        "adjudication": {"id", "adjudicated_type"},
    }
    if blind or plan.in_periods or plan.allocation or paths["allocation"]:
        optional["participants"].add("arm")
    if plan.adjudication or paths["adjudication"]:
        optional["events"].add("adjudication")
    if not plan.has_types:
        optional["events"].add("type")
    tables: dict[str, DataTable] = {}
    whole: dict[str, DataTable] = {}
    problems: list[Problem] = []
    for name, path in paths.items():
        if getattr(plan, name) is None and path is None:
            continue
        try:
            request = _request(name, plan, optional[name], blind)
            # A workbook or a REDCap export may hold the other tables too.
            table = open_table(path or paths["participants"], request, findings)
            table = declare_missing(table, plan.missing, findings)
            own, whole[name] = _own_rows(name, replace(table, others=()), plan, findings)
            if name == "events":
                query_event_counts(own, table, plan, findings)
            tables[name] = with_others(own, table, plan, blind) if name == "participants" else own
        except InputError as error:
            no_file = () if path else _not_found(folder, name).faults
            problems += [*no_file, *error.faults]
    if problems:
        raise InputError(*dict.fromkeys(problems))
    for name, owner in (("events", "participants"), ("adjudication", "events")):
        if name in tables:
            tables[name] = without_orphans(tables[name], tables[owner], whole[owner], findings)
    query_cdisc(tables["participants"], tables["events"], plan, findings)
    if not plan.participants.where:
        return SnapshotFiles(**tables, excluded=0)
    on_record, kept = (len(values_found(each["participants"]["id"])) for each in (whole, tables))
    return SnapshotFiles(**tables, excluded=on_record - kept)


def _own_rows(
    name: str, table: DataTable, plan: SnapshotMap, findings: Findings
) -> tuple[DataTable, DataTable]:
    """The table's rows that its `where` keeps, and all of them."""
    where, setting = (getattr(plan, name) or TableMap()).where, f"{name}.where"
    table, boxes = ticked_types(table, plan, findings), has_boxes(table)
    if is_redcap(table) and name == "participants":
        of_rows = {column: where[column] for column in where if is_redcaps_own(column)}
        of_people = {column: where[column] for column in where if column not in of_rows}
        rows = keep_where(table, of_rows, findings, setting)
        people = participant_rows(rows, plan.date_settings(name), findings)
        return keep_where(people, of_people, findings, setting), table
    if is_redcap(table):
        table = event_rows(table, findings)
    kept = keep_where(table, where, findings, setting)
    return name_unticked(kept) if boxes else kept, table


def _find(folder: Path, name: str, table_map: TableMap | None) -> Path | None:
    """The file that the map names, or else the one named after the table, in any letter case."""
    try:
        files = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder} cannot be opened: {error.strerror}. Check the path.") from None
    if table_map and table_map.file:
        path = folder / table_map.file.replace("\\", "/")
        alike = (file for file in files if file.name.casefold() == table_map.file.casefold())
        return path if path in files else next(alike, path)
    found = [f for f in files if name_key(f.stem) == name and f.suffix.lower() in _SUFFIXES]
    if len(found) > 1:
        raise InputError(
            f"{folder} holds {listed(file.name for file in found)}. Under [{name}] in the map "
            f'file, choose one, as in file = "{found[0].name}".'
        )
    return found[0] if found else None


def _not_found(folder: Path, name: str) -> InputError:
    return InputError(
        f"{folder} has no {name}.csv, nor that name in another format. Under [{name}] in the map "
        'file, set file = "NAME".'
    )


def _request(name: str, plan: SnapshotMap, optional: set[str], blind: bool) -> Selection:
    table_map = getattr(plan, name) or TableMap()
    unasked = {"period", "sequence"}
    if plan.in_periods:
        unasked = {"arm"} if name == "allocation" else set()
    elif table_map.columns.get("sequence"):
        raise InputError(f"The map file names {name}.columns.sequence, so it needs a [schedule].")
    columns = _wanted(name, table_map.columns, optional, unasked)
    if blind:
        columns = {role: each for role, each in columns.items() if role not in ("arm", "sequence")}
    if name == "participants":
        named = {f"covariate {column}": column for column in plan.analysis.described}
        named |= {"stratum": plan.analysis.stratum} if plan.analysis.stratum else {}
        way_out = "Correct its name under [analysis] in the map file."
        columns |= {role: Wanted((column,), way_out) for role, column in named.items()}
    way_out = f"Correct its name in {name}.where in the map file."
    columns |= {FILTER + column: Wanted((column,), way_out) for column in table_map.where}
    columns |= CDISC_COLUMNS.get(name, {})
    if name != "allocation":
        columns |= REDCAP_COLUMNS
    limit = PARTICIPANTS if name == "allocation" else EVENTS  # one file may hold people and events
    sheet_setting = f'sheet = "NAME" under [{name}] in the map file'
    return Selection(
        columns,
        table_map.sheet,
        sheet_setting,
        usual_sheet=name,
        limit=limit,
        telling=is_telling if name in ("participants", "events") else None,
    )


def _wanted(
    name: str, named: Mapping[str, str], optional: set[str], unasked: set[str]
) -> dict[str, Wanted]:
    """Roles that are `unasked` are read only if they are named."""
    may_lack = optional | _MAY_BE_DECLARED_ABSENT.get(name, set())
    for role, column in named.items():
        key = f"The map file's {name}.columns.{role}"
        if role not in _ROLES[name]:
            raise InputError(f"{key} is not a known key. {suggest(role, _ROLES[name])}")
        if not column and role not in may_lack:
            raise InputError(f"{key} is empty, but that column is needed. Give its name.")
    return {
        role: Wanted(
            (named[role],) if role in named else (role, *_OTHER_NAMES.get(role, ())),
            f'Under [{name}.columns] in the map file, set {role} = "NAME"'
            + (f', or {role} = "" if there is none.' if role in may_lack else "."),
            required=role in named or role not in optional,
            may_be_boxes=role == "type",
        )
        for role in _ROLES[name]
        if named.get(role, "" if role in unasked else role)
    }
