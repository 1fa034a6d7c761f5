"""Rows that belong to those which another table's `where` left out."""

from ..tables.column import Findings, counted_rows
from ..tables.repeats import find_rows
from ..tables.table import DataTable
from .cells import row_keys


def without_orphans(
    table: DataTable, kept: DataTable, whole: DataTable, findings: Findings
) -> DataTable:
    """`kept` is the other table as filtered. A row that its `whole` lacks stays, as a query."""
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
        findings.notice(
            f"{table.file}: set aside {counted_rows(table.rows[orphan])} belonging to rows of "
            f"{whole.file} that were left out."
        )
    return table.select(~orphan)
