"""Deaths as a result of their own, for `fit`, `analyse` and the closed report."""

from dataclasses import dataclass, replace

import numpy as np

from ....analytic.snapshot.tables import Adjudication, Ending, SnapshotEvents, SnapshotTables
from ....analytic.trial import Hypothesis
from ....simulator.fits.absolute import Differences
from ....simulator.fits.catalogue import LOG_RANK, Method
from ....simulator.fits.follow_up import CENSORED, DEATH, EVENT, Fit, FollowUp, Status
from .analysis import TrialAnalysis, first_events
from .deciding_test import usual_estimator

# Whatever the outcome's margin or side, deaths may differ either way.
EITHER_WAY = Hypothesis()


@dataclass(frozen=True, slots=True)
class Deaths:
    """In `data` the event is death, with which an outcome that ends follow-up competes.

    Nobody is followed beyond an event that is not `recurrent`.
    `p` is the `fit`'s, unless that has no ratio, as when one arm has no deaths.
    """

    data: FollowUp
    recurrent: bool
    method: Method
    fit: Fit
    p: float
    more_with_intervention: bool

    @property
    def differ(self) -> bool:
        return self.p <= EITHER_WAY.alpha


def deaths_of(tables: SnapshotTables, analysis: TrialAnalysis) -> Deaths | None:
    """None if there are no deaths but those that are the outcome."""
    people, events = tables.people, tables.events
    outcome, ended = tables.outcomes[tables.design.main_outcome], np.zeros(people.arm.size, bool)
    last = tables.counted_events(outcome) & (events.time >= people.follow_up[events.person])
    ended[events.person[last]] = True
    if not np.any((people.ending == Ending.DEATH) & ~ended):
        return None
    ended &= not tables.design.recurrent
    died = np.flatnonzero((people.ending == Ending.DEATH) & ~ended).astype(np.int32)
    # Deaths take the place of the outcome's events, so that their rows are built as its are.
    kind = np.full_like(died, np.isin(tables.design.category, outcome.categories).argmax())
    confirmed = np.full(died.size, Adjudication.CONFIRMED, np.int8)
    ending = np.where(ended, Ending.DEATH, Ending.FOLLOWED).astype(np.int8)
    swapped = replace(
        tables,
        people=replace(people, ending=ending),
        events=SnapshotEvents(died, people.follow_up[died], kind, confirmed),
    )
    return _compared(first_events(swapped, outcome), analysis, tables.design.recurrent)


def deaths_in(data: FollowUp, analysis: TrialAnalysis, recurrent: bool) -> Deaths | None:
    """From the statuses of `fit`'s table. None if it has no deaths."""
    if not (died := data.status == DEATH).any():
        return None
    competes = (data.status == EVENT) & (data.start is None)
    status = np.select([died, competes], [EVENT, DEATH], CENSORED).astype(np.int8)
    return _compared(replace(data, status=status), analysis, recurrent)


def _compared(data: FollowUp, analysis: TrialAnalysis, recurrent: bool) -> Deaths:
    design = replace(analysis.design, hypothesis=EITHER_WAY)
    method = usual_estimator(design)
    fits = replace(analysis, design=design).fits(data, (method, LOG_RANK))
    test = fit = fits[method]
    if fit.status is not Status.OK and data.start is None and data.periods is None:
        test = _without_a_ratio(data, fits[LOG_RANK])
    return Deaths(data, recurrent, method, fit, test.p, test.z > 0)


def _without_a_ratio(data: FollowUp, log_rank: Fit) -> Fit:
    """The weaker of two tests: the log-rank holds with few deaths, and the risks' with clusters."""
    curves = Differences(data)
    risk = curves.risk(min(curves.known_until, data.time.max())).fit
    return log_rank._replace(p=float(np.max([log_rank.p, risk.p])))
