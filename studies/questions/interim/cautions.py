"""What the reader of either report must know."""

from collections.abc import Iterator

import numpy as np

from ....analytic.snapshot.estimator import SnapshotFit
from ....analytic.snapshot.tables import Adjudication, PooledTables
from ...answers.rules.deciding_test import are_few
from ...answers.words.uncertain_advice import draw_notices
from ...inputs.snapshot.map_file import DAYS_A_MONTH
from ...output.spans import moment
from .reading import Reading

_FEW_EVENTS = 40


def cautions(reading: Reading) -> tuple[str, ...]:
    fit = reading.fit
    conditional = (
        "With frailties that vary as much as these seem to, no effect gives the hypothesised "
        "marginal ratio, so the projections take it as given the frailties."
    )
    unprojected = [
        o.phrase for n, o in reading.snapshot.outcomes.items() if n not in fit.plan.outcomes
    ]
    return (
        *_plan(fit, reading.pace.departs),
        *[conditional] * (fit.plan.marginal and not reading.design.marginal),
        *(
            f"This report leaves out {phrase}. `ascertain analyse` fits it."
            for phrase in unprojected
        ),
        *_adjudication(fit, reading.snapshot),
        *_precision(fit),
        *(_with_bias(reading) if reading.B else ()),
    )


def _plan(fit: SnapshotFit, departs: bool) -> Iterator[str]:
    plan = fit.plan
    if plan.hazard_ratio == plan.hypothesis.null_ratio:
        yield (
            "The hypothesised hazard ratio is the null, so there is no power to project. Give the "
            "effect that the trial was planned for, as design.hazard_ratio in the map file."
        )
    targets = plan.clusters.people_by_arm
    if fit.month > plan.duration + 1 / DAYS_A_MONTH:
        yield (
            f"The lock, at {moment(fit.month, plan.duration)}, is after the planned close, at "
            f"{moment(plan.duration, plan.duration)}, so the trial is projected to close at the "
            "lock. If it will run longer, raise design.duration in the map file."
        )
    if any(people > target for people, target in zip(fit.people, targets, strict=True)):
        yield "An arm has passed its target size, so it is projected at the size it has now."
    if departs:
        yield (
            "Enrollment has not kept to the pace of its plan. The findings go by the pace "
            "seen, but the table of projections and the scenario file keep the plan, so their "
            "power differs."
        )


def _adjudication(fit: SnapshotFit, snapshot: PooledTables) -> Iterator[str]:
    arms, outcome = fit.arms, np.array(fit.units.categories) < 3
    verdicts = (arms.confirmed + arms.refuted).sum(axis=0)
    if not verdicts.any():
        yield (
            "No event has been adjudicated, so every outcome is taken as confirmed. The power is "
            "overstated if any will be refuted."
        )
        return
    if pending := np.count_nonzero(snapshot.events.adjudication == Adjudication.PENDING):
        yield (
            f"Events that await adjudication ({pending:,}) count as reported, and are left out of "
            "the shares confirmed."
        )
    unjudged = outcome & (verdicts == 0) & arms.reported.any(axis=0)
    if waiting := np.array(fit.plan.type_names)[unjudged].tolist():
        yield f"Types with no verdict yet take the share confirmed overall: {', '.join(waiting)}."


def _precision(fit: SnapshotFit) -> Iterator[str]:
    fewer = min(map(len, fit.units.sizes) if fit.units.sizes else fit.people)
    if are_few(2 * fewer):
        yield (
            f"The projections have only {fewer} clusters in an arm. The intervals were widened "
            f"{fit.widening:.2f} times for that, but they and the power are rough."
        )
    if fit.arms.first.sum() < _FEW_EVENTS:
        yield f"There are fewer than {_FEW_EVENTS} first outcomes, so every figure is rough."
    if not fit.arms.deaths.any():
        yield "No competing death is recorded, so the projections take it that none will be."


def _with_bias(reading: Reading) -> Iterator[str]:
    fit, projections = reading.fit, reading.planned
    if any(fit.differences) and not fit.plan.marginal:
        yield (
            "Events gather in some people more than chance allows. The large-sample model allows "
            "for that. The paper's formulas do not, so they overstate the events and the power."
        )
    yield from draw_notices(projections.by_paper.drawn, "paper")
    missing = np.isnan(projections.modelled.drawn["revised", "power"])
    if missing.any():
        yield f"In {missing.sum():,} resamples no outcome is confirmed, so they give no power."
