"""Each outcome's absolute effects, at the map file's times or else at one that suits."""

from collections.abc import Sequence

import pandas as pd

from ....analytic.trial import DAY
from ...answers.rules.absolute import absolute_rows, median_rows, usual_time
from ...answers.words.absolute import AbsoluteShown, parts_of_design
from ...answers.words.wording import capitalised
from ...output.result import Table
from ...output.spans import unit_for
from .effects import AnalysisPlan, OutcomeEffect


def absolute_effects(plan: AnalysisPlan, effects: Sequence[OutcomeEffect]) -> AbsoluteShown | None:
    """None for a trial in periods, where no curve belongs to one condition."""
    if plan.in_periods:
        return None
    hypothesis = plan.hypothesis
    times = plan.times or [min(usual_time(plan.tables, e.data) for e in effects)]
    rows = {e.outcome.name: absolute_rows(e.data, times, hypothesis, DAY.months) for e in effects}
    medians = {e.outcome.name: median_rows(e.data, hypothesis) for e in effects}
    return AbsoluteShown(
        _joined(rows),
        _joined(medians),
        hypothesis,
        parts_of_design(effects[0].data, plan.clustered),
        plan.recurrent,
        unit_for(float(min(times))),
        {e.outcome.name: capitalised(e.outcome.title) for e in effects},
    )


def absolute_tables(plan: AnalysisPlan, found: AbsoluteShown | None) -> dict[str, Table]:
    chosen = "The time was chosen to suit the follow-up, since the map file has no analysis.at."
    return found.tables("" if plan.times else chosen) if found else {}


def _joined(by_outcome: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(by_outcome, names=["definition"]).reset_index(level=0).reset_index(drop=True)
