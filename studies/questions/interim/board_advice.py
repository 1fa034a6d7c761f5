"""What the closed report tells the board to do, and the words for each outcome's effect."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from math import isnan

from ....analytic.trial import PROTOCOL, UP, Hypothesis
from ...answers.rules.conclusion import (
    TEST_DECIDES,
    conclusion_in_words,
    level_of_interval,
    side_of,
    taken_as_bad,
    undeclared_event,
)
from ...answers.rules.preference import ENOUGH_POWER
from ...answers.words.deaths import DeathsShown
from ...answers.words.fitted import FAILURE_CAUSES
from ...answers.words.looks import SPENDING
from ...answers.words.uncertain_advice import share_in_words
from ...answers.words.wording import aim_in_words, listed, paragraph, side_in_words, under
from ...output.numbers import count_of, number, with_interval
from .effect import FUTILE
from .effect_shown import EffectsShown


@dataclass(frozen=True)
class BoardAdvice:
    """Only the `deciding` outcomes can lead to a stop, and only the `leading` one for futility.

    `doubtful` outcomes are not likely enough to be sound, and `B` is its interval.
    """

    shown: EffectsShown
    leading: str
    deciding: Collection[str]
    doubtful: Collection[str]
    B: tuple[float, float]
    deaths: DeathsShown

    @property
    def _hypothesis(self) -> Hypothesis:
        return self.shown.design.hypothesis

    @property
    def _in_answer(self) -> list[str]:
        """The leading outcome, and any other that bears on the advice."""
        others = (n for n in self.deciding or self.shown.effects if n != self.leading)
        return [self.leading, *(n for n in others if self._crossed(n) or self._withheld(n))]

    def answer(self) -> list[str]:
        first, *others = map(self._standing, self._in_answer)
        verdict = self._verdict()
        return [paragraph(verdict and f"{verdict}{self.deaths.excess}.", first), *others]

    def findings(self) -> tuple[str, list[str]]:
        """The first finding, and those of the outcomes that it leaves out."""
        lead, *others = self.answer()
        rest = [
            paragraph(self._standing(name), self._prospect(name))
            for name in self.shown.effects
            if name not in self._in_answer
        ]
        return paragraph(lead, self._prospect(self.leading), *others), rest

    def left_out(self, name: str) -> str:
        return self.shown.each_way.left_out(name, under(self.shown.design, name))

    def signals(self) -> str:
        """For the first page: a board should know of a crossing, even one that cannot decide."""
        return paragraph(
            *(
                f"The result{under(self.shown.design, name)} crosses the usual boundary for "
                f"{side_in_words(self._hypothesis, side)}, but that outcome cannot decide."
                for name in self.shown.effects
                if name not in self._in_answer and (side := self._crossed(name))
            )
        )

    def enough(self) -> str:
        """Whether the conditional power is. Short of futility, a low one is no reason to act."""
        effect = self.shown.effects[self.leading]
        if not (prospect := self._prospect(self.leading)):
            return ""
        low, high = sorted((effect.power_hypothesised, effect.power_trend))
        verdict = "Yes" if low >= ENOUGH_POWER else "No" if high < FUTILE else "Uncertain"
        return paragraph(f"{verdict}.", prospect)

    def notices(self) -> Iterator[str]:
        outcomes = self.shown.design.outcomes
        if unplanned := [outcomes[n].phrase for n, e in self.shown.effects.items() if not e.plan]:
            yield paragraph(
                f"The map file has no monitoring plan for {listed(unplanned, 'or')}. The boundary "
                f"shown is {SPENDING[self.shown.spending]}'s for a first look, and is only a "
                "guide. Give the plan and any earlier looks under [looks].",
                "" if self.deciding else "Name the primary outcome as analysis.outcome.",
            )
        if undeclared := undeclared_event(self._hypothesis):
            yield undeclared

    def _verdict(self) -> str:
        """Has no full stop. Empty where the leading outcome's words open with the lack of one."""
        name, hypothesis = self.leading, self._hypothesis
        effect, found = self.shown.effects[name], self.shown.ways[name].conclusion
        if effect.is_final:
            return "" if found == "withheld" else self._final_verdict()
        crossed = {n: side for n in self.deciding if (side := self._crossed(n))}
        if sure := {side: n for n, side in crossed.items() if not self._bias_could_give(n, side)}:
            if hypothesis.is_neutral:
                shows = (
                    conclusion_in_words(self.shown.ways[n].conclusion, hypothesis)
                    for n in sure.values()
                )
                return f"The board should consider stopping: the trial {listed(shows)}"
            sides = listed(side_in_words(hypothesis, side) for side in sure)
            return f"The board should consider stopping for {sides}{taken_as_bad(hypothesis)}"
        if found == "withheld":
            return ""
        if any(map(self._withheld, self.deciding)):
            return "There is no verdict yet: another outcome's turns on which events are counted"
        if crossed:
            return "Only an outcome that is open to bias calls for a stop: weigh the others first"
        if not self.deciding and (found == "futility" or any(map(self._crossed, self._in_answer))):
            return (
                "This report cannot say whether to stop, since no outcome is named primary or has "
                "a monitoring plan"
            )
        if found != "futility":
            return "" if found == "failed" else f"{self._evidence} no reason to stop the trial"
        if self._bias_could_give(name, -hypothesis.direction):
            return "Success is unlikely, but bias could be the cause: weigh the other outcomes too"
        return (
            "Success is unlikely, so the board should consider stopping for futility"
            f"{taken_as_bad(hypothesis)}"
        )

    def _final_verdict(self) -> str:
        name, hypothesis = self.leading, self._hypothesis
        found = f"does not {aim_in_words(hypothesis)}"
        if self._crossed(name):
            found = conclusion_in_words(self.shown.ways[name].conclusion, hypothesis)
        return f"The trial {found}{under(self.shown.design, name)}{taken_as_bad(hypothesis)}"

    @property
    def _evidence(self) -> str:
        return "The outcome gives" if self.deaths.finding() else "These data give"

    def _standing(self, name: str) -> str:
        effect, which = self.shown.effects[name], under(self.shown.design, name)
        if self._withheld(name):
            return self.shown.each_way.no_verdict(name, which)
        if effect.course is None:
            cause = FAILURE_CAUSES[effect.status.name.lower()]
            return f"The effect{which} cannot be estimated yet, because {cause}."
        level = f"{level_of_interval(self._hypothesis)} "
        ratio = with_interval(*effect.ratio, 2, level)
        allowed = effect.after_looks and with_interval(*effect.after_looks.ratio, 2, level)
        control, intervention = effect.events
        events = count_of(intervention, "first outcome" if self.shown.design.recurrent else "event")
        return paragraph(
            f"The {self.shown.ratio}{'' if effect.is_final else ' so far'}{which} is {ratio}, from "
            f"{events} with the intervention and {control:,} without.",
            self._crossing(name),
            f"Allowing for the earlier looks, the ratio is {allowed}." if allowed else "",
        )

    def _crossing(self, name: str) -> str:
        effect, hypothesis = self.shown.effects[name], self._hypothesis
        rule = "final" if effect.is_final else "stopping" if effect.plan else "usual stopping"
        needed = f"{number(effect.critical, 2)} in size"
        if len(hypothesis.directions) == 1:
            beyond = "more" if hypothesis.direction == UP else "less"
            needed = f"{number(hypothesis.direction * effect.critical, 2)} or {beyond}"
        figures = f"z is {number(effect.z, 2)}, where {needed} is needed"
        if not (side := self._crossed(name)):
            return f"That does not cross the {rule} boundary ({figures})."
        doubt = ", but bias could be the cause" if self._bias_could_give(name, side) else ""
        return paragraph(
            f"That crosses the {rule} boundary for {side_in_words(hypothesis, side)} ({figures})"
            f"{doubt}.",
            TEST_DECIDES if effect.ratio.low < hypothesis.null_ratio < effect.ratio.high else "",
            "It is no ground for stopping: this outcome is not the primary one, and has no "
            "monitoring plan."
            if self.deciding and name not in self.deciding and not effect.is_final
            else "",
        )

    def _prospect(self, name: str) -> str:
        effect = self.shown.effects[name]
        if isnan(effect.power_hypothesised) or self._withheld(name):
            return ""
        hoped, trend = map(share_in_words, (effect.power_hypothesised, effect.power_trend))
        return (
            f"Given these data, the chance that the trial goes on to "
            f"{aim_in_words(self._hypothesis)} (its conditional power) is {hoped} if the "
            f"hypothesised effect holds from now on, and {trend} if the trend so far does."
        )

    def _crossed(self, name: str) -> int:
        """The side on which every way to count the outcome crosses, or 0."""
        return side_of(self.shown.ways[name].conclusion, self._hypothesis)

    def _withheld(self, name: str) -> bool:
        return self.shown.ways[name].conclusion == "withheld"

    def _bias_could_give(self, name: str, side: int) -> bool:
        """A B above 1 raises the protocol definition's ratio, and cannot feign a lower one."""
        tilted = self.B[1] > 1 if side == UP else self.B[0] < 1
        sound = (n for n in self.shown.effects if n not in self.doubtful)
        if side in map(self._crossed, sound):  # an outcome that is free of the bias agrees
            return False
        return name in self.doubtful and (tilted or name != PROTOCOL.name)
