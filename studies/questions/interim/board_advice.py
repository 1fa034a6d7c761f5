"""What the closed report tells the board to do, and the words for each outcome's effect."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from math import isnan

from ....analytic.trial import PROTOCOL, UP, Hypothesis
from ....simulator.fits.follow_up import Status
from ...answers.rules.conclusion import (
    TEST_DECIDES,
    conclusion_in_words,
    side_of,
    undeclared_event,
)
from ...answers.rules.deaths import Deaths
from ...answers.rules.preference import ENOUGH_POWER
from ...answers.rules.ways import Ways
from ...answers.words.fitted import FAILURE_CAUSES, caveats, events_in_words, ratio_in_words
from ...answers.words.looks import SPENDING
from ...answers.words.uncertain_advice import share_in_words
from ...answers.words.ways import left_out, no_verdict
from ...answers.words.wording import aim_in_words, listed, paragraph, side_in_words, under
from ...output.numbers import number
from .effect import FUTILE
from .reading import Reading


@dataclass(frozen=True)
class BoardAdvice:
    """Only the `deciding` outcomes can lead to a stop, and only the `leading` one for futility."""

    reading: Reading
    outcomes: Mapping[str, Ways]
    leading: str
    deciding: Collection[str]
    deaths: Deaths | None

    @property
    def _hypothesis(self) -> Hypothesis:
        return self.reading.design.hypothesis

    @property
    def _in_answer(self) -> list[str]:
        """The leading outcome, and any other that bears on the advice."""
        others = (n for n in self.deciding or self.outcomes if n != self.leading)
        return [self.leading, *(n for n in others if self._crossed(n) or self._withheld(n))]

    def answer(self) -> list[str]:
        return [self._lead(), *self._others()]

    def _lead(self) -> str:
        verdict, ways = self._verdict(), self.outcomes[self.leading]
        ending = caveats(ways.conclusion, ways.usual.estimate, self._hypothesis, self.deaths)
        return paragraph(verdict and f"{verdict}{ending}.", self._standing(self.leading))

    def _others(self) -> list[str]:
        return [self._standing(name) for name in self._in_answer if name != self.leading]

    def findings(self) -> tuple[str, list[str]]:
        """The first finding, and those of the outcomes that it leaves out."""
        rest = [
            paragraph(self._standing(name), self._prospect(name))
            for name in self.outcomes
            if name not in self._in_answer
        ]
        return paragraph(self._lead(), self._prospect(self.leading), *self._others()), rest

    def left_out(self, name: str) -> str:
        return left_out(self.outcomes[name], under(self.reading.design, name))

    def signals(self) -> str:
        """For the first page: a board should know of a crossing, even one that cannot decide."""
        return paragraph(
            *(
                f"The result{under(self.reading.design, name)} crosses the usual boundary for "
                f"{side_in_words(self._hypothesis, side)}, but that outcome cannot decide."
                for name in self.outcomes
                if name not in self._in_answer and (side := self._crossed(name))
            )
        )

    def enough(self) -> str:
        """Whether the conditional power is. Short of futility, a low one is no reason to act."""
        if not (prospect := self._prospect(self.leading)):
            return ""
        low, high = sorted(self.outcomes[self.leading].usual.powers)
        verdict = "Yes" if low >= ENOUGH_POWER else "No" if high < FUTILE else "Uncertain"
        return paragraph(f"{verdict}.", prospect)

    def notices(self) -> Iterator[str]:
        outcomes, targets = self.reading.design.outcomes, self.reading.progress.targets
        if unplanned := [outcomes[n].phrase for n, target in targets.items() if not target.plan]:
            yield paragraph(
                f"The map file has no monitoring plan for {listed(unplanned, 'or')}. The boundary "
                f"shown is {SPENDING[self.reading.looks.spending]}'s for a first look, and is only "
                "a guide. Give the plan and any earlier looks under [looks].",
                "" if self.deciding else "Name the primary outcome as analysis.outcome.",
            )
        if undeclared := undeclared_event(self._hypothesis):
            yield undeclared

    def _verdict(self) -> str:
        """Has no full stop. Empty where the leading outcome's words open with the lack of one."""
        name, hypothesis = self.leading, self._hypothesis
        effect, found = self.outcomes[name].usual, self.outcomes[name].conclusion
        if effect.is_final:
            result = conclusion_in_words(found, hypothesis) + under(self.reading.design, name)
            return "" if found == "withheld" else f"The trial {result}"
        crossed = {n: side for n in self.deciding if (side := self._crossed(n))}
        if sure := {side: n for n, side in crossed.items() if not self._bias_could_give(n, side)}:
            if hypothesis.is_neutral:
                shows = (
                    conclusion_in_words(self.outcomes[n].conclusion, hypothesis)
                    for n in sure.values()
                )
                return f"The board should consider stopping: the trial {listed(shows)}"
            sides = listed(side_in_words(hypothesis, side) for side in sure)
            return f"The board should consider stopping for {sides}"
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
            evidence = (
                "The outcome gives" if self.deaths and self.deaths.differ else "These data give"
            )
            return "" if found == "failed" else f"{evidence} no reason to stop the trial"
        if self._bias_could_give(name, -hypothesis.direction):
            return "Success is unlikely, but bias could be the cause: weigh the other outcomes too"
        return "Success is unlikely, so the board should consider stopping for futility"

    def _standing(self, name: str) -> str:
        effect, which = self.outcomes[name].usual, under(self.reading.design, name)
        if self._withheld(name):
            return no_verdict(self.outcomes[name], which)
        if effect.course is None:
            status = effect.estimate.status or effect.tested.status or Status.NO_INFORMATION
            cause = FAILURE_CAUSES[status]
            return f"The effect{which} cannot be estimated yet, because {cause}."
        ratio = ratio_in_words(effect.ratio, self._hypothesis)
        allowed = effect.after_looks and ratio_in_words(effect.after_looks.ratio, self._hypothesis)
        noun = "first outcome" if self.reading.design.recurrent else "event"
        return paragraph(
            f"The {effect.analysis.ratio_name}{'' if effect.is_final else ' so far'}"
            f"{which} is {ratio}, from {events_in_words(effect.data, noun)}.",
            self._crossing(name),
            f"Allowing for the earlier looks, the ratio is {allowed}." if allowed else "",
        )

    def _crossing(self, name: str) -> str:
        effect, hypothesis = self.outcomes[name].usual, self._hypothesis
        plan, critical = self.reading.progress.targets[name].plan, effect.critical or 0.0
        rule = "final" if effect.is_final else "stopping" if plan else "usual stopping"
        needed = f"{number(critical, 2)} in size"
        if len(hypothesis.directions) == 1:
            beyond = "more" if hypothesis.direction == UP else "less"
            needed = f"{number(hypothesis.direction * critical, 2)} or {beyond}"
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
        effect = self.outcomes[name].usual
        if isnan(effect.powers[0]) or self._withheld(name):
            return ""
        hoped, trend = map(share_in_words, effect.powers)
        return (
            f"Given these data, the chance that the trial goes on to "
            f"{aim_in_words(self._hypothesis)} (its conditional power) is {hoped} if the "
            f"hypothesised effect holds from now on, and {trend} if the trend so far does."
        )

    def _crossed(self, name: str) -> int:
        """The side on which every way to count the outcome crosses, or 0."""
        return side_of(self.outcomes[name].conclusion, self._hypothesis)

    def _withheld(self, name: str) -> bool:
        return self.outcomes[name].conclusion == "withheld"

    def _bias_could_give(self, name: str, side: int) -> bool:
        """A B above 1 raises the protocol definition's ratio, and cannot feign a lower one."""
        B, doubtful = self.reading.B, self.reading.likely.drawn.doubtful
        tilted = B is not None and (B["high"] > 1 if side == UP else B["low"] < 1)
        sound = (n for n in self.outcomes if n not in doubtful)
        if side in map(self._crossed, sound):  # an outcome that is free of the bias agrees
            return False
        return name in doubtful and (tilted or name != PROTOCOL.name)
