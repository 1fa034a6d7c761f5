"""From a V or an ICC that was seen, back to the frailty variance behind it."""

import shlex
from contextlib import suppress
from math import inf, isnan
from typing import NamedTuple

import pandas as pd

from ....analytic.clustering import IccKind
from ....analytic.design_effect import MOST_VARIANCE, frailty_variance_for, with_frailty_variance
from ....analytic.large_sample.values import expected_close, large_sample, why_no_design_effect
from ....analytic.trial import Trial
from ...answers.words.wording import capitalised, paragraph, stated, under
from ...errors import InputError
from ...inputs.scenario import Scenario, load_scenario
from ...inputs.times import quoted
from ...output.findings import Technical
from ...output.numbers import number
from ...output.result import Table
from ...output.spans import calendar_unit, moment, span
from .measured import implied, implied_table
from .tables import backwards_shown

_NAMES = {None: "V", "event": "event-indicator ICC", "martingale": "martingale-residual ICC"}


class Seen(NamedTuple):
    """An ICC of this `kind`, or else a V, as seen at `month` or at the close."""

    value: float
    kind: IccKind | None
    month: float | None

    def __str__(self) -> str:
        when = "the close" if self.month is None else moment(self.month)
        return f"{_NAMES[self.kind]} of {self.value:g} at {when}"


def figure_seen(
    V: float | None, icc: float | None, kind: IccKind | None, month: float | None
) -> Seen | None:
    if V is not None and icc is not None:
        raise InputError("--seen-v and --icc each fix the frailty variance. Give only one.")
    if icc is None and kind is not None:
        raise InputError("--icc-kind was given without --icc. Add, say, --icc 0.01.")
    if icc is not None and kind is None:
        raise InputError(
            "--icc needs --icc-kind, since the two kinds differ. Give event for the ICC of the "
            "yes-or-no outcome, or martingale for that of a Cox model's martingale residuals."
        )
    value = icc if V is None else V
    return None if value is None else Seen(value, kind, month)


def work_back(scenario: Scenario, seen: Seen) -> tuple[str, Table]:
    """For each outcome, the variance that gives the figure seen, and the close that follows."""
    trial, design = scenario.to_trial(), scenario.design
    if not design.clusters.clustered:
        raise InputError(
            f"{scenario.source} has no clusters, so it has no frailty variance to find. Add "
            "[clusters], or --set clusters.control=40 --set clusters.intervention=40."
        )
    rows, sentences = [], []
    for outcome in design.outcomes:
        variance = frailty_variance_for(trial, outcome, seen.value, seen.month, seen.kind)
        close, found = {}, "no frailty variance gives it"
        if not isnan(variance):
            close = implied(with_frailty_variance(trial, variance), outcome, None)
            found = f"it implies a frailty variance of {variance:.3g}" + stated(
                ", and a design effect of {D} at the close", D=number(close["design_effect"], 2)
            )
        rows.append({"definition": outcome, "frailty_variance": variance, **close})
        where = under(design, outcome)
        sentences.append(capitalised((f"if seen{where}, " if where else "") + f"{found}."))
    table = pd.DataFrame(rows)
    if table["frailty_variance"].isna().all():
        raise InputError(_why_no_variance(trial, seen))
    return _finding(scenario, seen, sentences), backwards_shown(design, table, str(seen))


def _why_no_variance(trial: Trial, seen: Seen) -> str:
    if seen.kind is None and (reason := why_no_design_effect(trial)):
        return (
            f"--seen-v needs a large-sample design effect, and here there is none: {reason}. Use "
            "the scenario without its strata and covariates, or work back from --icc."
        )
    column = "design_effect" if seen.kind is None else f"icc_{seen.kind}"
    least, most = (
        implied_table(with_frailty_variance(trial, variance), [seen.month])[column]
        for variance in (0.0, MOST_VARIANCE)
    )
    return (
        f"No frailty variance gives the {seen}. In this trial it is "
        f"{round(least.min(), 9):.3g} with no frailty and {most.max():.3g} with a variance of "
        f"{MOST_VARIANCE:g}. Check the figure, the month and the cluster sizes."
    )


def _finding(scenario: Scenario, seen: Seen, by_outcome: list[str]) -> str:
    if seen.kind is None:
        return paragraph(f"Working back from the {seen}.", *by_outcome)
    design, month = scenario.design, min(seen.month or inf, expected_close(scenario.to_trial()))
    ends = (
        min(max(month - late, 0), design.longest_follow_up)
        for late in (design.enrollment.period, 0)
    )
    unit = calendar_unit(scenario.design.longest_follow_up)
    followed = " to ".join(dict.fromkeys(f"{end / unit.months:.3g}" for end in ends))
    return paragraph(
        f"This takes the {seen} as seen in this very trial, whose people have by then been "
        f"followed for {followed} {unit.name}s, less any time lost to withdrawal.",
        *by_outcome,
        _from_another_study(scenario, seen),
    )


def _from_another_study(scenario: Scenario, seen: Seen) -> str:
    """An ICC grows with follow-up, so a pilot's would mislead if it were taken for the trial's."""
    if seen.kind != "event":
        return "That does not hold for an ICC from a study with other follow-up."
    months = shlex.quote(quoted(seen.month)) if seen.month else "M"
    way_out = f"--set clusters.icc={seen.value:g} --set clusters.icc_months={months}"
    length = span(seen.month) if seen.month else "M months"
    lead = f"But if the ICC is from a study that followed everyone for {length}"
    if seen.month:
        with suppress(InputError):
            changes = {"clusters.icc": seen.value, "clusters.icc_months": seen.month}
            piloted = load_scenario(scenario, changes).to_trial()
            effect = large_sample(piloted, piloted.design.main_outcome).design_effect
            return paragraph(
                f"{lead}, the variance is {float(piloted.rates.frailty_variance):.3g}"
                + stated(" and the design effect {D}", D=number(float(effect), 2))
                + f"{under(piloted.design, piloted.design.main_outcome)}.",
                Technical(f"Then plan with {way_out}."),
            )
    return paragraph(f"{lead}, do not use this.", Technical(f"Plan with {way_out}."))
