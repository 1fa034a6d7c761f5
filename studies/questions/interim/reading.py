"""All that a report says of a snapshot, worked out once from real or from blinded counts."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import isnan
from typing import Literal

import numpy as np
import pandas as pd

from ....analytic.snapshot.bootstrap import Draws
from ....analytic.snapshot.estimator import SnapshotFit
from ....analytic.snapshot.tables import PooledTables
from ....analytic.trial import Design
from ....analytic.uncertainty.bounds import Bounds
from ....simulator.fits.catalogue import Method
from ...answers.rules.preference import ENOUGH_POWER
from ...answers.words.advice import power_in_words
from ...answers.words.bias_assumption import bias_assumption
from ...answers.words.uncertain_advice import size_advice, which_outcome
from ...answers.words.wording import aim_in_words, paragraph, stated, under
from ...inputs.snapshot.looks import LooksMap
from ...output.numbers import percent, rate_in_words, with_interval
from .pace import Pace, pace_of
from .presentation import Row
from .progress import Progress
from .projections import SnapshotOutlook, project_snapshot
from .targets import heterogeneity, targets_of

Sufficiency = Literal["enough", "borderline", "short", "unknown"]
_CLEAR = 0.8  # the share of the draws that must agree on whether the power is enough
_WORTH_SAYING = 0.05  # of power, lost to doubt about the clusters' variance
_VERDICTS: dict[Sufficiency | None, tuple[str, str]] = {  # on time, and behind the plan
    "enough": ("is on course to give a clear answer", ", but should still have enough power"),
    "borderline": ("may fall short: its power is borderline", ", and its power is borderline"),
    "short": ("is underpowered, and so is not on course", ", and is underpowered"),
    "unknown": ("has too few data yet to judge its power", ", and its power cannot be judged yet"),
    None: ("", ""),
}
_WAIT = "Keep to the plan, and check the power again on more data."


@dataclass(frozen=True)
class Reading:
    """Only pooled figures are taken from the `snapshot`. What is by arm comes from the `fit`."""

    snapshot: PooledTables
    looks: LooksMap
    fit: SnapshotFit
    draws: Draws
    test: Method
    closed: bool

    @cached_property
    def planned(self) -> SnapshotOutlook:
        return project_snapshot(self.fit, self.draws, self.test)

    @property
    def design(self) -> Design:
        return self.planned.outlook.design

    @cached_property
    def rows(self) -> pd.DataFrame:
        by_arm = ("events_control", "events_intervention") if self.closed else ()
        return self.planned.rows(("H_eff", *by_arm, "power"))

    @cached_property
    def B(self) -> Row | None:
        """None in an ordinary trial."""
        return next(iter(self.rows[self.rows["quantity"] == "B"].to_dict("records")), None)

    @cached_property
    def pace(self) -> Pace:
        return pace_of(self.snapshot, self.looks, self.planned)

    @cached_property
    def likely(self) -> SnapshotOutlook:
        """What the advice rests on: the plan, unless enrollment departs from it."""
        return self.planned.under(self.pace.design) if self.pace.departs else self.planned

    @property
    def choice(self) -> str | None:
        return self.likely.drawn.choice

    @property
    def leading(self) -> str:
        return self.choice or self.design.main_outcome

    @cached_property
    def progress(self) -> Progress:
        differences = heterogeneity(self.fit, self.draws)
        targets = targets_of(self.snapshot, self.looks, self.pace, differences)
        return Progress(self.snapshot, self.pace, targets, self.choice)

    @property
    def outcome_advice(self) -> str:
        several = len(self.design.outcomes) > 1
        return which_outcome(self.likely.drawn, brief=True) if several else ""

    @property
    def power(self) -> float:
        """The leading outcome's, if the hypothesised effect is true. NaN if there is none."""
        return self.likely.powers[self.leading] if self.likely.outlook.trial.has_effect else np.nan

    @cached_property
    def standing(self) -> Sufficiency | None:
        """None where there is no power to judge, or it is too late to."""
        if self.choice is None or self.pace.finished or isnan(self.power):
            return None
        enough = self.likely.drawn.enough(self.choice)
        if enough > 1 - _CLEAR:
            return "enough" if enough >= _CLEAR else "borderline"
        return "unknown" if self._wide_open else "short"

    @cached_property
    def _bounds(self) -> Bounds:
        return self.likely.modelled.bounds((self.leading, "power_test"))

    @property
    def _wide_open(self) -> bool:
        """Thin data leave the clusters' variance so open that draws fall short in any trial."""
        return self._bounds.low < 0.5 and self._bounds.high >= ENOUGH_POWER

    @cached_property
    def course(self) -> str:
        """The verdict, the power behind it, and what to do."""
        progress, (on_time, late) = self.progress, _VERDICTS[self.standing]
        in_doubt = self.standing in ("unknown", "borderline") and self._wide_open
        action = _WAIT if in_doubt else ""
        if self.standing and not action:
            action = progress.remedy() or size_advice(self.likely.drawn, self.leading)
        if self.pace.behind:
            return paragraph(
                f"The trial {progress.lag}{late}.",
                progress.enrollment_in_words(),
                self._power_in_words,
                progress.other_paces(self.leading) if self.standing else "",
                action,
            )
        verdict = "has reached its close" if self.pace.finished else on_time
        return paragraph(f"The trial {verdict}." if verdict else "", self._power_in_words, action)

    @property
    def _power_in_words(self) -> str:
        if self.choice is None:
            return ""
        if isnan(self.power):
            return power_in_words(self.likely.outlook, self.choice, named=True)
        bounds, which = self._bounds, under(self.design, self.choice)
        power = with_interval(
            self.power, bounds.low, bounds.high, lambda p: percent(p, 0), "95% interval "
        )
        lasts = " and that pace lasts" if self.pace.behind and self.pace.recruitment.pace else ""
        as_estimated = replace(self.likely, varied=self.likely.outlook.scenario.estimates)
        seen = as_estimated.powers[self.choice]
        return paragraph(
            f"If the hypothesised hazard ratio of {self.fit.plan.hazard_ratio:g} is true{lasts}, "
            f"the power to {aim_in_words(self.design.hypothesis)}{which} is {power}.",
            f"It is {percent(seen, 0)} if clusters differ no more than they have so far."
            if seen - self.power >= _WORTH_SAYING
            else "",
            "That describes its design, not its result." if self.pace.finished else "",
        )

    @property
    def power_source(self) -> str:
        outlook = self.likely.outlook
        if power := self.planned.simulated.get(self.leading):
            return (
                f"No formula gives the power of {self.test.phrase} here. With the targets met it "
                f"is {rate_in_words(*power[:2])} in {power.n:,} simulated trials, to which a "
                "formula is scaled for the intervals and the other courses."
            )
        source = outlook.source(outlook.formula_model)
        averaged = ", and averaged over what the data leave open about how much clusters differ"
        clustered = self.design.clusters.clustered
        return f"The power is worked out {source}{averaged if clustered else ''}." if source else ""

    @property
    def assumption(self) -> str:
        """What else would explain B, and what would then follow. Only for a trial with bias."""
        outlook, drawn = self.likely.outlook, self.draws.estimates
        found = outlook.scenario.estimates
        unbiased = replace(self.likely, varied=replace(self.likely.varied, B=1.0))
        return paragraph(
            bias_assumption(float(found.B), float(found.rho), (drawn.B, drawn.rho)),
            stated(
                "In that case {outcome} would be sound, with a power of {power}.",
                outcome=self.design.outcomes["protocol"].phrase,
                power=percent(unbiased.powers["protocol"], 0),
            ),
        )
