"""What `fit` and `analyse` show of a trial in periods, beside its deciding test."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ....analytic.trial import Hypothesis
from ....simulator.fits.catalogue import Method
from ....simulator.fits.follow_up import EVENT, Fit, FollowUp, Status
from ...output.findings import by_role
from ...output.numbers import number, p_value
from ...output.result import Chart, Result, Table
from ...output.tables import Column, declared
from ..charts.data import forest_charts
from ..charts.schedule import schedule_charts
from ..rules.analysis import TrialAnalysis
from ..rules.conclusion import name_of_ratio, ratios_legend
from ..rules.periods import is_one_way, since_switch
from .fitted import ARM_COLUMN, fit_row, ratio_columns, ratio_in_words
from .wording import paragraph

BY_PERIOD = (
    "The arms are compared within periods, so that a trend over time cannot pass for an effect. "
    "For the same reason there are no curves, risks or crude rates by arm."
)


def with_periods(
    result: Result,
    analysis: TrialAnalysis,
    fits: Mapping[Method, Fit],
    data: FollowUp | None,
    counts: Table,
    labels: Sequence[str] = (),
) -> Result:
    """Any `data` give the effect by time since the switch. `counts` is the `by_period_table`."""
    hypothesis, within, mean = analysis.design.hypothesis, _within_clusters(analysis, fits), ""
    result = result.adding({}, schedule_charts(analysis.design, labels))
    if later := data and since_switch(analysis, data):
        result = result.adding(*_since_switch_shown(later, hypothesis))
        if later[None].status is Status.OK:
            mean = (
                "Allowing the effect to change with time since the switch, its mean over "
                f"{len(later) - 1} periods is a ratio of "
                f"{ratio_in_words(later[None], hypothesis)}."
            )
    decides = analysis.test.within_clusters
    added = by_role(
        caution=within if decides else "", detail=("" if decides else within, mean, BY_PERIOD)
    )
    leading = [found for found in result.said if found.role in ("alarm", "answer", "caution")]
    others = [found for found in result.said if found not in leading]
    summary = result.summary and replace(
        result.summary,
        rests_on=(*result.summary.rests_on, within if decides else BY_PERIOD),
        figure=result.summary.figure or ("design" if "design" in result.charts else None),
    )
    result = result.adding({"periods": counts}, {})
    return replace(result, said=(*leading, *added, *others), summary=summary)


def _within_clusters(analysis: TrialAnalysis, fits: Mapping[Method, Fit]) -> str:
    """The first such model's ratio, if it does not decide, and in any case what it rests on."""
    hypothesis = analysis.design.hypothesis
    method = next((m for m in fits if m.within_clusters and fits[m].status is Status.OK), None)
    if method is None:
        return ""
    ends = "" if is_one_way(analysis.design.schedule) else ", and to end with the intervention"
    return paragraph(
        "The deciding test compares each cluster with itself."
        if method == analysis.test
        else f"Comparing each cluster with itself, which does not decide, the "
        f"{name_of_ratio(method)} is {ratio_in_words(fits[method], hypothesis)}.",
        f"That takes the effect to be whole from the switch{ends}. If the effect takes time, it "
        "can mislead, even in its direction.",
    )


def _since_switch_shown(
    fits: Mapping[int | None, Fit], hypothesis: Hypothesis
) -> tuple[dict[str, Table], dict[str, Chart]]:
    rows = pd.DataFrame(
        {"since_switch": str(time or "mean"), **fit_row(fit, hypothesis)}
        for time, fit in fits.items()
    )
    columns = (
        Column("Periods since the switch", "since_switch", str.capitalize),
        *ratio_columns(rows, hypothesis),
        Column("Two-sided p", "p", p_value),
    )
    note = "Within periods. The mean is geometric. The latest times rest on the fewest clusters."
    title = "The effect by time since the switch"
    labels = (f"Period {time} since the switch" if time else "Mean" for time in fits)
    caption = f"{title}: ratios, {ratios_legend(hypothesis)}"
    charts = forest_charts("since_switch", rows, labels, hypothesis, caption)
    return {"since_switch": declared(title, rows, columns, note)}, charts


def by_period_table(
    data: FollowUp,
    period: NDArray[np.integer],
    labels: Sequence[object],
    at_risk: str,
    unit: float = 1,
) -> Table:
    """`at_risk` heads the time at risk, which is shown in this `unit` of the rows' own."""
    start = 0 if data.start is None else data.start.clip(0)
    rows = pd.DataFrame({"period": period, "arm": data.arm, "events": data.status == EVENT})
    rows = rows.assign(at_risk=data.time - start).groupby(["period", "arm"], as_index=False).sum()
    rows["period"] = np.array(labels, dtype=object)[rows["period"]]
    rows["arm"] = rows["arm"].map({0: "control", 1: "intervention"})
    columns = (
        Column("Period", "period"),
        ARM_COLUMN,
        Column("Events", "events"),
        Column(at_risk, "at_risk", lambda time: number(time / unit, 1)),
    )
    note = "A period that has only one arm tells the deciding test nothing."
    return declared("Events by period", rows, columns, note, in_terminal=False)
