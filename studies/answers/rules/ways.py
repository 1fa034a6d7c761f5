"""The ways to count an outcome's events, and the rule that a verdict must hold in all of them.

Two kinds of event are left out by convention: those that await adjudication, and those found after
the last contact. Either may be commoner in one arm, and so feign an effect or hide one.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ....analytic.snapshot.tables import SnapshotEvents, SnapshotTables, taken
from ....analytic.trial import Outcome
from ....simulator.fits.follow_up import FollowUp
from .analysis import ByArm, Effect, events_by_arm, first_events
from .conclusion import Conclusion

PENDING_RULE = "An event that awaits adjudication is not counted until it is confirmed."


class Way(NamedTuple):
    """Which doubtful events count."""

    pending: bool
    late: bool


USUAL, PENDING, LATE, BOTH = Way(False, False), Way(True, False), Way(False, True), Way(True, True)


@dataclass(frozen=True, slots=True)
class Ways:
    """An outcome's effect by each way that counts more of its events. `USUAL` is first.

    That way counts `every` event but the `pending` and `late` ones.
    """

    outcome: Outcome
    every: ByArm
    pending: ByArm
    late: ByArm
    tested: Mapping[Way, Effect]
    at_interim: bool = False

    @property
    def usual(self) -> Effect:
        return self.tested[USUAL]

    @property
    def rivals(self) -> list[Way]:
        """The least departures from the usual way that conclude otherwise."""
        usual = self.usual.conclusion
        others = [way for way, found in self.tested.items() if found.conclusion != usual]
        return [way for way in others if way != BOTH] or others

    @property
    def decided(self) -> bool:
        return self.conclusion not in ("failed", "withheld")

    @property
    def conclusion(self) -> Conclusion:
        return "withheld" if self.rivals else self.usual.conclusion


def ways_of(
    tables: SnapshotTables, outcome: Outcome, usual: Effect, test: Callable[[FollowUp], Effect]
) -> Ways:
    """`usual` is what `test` gives with no doubtful event."""
    sources = {False: tables, True: _with_late_events(tables)}
    counts = {}
    for way in (USUAL, PENDING, LATE, BOTH):
        source = sources[way.late]
        counted = source.counted_events(outcome, with_pending=way.pending)
        counts[way] = events_by_arm(source, counted)
    tested = {USUAL: usual}
    for way, lesser in ((PENDING, [USUAL]), (LATE, [USUAL]), (BOTH, [PENDING, LATE])):
        if all(counts[way].sum() > counts[other].sum() for other in lesser):
            tested[way] = test(first_events(sources[way.late], outcome, with_pending=way.pending))
    kinds = counts[USUAL], counts[PENDING] - counts[USUAL], counts[BOTH] - counts[PENDING]
    every, pending, late = (tuple(count.tolist()) for count in kinds)
    return Ways(outcome, every, pending, late, tested)


def _with_late_events(tables: SnapshotTables) -> SnapshotTables:
    """As the map's "keep" would give them: each person is followed to their last event."""
    seen, late = tables.events, tables.late_events
    if late is None:
        return tables
    columns = [
        np.concatenate([getattr(seen, name), getattr(late, name)])
        for name in ("person", "time", "type", "adjudication", "final_type")
    ]
    order = np.argsort(columns[0], kind="stable")  # a person's late events follow their others
    follow_up = tables.people.follow_up.copy()
    np.maximum.at(follow_up, late.person, late.time)
    return replace(
        tables,
        people=replace(tables.people, follow_up=follow_up),
        events=taken(SnapshotEvents(*columns), order),
        late_events=None,
    )
