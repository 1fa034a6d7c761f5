"""What `fit` and `analyse` show of a trial in periods, beside its deciding test."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ....analytic.trial import Design, Hypothesis
from ....simulator.fits.catalogue import Method
from ....simulator.fits.follow_up import EVENT, Fit, FollowUp, Status
from ...output.findings import by_role
from ...output.numbers import number, p_value, with_interval
from ...output.result import Chart, Result, Table
from ...output.tables import Column, declared, low_to_high, numeric
from ..charts.data import forest_chart
from ..charts.schedule import schedule_charts
from ..rules.analysis import TrialAnalysis
from ..rules.conclusion import level_of_interval, ratios_legend
from ..rules.periods import is_one_way, since_switch
from .fitted import freedom_of, ratio_of
from .wording import paragraph

SinceSwitch = Mapping[int | None, Fit]
BY_PERIOD = (
    "The arms are compared within periods, so that a trend over time cannot pass for an effect. "
    "For the same reason there are no curves, risks or crude rates by arm."
)
_SINCE = "Periods since the switch"


def with_periods(
    result: Result,
    analysis: TrialAnalysis,
    data: FollowUp,
    fits: Mapping[Method, Fit],
    counts: Table,
    labels: Sequence[str] = (),
) -> Result:
    """`fits` are those of the `data`, and `counts` is its `by_period_table`."""
    design = analysis.design
    within, later = (
        within_cluster_finding(design, fits, analysis.test),
        since_switch(analysis, data),
    )
    mean = since_switch_finding(later, design.hypothesis)
    tables, charts = since_switch_shown(later, design.hypothesis)
    charts = schedule_charts(design, labels) | charts
    decides = analysis.test.within_clusters
    added = by_role(
        caution=within if decides else "", detail=("" if decides else within, mean, BY_PERIOD)
    )
    leading = [found for found in result.said if found.role in ("alarm", "answer", "caution")]
    others = [found for found in result.said if found not in leading]
    summary = result.summary and replace(
        result.summary,
        rests_on=(*result.summary.rests_on, within if decides else BY_PERIOD),
        figure=result.summary.figure or ("design" if "design" in charts else None),
    )
    return replace(
        result,
        said=(*leading, *added, *others),
        tables={**result.tables, **tables, "periods": counts},
        charts={**result.charts, **charts},
        summary=summary,
    )


def within_cluster_finding(design: Design, fits: Mapping[Method, Fit], test: Method | None) -> str:
    """The first such model's ratio, if it does not decide, and in any case what it rests on."""
    method = next((m for m in fits if m.within_clusters and fits[m].status is Status.OK), None)
    if method is None:
        return ""
    ends = "" if is_one_way(design.schedule) else ", and to end with the intervention"
    if method == test:
        opening = "The deciding test compares each cluster with itself."
    else:
        kind = "rate" if method.of_rates else "hazard"
        ratio = _in_words(fits[method], design.hypothesis)
        opening = (
            f"Comparing each cluster with itself, which does not decide, the {kind} ratio is "
            f"{ratio}."
        )
    return paragraph(
        opening,
        f"That takes the effect to be whole from the switch{ends}. If the effect takes time, it "
        "can mislead, even in its direction.",
    )


def since_switch_finding(fits: SinceSwitch, hypothesis: Hypothesis) -> str:
    if not fits or fits[None].status is not Status.OK:
        return ""
    return (
        f"Allowing the effect to change with time since the switch, its mean over {len(fits) - 1} "
        f"periods is a ratio of {_in_words(fits[None], hypothesis)}."
    )


def _in_words(fit: Fit, hypothesis: Hypothesis) -> str:
    return with_interval(*ratio_of(fit, hypothesis), 2, f"{level_of_interval(hypothesis)} ")


def since_switch_shown(
    fits: SinceSwitch, hypothesis: Hypothesis
) -> tuple[dict[str, Table], dict[str, Chart]]:
    if not fits:
        return {}, {}
    rows = pd.DataFrame(
        {"since_switch": str(time or "mean"), **ratio_of(fit, hypothesis)._asdict(), "p": fit.p}
        | {"coef": fit.coef, "se": fit.se, "freedom": freedom_of(fit)}
        | {"status": fit.status.name.lower()}
        for time, fit in fits.items()
    )
    columns = (
        Column(_SINCE, "since_switch", str.capitalize),
        numeric("Ratio", "ratio", 3),
        low_to_high(level_of_interval(hypothesis), 3),
        numeric("df", "freedom", 1),
        Column("Two-sided p", "p", p_value),
    )
    note = "Within periods. The mean is geometric. The latest times rest on the fewest clusters."
    title = "The effect by time since the switch"
    tables = {"since_switch": declared(title, rows, columns, note)}
    drawn = rows[(rows["low"] > 0) & (rows["high"] < np.inf)].reset_index(drop=True)
    if drawn.empty:
        return tables, {}
    chart = forest_chart(
        drawn[["since_switch", "ratio", "low", "high"]],
        ["Mean" if t == "mean" else f"Period {t} since the switch" for t in drawn["since_switch"]],
        caption=f"{title}: ratios, {ratios_legend(hypothesis)}",
        axis_label="Ratio",
        null=hypothesis.null_ratio,
    )
    return tables, {"since_switch": chart}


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
        Column("Arm", "arm", str.capitalize),
        Column("Events", "events"),
        Column(at_risk, "at_risk", lambda time: number(time / unit, 1)),
    )
    note = "A period that has only one arm tells the deciding test nothing."
    return declared("Events by period", rows, columns, note, in_terminal=False)
