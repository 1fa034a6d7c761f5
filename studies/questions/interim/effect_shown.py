"""The effect so far, as people see it: in words, as tables and as a chart."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from math import isnan

import pandas as pd
from scipy.special import ndtr

from ....analytic.snapshot.tables import SnapshotTables
from ....analytic.spending import Spending
from ....analytic.trial import DOWN, PROTOCOL, Design
from ....simulator.fits.catalogue import Method
from ...answers.data_charts import forest_chart
from ...answers.fitted import FAILURE_CAUSES
from ...answers.preference import ENOUGH_POWER
from ...answers.presentation import outcomes_shown
from ...answers.trial_outcomes import PENDING_RULE, estimator_for
from ...answers.uncertain_advice import share_in_words
from ...answers.wording import aim_in_words, capitalised, listed, paragraph, under
from ...output.numbers import number, p_value, percent, with_interval
from ...output.result import Chart, Table
from .effect import EffectSoFar

_SPENDING = {"obrien_fleming": "O'Brien-Fleming", "pocock": "Pocock"}
_FUTILE = 0.2


@dataclass(frozen=True)
class EffectsShown:
    """`doubtful` outcomes are not likely enough to be sound, and `B` is its interval."""

    snapshot: SnapshotTables
    design: Design
    test: Method
    spending: Spending
    effects: Mapping[str, EffectSoFar]
    doubtful: Collection[str]
    B: tuple[float, float]

    @property
    def level(self) -> str:
        return percent(1 - 2 * self.design.hypothesis.tail, 0)

    @property
    def ratio(self) -> str:
        return "hazard ratio" if self.test.view == "first_events" else "rate ratio"

    def in_words(self, name: str) -> str:
        return paragraph(self.seen(name), self.crossing(name), self.prospect(name))

    def seen(self, name: str) -> str:
        effect, which = self.effects[name], under(self.design, name)
        if effect.course is None:
            cause = FAILURE_CAUSES[effect.status.name.lower()]
            return f"The effect{which} cannot be estimated yet, because {cause}."
        ratio = with_interval(*effect.ratio, 2, f"{self.level} interval ")
        control, intervention = effect.events
        return (
            f"The {self.ratio}{' so far' * (not effect.course.is_final)}{which} is {ratio}, from "
            f"{intervention:,} first outcomes with the intervention and {control:,} without."
        )

    def crossing(self, name: str) -> str:
        effect = self.effects[name]
        if effect.course is None:
            return ""
        rule = (
            "final" if effect.course.is_final else "stopping" if effect.plan else "usual stopping"
        )
        figures = (
            f"z is {number(effect.z, 2)}, where {number(effect.critical, 2)} in size is needed"
        )
        if crossed := self._crossed(effect):
            doubt = ", but bias could be the cause" * self._bias_could_give(name, crossed)
            return (
                f"That crosses the {rule} boundary for {self._named(crossed)} ({figures}){doubt}."
            )
        return f"That does not cross the {rule} boundary ({figures})."

    def prospect(self, name: str) -> str:
        effect = self.effects[name]
        if isnan(effect.power_hypothesised):
            return ""
        hoped, trend = map(share_in_words, (effect.power_hypothesised, effect.power_trend))
        return (
            f"Given these data, the chance that the trial goes on to "
            f"{aim_in_words(self.design.hypothesis)} (its conditional power) is {hoped} if the "
            f"hypothesised effect holds from now on, and {trend} if the trend so far does."
        )

    def enough(self, name: str) -> str:
        """Whether the conditional power is. Short of futility, a low one is no reason to act."""
        effect = self.effects[name]
        if isnan(effect.power_hypothesised):
            return ""
        low, high = sorted((effect.power_hypothesised, effect.power_trend))
        verdict = "Yes" if low >= ENOUGH_POWER else "No" if high < _FUTILE else "Uncertain"
        return f"{verdict}. {self.prospect(name)}"

    def answer(self, name: str) -> list[str]:
        """The verdict and the outcome that leads, and then any other that has crossed."""
        names = name, *(n for n in self.effects if n != name and self.has_crossed(n))
        first, *others = (paragraph(self.seen(n), self.crossing(n)) for n in names)
        return [paragraph(self._verdict(name), first), *others]

    def _verdict(self, name: str) -> str:
        """Any outcome can call for a stop, but only the leading one for futility or at the end."""
        effect, aim = self.effects[name], aim_in_words(self.design.hypothesis)
        crossed = {n: side for n, e in self.effects.items() if (side := self._crossed(e))}
        if effect.course and effect.course.is_final:
            found = f"shows {self._named(crossed[name])}" if name in crossed else f"does not {aim}"
            return f"The trial {found}{under(self.design, name)}."
        if sure := sorted({s for n, s in crossed.items() if not self._bias_could_give(n, s)}):
            return f"The board should consider stopping for {listed(map(self._named, sure))}."
        if crossed:
            return "Only an outcome that is open to bias calls for a stop: weigh the others first."
        if isnan(effect.power_hypothesised):
            return ""
        if max(effect.power_hypothesised, effect.power_trend) >= _FUTILE:
            return "These data give no reason to stop the trial."
        against = "harm" if self.design.hypothesis.direction == DOWN else "benefit"
        if self._bias_could_give(name, against):
            return "Success is unlikely, but bias could be the cause: weigh the other outcomes too."
        return "Success is unlikely, so the board should consider stopping for futility."

    def _bias_could_give(self, name: str, side: str) -> bool:
        """A B above 1 tilts the protocol definition toward harm, and cannot feign a benefit."""
        tilted = self.B[0] < 1 if side == "benefit" else self.B[1] > 1
        return name in self.doubtful and (tilted or name != PROTOCOL.name)

    def _named(self, side: str) -> str:
        return "non-inferiority" if self.design.hypothesis.margin else side

    def notices(self) -> Iterator[str]:
        unplanned = [self.design.outcomes[n].phrase for n, e in self.effects.items() if not e.plan]
        if unplanned:
            yield (
                f"The map file has no monitoring plan for {listed(unplanned, 'or')}. The boundary "
                f"shown is {_SPENDING[self.spending]}'s for a first look, and is only a guide. "
                "Give the plan and any earlier looks under [looks]."
            )

    def tables(self) -> dict[str, Table]:
        rows = pd.DataFrame(self._rows())
        estimator = estimator_for(self.test, self.snapshot.people.cluster is not None)
        shown = outcomes_shown(self.design, rows) | {
            f"{capitalised(self.ratio)} ({self.level} interval)": [
                with_interval(*effect.ratio, 3) for effect in self.effects.values()
            ],
            "p": list(map(p_value, rows["p"])),
            "z": [number(z, 2) for z in rows["z"]],
            "Boundary": [number(z, 2) for z in rows["critical"]],
            "Conditional power, hypothesised": list(map(percent, rows["conditional_power"])),
            "Conditional power, trend": list(map(percent, rows["conditional_power_trend"])),
        }
        note = paragraph(
            f"p and z are by {self.test.phrase}, and z below 0 favours the intervention.",
            f"The ratio is by {estimator.phrase}." * (estimator != self.test),
            "Neither p nor the interval allows for the looks.",
            PENDING_RULE,
            "The hypothesised effect is taken as the outcome would show it, with any bias."
            * self.design.has_paper_pair,
            "Conditional power runs to the plan's final analysis, or else to the close.",
        )
        effect = Table("The effect so far", rows, pd.DataFrame(shown), note)
        return {"effect": effect, **self._boundaries()}

    def charts(self) -> dict[str, Chart]:
        rows, hypothesis = pd.DataFrame(self._rows()).dropna(subset="ratio"), self.design.hypothesis
        labels = [capitalised(self.design.outcomes[name].title) for name in rows["definition"]]
        null = "the margin" if hypothesis.margin else "no effect"
        caption = f"The effect so far, with {self.level} intervals. The dotted line is {null}."
        chart = forest_chart(
            rows,
            labels,
            caption=caption,
            axis_label=capitalised(self.ratio),
            null=hypothesis.null_ratio,
        )
        return {"effect": replace(chart, size=(7.0, chart.size[1] + 0.4))} if labels else {}

    def has_crossed(self, name: str) -> bool:
        return self._crossed(self.effects[name]) is not None

    def _crossed(self, effect: EffectSoFar) -> str | None:
        found = self.design.hypothesis.rejections(effect.z, effect.critical)
        return "benefit" if found.benefit else "harm" if found.harm else None

    def _rows(self) -> Iterator[dict[str, object]]:
        for name, effect in self.effects.items():
            yield {
                "definition": name,
                "method": self.test.name,
                "events_control": effect.events[0],
                "events_intervention": effect.events[1],
                **effect.ratio._asdict(),
                "z": effect.z,
                "p": effect.p,
                "information": effect.information,
                "final_information": effect.final_information,
                "fraction": effect.fraction,
                "critical": effect.critical,
                "crossed": self._crossed(effect),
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
        shown = outcomes_shown(self.design, rows) | {
            "Look": [
                f"{look} ({when})" for look, when in zip(rows["look"], rows["when"], strict=True)
            ],
            "Share of the information": list(map(percent, rows["fraction"])),
            "Boundary for z": [number(z, 3) for z in rows["critical"]],
            "Two-sided p": list(map(p_value, rows["nominal_p"])),
        }
        records = (
            f"{sum(e.events):,} events and an information of {number(e.information, 1)}"
            + under(self.design, name)
            for name, e in self.effects.items()
            if e.course
        )
        note = (
            f"Lan-DeMets spending of the {_SPENDING[self.spending]} type. For the next look, "
            f"record this one: {listed(records)}."
        )
        title = "Boundaries at the information reached"
        return {"boundaries": Table(title, rows, pd.DataFrame(shown), note)}
