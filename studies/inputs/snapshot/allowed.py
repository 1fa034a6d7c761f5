"""The allocations that a constrained randomisation allowed: a row each, and a column a cluster."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ....analytic.trial.allocation import Allocations
from ...errors import InputError
from ...output.closed import has_banner
from ..tables.codes import code_key, read_numbered
from ..tables.column import Findings, listed, shown
from ..tables.header import Selection, Wanted
from ..tables.table import open_table

ALLOWED_NAME = "allowed.csv"
_NUMBER = "allocation_number"
_WAY_OUT = (
    f"The map file's analysis.allocations must name this trial's {ALLOWED_NAME}, as it was saved."
)


def allowed_rows(clusters: Sequence[str], kept: Allocations) -> pd.DataFrame:
    rows = pd.DataFrame(kept, columns=list(clusters))
    rows.insert(0, _NUMBER, rows.index + 1, allow_duplicates=True)
    return rows


def read_allowed(
    path: Path,
    clusters: Sequence[str],
    arm: NDArray[np.int8],
    findings: Findings,
    numbers: range = range(2),
) -> Allocations:
    """With a column for each of the trial's `clusters`, whose own `arm`s must be among the rows.

    The file has these `numbers` for the groups: arms from 0, and sequences from 1.
    """
    request = Selection({_NUMBER: Wanted((_NUMBER,), _WAY_OUT)}, telling=lambda name: True)
    table = open_table(path / ALLOWED_NAME if path.is_dir() else path, request, findings)
    columns = {code_key(c.name): c for c in table.others if not has_banner(c.text[:1])}
    if strangers := [shown(name) for name in clusters if code_key(name) not in columns]:
        raise InputError(
            f"{table.file} has no column for these clusters: {listed(strangers)}. Spell them as "
            f"when they were randomised. {_WAY_OUT}"
        )
    dealt = [read_numbered(columns.pop(code_key(name)), numbers, _WAY_OUT) for name in clusters]
    counted = sorted(map(code_key, table[_NUMBER].text))
    if counted != sorted(map(str, range(1, table.rows.size + 1))):
        table[_NUMBER].query(f"rows are missing or repeated. {_WAY_OUT}")
    findings.raise_queries()
    allowed = np.column_stack(dealt)
    if not np.all(allowed == arm, axis=1).any():
        raise InputError(
            f"The trial's own allocation is not among those in {table.file}. Check that each "
            f"cluster has the arm to which it was randomised, whatever it received. {_WAY_OUT}"
        )
    table.notice(f"read {len(allowed):,} allocations, for any permutation test.")
    if columns:
        absent = listed(shown(column.name) for column in columns.values())
        table.notice(f"randomised, but without participants: {absent}.")
    return allowed
