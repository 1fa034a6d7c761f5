"""Find and open the tables of a snapshot, as its map file describes them."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError, Problem, suggest
from ..limits import EVENTS, PARTICIPANTS
from ..tables.codes import row_keys, values_found
from ..tables.column import Findings, counted_rows, listed
from ..tables.covariates import COVARIATE
from ..tables.header import Selection, Wanted, name_key
from ..tables.missing import declare_missing, settle_missing_words
from ..tables.names import is_telling
from ..tables.repeats import find_rows
from ..tables.table import DataTable, open_table
from ..tables.where import FILTER, keep_where
from .cdisc import CDISC_COLUMNS, query_cdisc
from .doubts import for_the_blind, query_event_counts
from .event_types import UNTICKED, has_boxes, ticked_types
from .map_file import PERSON_DATES, SnapshotMap, TableMap, file_in
from .redcap import REDCAP_COLUMNS, event_rows, is_redcap, is_redcaps_own, participant_rows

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
_NO_COVARIATE = (
    "Nobody is left out for a missing covariate, so impute it as the analysis plan says, or take "
    "the column out of analysis.covariates."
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
    ways_out = {COVARIATE + name: _NO_COVARIATE for name in plan.analysis.covariates}
    for name, path in paths.items():
        if getattr(plan, name) is None and path is None:
            continue
        try:
            request = _request(name, plan, optional[name], blind)
            # A workbook or a REDCap export may hold the other tables too.
            table = open_table(path or paths["participants"], request, findings)
            table = declare_missing(table.ignoring(plan.ignore), plan.missing)
            table = settle_missing_words(table, plan.labels, ways_out)
            tables[name], whole[name] = _own_rows(name, table, plan)
        except InputError as error:
            no_file = () if path else _not_found(folder, name).faults
            problems += [*no_file, *error.faults]
    if problems:
        raise InputError(*dict.fromkeys(problems))
    if blind:
        tables["participants"] = for_the_blind(tables["participants"], plan)
    query_event_counts(tables["events"])
    for name, owner in (("events", "participants"), ("adjudication", "events")):
        if name in tables:
            tables[name] = _without_orphans(tables[name], tables[owner], whole[owner])
    query_cdisc(tables["participants"], tables["events"], plan)
    if not plan.participants.where:
        return SnapshotFiles(**tables, excluded=0)
    on_record, kept = (len(values_found(each["participants"]["id"])) for each in (whole, tables))
    return SnapshotFiles(**tables, excluded=on_record - kept)


def _own_rows(name: str, table: DataTable, plan: SnapshotMap) -> tuple[DataTable, DataTable]:
    """The table's rows that its `where` keeps, and all of them."""
    where, setting = (getattr(plan, name) or TableMap()).where, f"{name}.where"
    table, boxes = ticked_types(table, plan), has_boxes(table)
    if is_redcap(table) and name == "participants":
        of_rows = {column: where[column] for column in where if is_redcaps_own(column)}
        of_people = {column: where[column] for column in where if column not in of_rows}
        rows = keep_where(table, of_rows, setting)
        people = participant_rows(rows, plan.date_settings(name))
        return keep_where(people, of_people, setting), table
    if is_redcap(table):
        table = event_rows(table)
    kept = keep_where(table, where, setting)
    return kept.reading("type", kept["type"].filled_in(UNTICKED)) if boxes else kept, table


def _without_orphans(table: DataTable, kept: DataTable, whole: DataTable) -> DataTable:
    """Without the rows that belong to those which another table's `where` left out.

    `kept` is that table as filtered. A row that its `whole` lacks stays, as a query.
    """
    shared = [role for role in ("id", "event_id") if role in table and role in whole]
    if not shared or kept is whole:
        return table
    if "event_id" in shared and "visit" in table and "visit" in whole:
        shared.append("visit")
    own, among_kept, among_all = (
        [row_keys(each[role]) for role in shared] for each in (table, kept, whole)
    )
    orphan = (find_rows(own, among_kept) < 0) & (find_rows(own, among_all) >= 0)
    if orphan.any():
        table.notice(
            f"set aside {counted_rows(table.rows[orphan])} belonging to rows of "
            f"{whole.file} that were left out."
        )
    return table.select(~orphan)


def _find(folder: Path, name: str, table_map: TableMap | None) -> Path | None:
    """The file that the map names, or else the one named after the table, in any letter case."""
    try:
        files = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder} cannot be opened: {error.strerror}. Check the path.") from None
    if table_map and table_map.file:
        return file_in(folder, table_map.file)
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
        named = {COVARIATE + column: column for column in plan.analysis.described}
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
