"""Enrollment so far, over both arms, and the trial that it leads to. Times are in months."""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from ..cluster_layout import scale_sizes
from ..trial import Clusters, Design, Enrollment, Floats, Steps

RECENT = 6  # the pace is that of so many units of time before the lock, since sites open slowly
_STEPS = 4
_MISSED = 20  # a gap in which so many would have entered shows that enrollment has ended


@dataclass(frozen=True, slots=True)
class Recruitment:
    """`entered` holds the months of entry so far, in order.

    From the lock, at `month`, `pace` people enter a month, until there are `target` in all or it
    is month `until`. The pace was measured on `seen` people.
    """

    entered: Floats
    month: float
    pace: float
    seen: int
    target: int
    until: float = inf

    @property
    def end(self) -> float:
        """When the last person enters."""
        wanted = self.target - self.entered.size
        if wanted <= 0 or not self.pace or self.until <= self.month:
            return float(self.entered[-1])
        return min(self.month + wanted / self.pace, self.until)

    def people_by(self, month: float) -> int:
        """For a month after the lock."""
        return self.entered.size + round(self.pace * max(min(month, self.end) - self.month, 0))


def recruitment_seen(
    entry: Floats, month: float, target: int, due_to_end: float, unit: float = 1.0
) -> Recruitment:
    """`unit` is the months in the trial's unit of time."""
    entered, window = np.sort(entry), min(RECENT * unit, month)
    # Dates are whole days, so a window with both its ends would hold a day too many.
    seen = int(np.count_nonzero(entered > month - window + 1e-9))
    pace = seen / window if window else 0.0
    idle = month - entered[-1]
    stopped = month >= due_to_end and idle > unit and idle * pace > _MISSED
    ended = entered.size >= target or stopped
    return Recruitment(entered, month, 0.0 if ended else pace, seen, target)


def design_after(design: Design, recruitment: Recruitment, close: float) -> Design:
    """The trial with this recruitment, into the same clusters, and this close."""
    entered, month = recruitment.entered, recruitment.month
    people, end = recruitment.people_by(close), min(recruitment.end, close)
    enrollment = Enrollment(0.0)
    if end > 0:
        past = np.linspace(0, min(month, end), _STEPS + 1)
        rates = [*(np.histogram(entered, past)[0] / past[1]).tolist(), recruitment.pace]
        steps = _STEPS + (end > month)
        enrollment = Enrollment(end, Steps(tuple(past[:steps].tolist()), tuple(rates[:steps])))
    clusters = _with_people(design.clusters, people)
    return replace(design, duration=close, enrollment=enrollment, clusters=clusters)


def _with_people(clusters: Clusters, people: int) -> Clusters:
    if clusters.clustered:
        return replace(clusters, sizes=scale_sizes(clusters.sizes, max(people, clusters.count)))
    alike = np.linspace(0, clusters.count - 1, people).round().astype(int)
    fields = ("sizes", "arm", "opens", "hazard", "stratum")
    return replace(clusters, **{name: getattr(clusters, name)[alike] for name in fields})
