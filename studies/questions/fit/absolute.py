"""`fit`'s absolute effects, where the rows have a curve for each arm."""

from collections.abc import Sequence
from dataclasses import replace

from ....analytic.trial import Hypothesis
from ....simulator.fits.absolute import anyone_changes_arm
from ...answers.rules.absolute import absolute_rows, median_rows
from ...answers.words.absolute import AbsoluteShown, parts_of_design
from ...inputs.fit.data import FitData
from ...output.result import Table


def absolute_tables(
    table: FitData, times: Sequence[float], hypothesis: Hypothesis, asked: bool
) -> dict[str, Table]:
    """They are of the rows that the deciding test reads, and on the screen only if `asked` for."""
    data = table.adjusted
    in_periods, both_arms = table.periods, data.arm.min() < data.arm.max()
    if not (times and both_arms) or table.counted or in_periods or anyone_changes_arm(data):
        return {}
    rows, medians = absolute_rows(data, times, hypothesis), median_rows(data, hypothesis)
    parts = parts_of_design(data, table.column("cluster") is not None)
    shown = AbsoluteShown(rows, medians, hypothesis, parts, table.recurrent)
    tables = shown.tables(in_terminal=asked)
    return tables | {"absolute": replace(tables["absolute"], main=asked)}
