"""The ways to count events, as the closed and final reports show them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from math import isnan

import pandas as pd

from ....analytic.snapshot.tables import SnapshotTables
from ....analytic.trial import Hypothesis
from ...output.contents import Chart, Table
from ...output.findings import Technical
from ...output.numbers import with_interval
from ...output.tables import Column, declared, labelled
from ..charts.data import forest_chart
from ..rules.analysis import ByArm
from ..rules.conclusion import conclusion_in_words, level_of_interval, ratios_legend, taken_as_bad
from ..rules.ways import BOTH, LATE, PENDING, USUAL, Way, Ways
from .fitted import Ratio
from .wording import capitalised, listed, paragraph

_LABELS = {
    USUAL: "Confirmed, in follow-up",
    PENDING: "With pending events",
    LATE: "With late events",
    BOTH: "With pending and late events",
}
_PENDING, _LATE = "events that await adjudication", "events found after the last contact"
_SETTLE_PENDING = "Adjudicating the pending events would settle whether they count."
_SETTLE_LATE = paragraph(
    "Seeking everyone's events up to the lock, and not only up to their last contact, would settle "
    "the late events.",
    Technical(
        "If the analysis plan has a rule for them, give it in the map file, as "
        'events.after_last_contact = "keep" or "set-aside".'
    ),
)


@dataclass(frozen=True, slots=True)
class WaysShown:
    """`ways` are by outcome, and `ratio` names what the deciding test estimates."""

    snapshot: SnapshotTables
    ways: Mapping[str, Ways]
    ratio: str

    @property
    def _hypothesis(self) -> Hypothesis:
        return self.snapshot.design.hypothesis

    def no_verdict(self, name: str, by: str) -> str:
        """For an outcome whose ways disagree. `by` names it, unless it is the only one."""
        ways = self.ways[name]
        causes = Way(*map(any, zip(*ways.rivals, strict=True)))
        usual = f"Without them the trial {self._result(ways, USUAL)}"
        return paragraph(
            f"There is no verdict yet{by}: it turns on whether to count {_doubts(ways, causes)}.",
            f"{usual}{taken_as_bad(self._hypothesis)}.",
            *(
                f"With {'them' if way == causes else f'the {_PENDING if way.pending else _LATE}'} "
                f"it {self._result(ways, way)}."
                for way in ways.rivals
            ),
            _SETTLE_PENDING if causes.pending else "",
            _SETTLE_LATE if causes.late else "",
        )

    def left_out(self, name: str, by: str) -> str:
        """For an outcome that has doubtful events, but whose ways agree."""
        ways = self.ways[name]
        if ways.rivals or len(ways.tested) == 1:
            return ""
        doubts = _doubts(ways, Way(any(ways.pending), any(ways.late)))
        widest = self._ratio(ways, list(ways.tested)[-1])
        return f"The result{by} leaves out {doubts}. Counting them gives the same verdict{widest}."

    def _result(self, ways: Ways, way: Way) -> str:
        return self._concluded(ways, way) + self._ratio(ways, way)

    def _concluded(self, ways: Ways, way: Way) -> str:
        found = ways.tested[way].conclusion
        return conclusion_in_words(found, self._hypothesis, at_interim=ways.at_interim)

    def _ratio(self, ways: Ways, way: Way) -> str:
        ratio, level = ways.tested[way].ratio, f"{level_of_interval(self._hypothesis)} "
        if isnan(ratio.ratio):
            return ""
        return f", with a {self.ratio} of {with_interval(*ratio, 2, level)}"

    def tables(self) -> dict[str, Table]:
        if not (lines := self._lines()):
            return {}
        rows, level = self._rows(lines), level_of_interval(self._hypothesis)
        titles = {name: capitalised(self.snapshot.outcomes[name].title) for name in self.ways}
        columns = (
            labelled("Outcome", "definition", titles, when=len(titles) > 1),
            Column("Events", ("with_pending", "with_late"), lambda *way: _LABELS[Way(*way)]),
            Column("Control", "events_control"),
            Column("Intervention", "events_intervention"),
            Column(
                f"{capitalised(self.ratio)} ({level})",
                Ratio._fields,
                partial(with_interval, form=3),
            ),
            Column("The trial then", "concluded"),
        )
        told = rows.assign(concluded=[self._concluded(self.ways[name], way) for name, way in lines])
        note = paragraph(
            "The counts are of first events. The other tables count as the first row does.",
            "Late events were found after the last contact, and extend their owners' follow-up."
            if rows["with_late"].any()
            else "",
        )
        return {"ways": declared("Each way to count the events", rows, columns, note, showing=told)}

    def charts(self) -> dict[str, Chart]:
        """Of the outcomes that have no verdict."""
        lines = [(name, way) for name, way in self._lines() if self.ways[name].rivals]
        if not lines:
            return {}
        labels = [_LABELS[way] for _, way in lines]
        if len(self.ways) > 1:
            titles = (capitalised(self.snapshot.outcomes[name].title) for name, _ in lines)
            labels = [f"{title}. {label}" for title, label in zip(titles, labels, strict=True)]
        chart = forest_chart(
            self._rows(lines),
            labels,
            caption=f"The effect by each way to count events, {ratios_legend(self._hypothesis)}",
            axis_label=capitalised(self.ratio),
            null=self._hypothesis.null_ratio,
        )
        return {"ways": chart}

    def _lines(self) -> list[tuple[str, Way]]:
        doubtful = {name: ways for name, ways in self.ways.items() if len(ways.tested) > 1}
        return [(name, way) for name, ways in doubtful.items() for way in ways.tested]

    def _rows(self, lines: list[tuple[str, Way]]) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "definition": name,
                "with_pending": way.pending,
                "with_late": way.late,
                "events_control": found.events[0],
                "events_intervention": found.events[1],
                **found.ratio._asdict(),
                "p": found.p,
                "conclusion": found.conclusion,
            }
            for name, way in lines
            for found in [self.ways[name].tested[way]]
        )


def _doubts(ways: Ways, kinds: Way) -> str:
    # An event that is both pending and late is counted among the late ones.
    counts = {_PENDING: ways.pending, _LATE: ways.late}
    named = [
        f"the {words} ({_by_arm(count)})"
        for (words, count), chosen in zip(counts.items(), kinds, strict=True)
        if chosen and any(count)
    ]
    return listed(named)


def _by_arm(counts: ByArm) -> str:
    return f"{counts[1]:,} with the intervention, {counts[0]:,} in control"
