"""The effect so far, as tables and charts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd
from scipy.special import ndtr

from ....analytic.snapshot.tables import SnapshotTables
from ....analytic.spending import Spending
from ....analytic.trial import Design
from ....simulator.fits.catalogue import Method
from ...answers.charts.data import forest_chart
from ...answers.comparison.presentation import (
    outcome_column,
)
from ...answers.rules.conclusion import level_of_interval, ratios_legend, side_of, which_way_favours
from ...answers.rules.ways import PENDING_RULE, Ways
from ...answers.words.fitted import Ratio
from ...answers.words.looks import SPENDING
from ...answers.words.ways import WaysShown
from ...answers.words.wording import capitalised, listed, paragraph, under
from ...output.numbers import count_of, number, p_value, percent, with_interval
from ...output.result import Chart, Table
from ...output.tables import Column, declared, numeric
from .effect import EffectSoFar


@dataclass(frozen=True)
class EffectsShown:
    """`effects` count each outcome's events in the usual way, and `ways` in every way."""

    snapshot: SnapshotTables
    design: Design
    test: Method
    estimator: Method
    spending: Spending
    effects: Mapping[str, EffectSoFar]
    ways: Mapping[str, Ways]

    @property
    def ratio(self) -> str:
        return "hazard ratio" if self.test.view == "first_events" else "rate ratio"

    @property
    def each_way(self) -> WaysShown:
        return WaysShown(self.snapshot, self.ways, self.ratio)

    def tables(self) -> dict[str, Table]:
        rows, hypothesis = pd.DataFrame(self._rows()), self.design.hypothesis
        ratio = f"{capitalised(self.ratio)} ({level_of_interval(hypothesis)})"
        columns = (
            outcome_column(self.design),
            Column(ratio, Ratio._fields, partial(with_interval, form=3)),
            Column("p", "p", p_value),
            numeric("z", "z", 2),
            numeric("Boundary", "critical", 2),
            Column("Conditional power, hypothesised", "conditional_power", percent),
            Column("Conditional power, trend", "conditional_power_trend", percent),
        )
        note = paragraph(
            f"p and z are by {self.test.phrase}, and z is below 0 for a ratio below "
            f"{hypothesis.null_ratio:g}.",
            which_way_favours(hypothesis),
            f"The ratio is by {self.estimator.phrase}." if self.estimator != self.test else "",
            "Neither p nor the interval allows for the looks.",
            PENDING_RULE,
            "The hypothesised effect is taken as the outcome would show it, with any bias."
            if self.design.has_paper_pair
            else "",
            "Conditional power runs to the plan's final analysis, or else to the close.",
        )
        effect = declared("The effect so far", rows, columns, note, main=True)
        return {"effect": effect, **self.each_way.tables(), **self._boundaries()}

    def charts(self) -> dict[str, Chart]:
        rows, hypothesis = pd.DataFrame(self._rows()).dropna(subset="ratio"), self.design.hypothesis
        labels = [capitalised(self.design.outcomes[name].title) for name in rows["definition"]]
        chart = forest_chart(
            rows,
            labels,
            caption=f"The effect so far, {ratios_legend(hypothesis)}",
            axis_label=capitalised(self.ratio),
            null=hypothesis.null_ratio,
        )
        charts = {"effect": replace(chart, size=(7.0, chart.size[1] + 0.4))} if labels else {}
        return charts | self.each_way.charts()

    def _rows(self) -> Iterator[dict[str, object]]:
        for name, effect in self.effects.items():
            ways = self.ways[name]
            crossed = side_of(ways.conclusion, self.design.hypothesis)
            yield {
                "definition": name,
                "method": self.test.name,
                "events_control": effect.events[0],
                "events_intervention": effect.events[1],
                "pending_control": ways.pending[0],
                "pending_intervention": ways.pending[1],
                "late_control": ways.late[0],
                "late_intervention": ways.late[1],
                **effect.ratio._asdict(),
                "z": effect.z,
                "p": effect.p,
                "information": effect.information,
                "final_information": effect.final_information,
                "fraction": effect.fraction,
                "critical": effect.critical,
                "crossed": ways.conclusion if crossed else None,
                "withheld": ways.conclusion == "withheld",
                "conditional_power": effect.power_hypothesised,
                "conditional_power_trend": effect.power_trend,
            }

    def _boundaries(self) -> dict[str, Table]:
        rows = pd.DataFrame(
            {
                "definition": name,
                "look": look + 1,
                "when": "earlier" if look < course.now else "later" if look > course.now else "now",
                "fraction": course.fractions[look],
                "critical": critical,
                "nominal_p": 2 * ndtr(-critical),
            }
            for name, effect in self.effects.items()
            if (course := effect.course)
            for look, critical in enumerate(course.critical)
        )
        if rows.empty:
            return {}
        columns = (
            outcome_column(self.design),
            Column("Look", ("look", "when"), "{} ({})".format),
            Column("Share of the information", "fraction", percent),
            numeric("Boundary for z", "critical", 3),
            Column("Two-sided p", "nominal_p", p_value),
        )
        records = (
            f"{count_of(sum(e.events), 'event')} and an information of {number(e.information, 1)}"
            + under(self.design, name)
            for name, e in self.effects.items()
            if e.course
        )
        note = (
            f"Lan-DeMets spending of the {SPENDING[self.spending]} type. For the next look, "
            f"record this one: {listed(records)}."
        )
        title = "Boundaries at the information reached"
        return {"boundaries": declared(title, rows, columns, note)}
