"""The pieces of the page that answer what a tab asks, each made only when it is wanted."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from ..errors import InputError
from ..inputs.scenario import Scenario
from ..output.closed import closed_text, is_closed, is_closed_scenario
from ..output.numbers import number
from ..output.result import Result
from .asking import (
    Asked,
    Question,
    curve_question,
    power_question,
    simulation_question,
    size_question,
)
from .curve import counted_bias, curve_chart, curve_of, numeric_inputs
from .draft import keys_set_aside, scenario_of, typed
from .fields import key_in_words
from .figures import size_values
from .views import changes, chart_view, view, whole_report
from .worker import Simulated

Piece = dict[str, object]  # the `html` of a `slot`, and what its controls need to know

_TITLES = {
    "project": "Power, by formulas",
    "size": "Size, by formulas",
    "sweep": "The curve",
    "simulated validate": "Power, by simulation",
    "simulated size": "Size, by simulation",
    "simulated report": "The report for a board",
}


@dataclass(frozen=True)
class Answering:
    """`answer` runs a study by formulas. `simulations` are those that the tab has finished."""

    asked: Asked
    scenario: Scenario
    answer: Callable[[Question], Result]
    simulations: dict[Question, Simulated]

    def power(self) -> Piece:
        scenario, pinned = self.scenario, self._pinned()
        html = view(
            "power",
            present=self._design(scenario),
            pinned=pinned and self._design(pinned),
            changes=pinned and list(changes(pinned, scenario)),
            notices=self._notices,
        )
        counted = counted_bias(scenario)
        return {
            "slot": "power",
            "html": html,
            "closed": any(is_closed_scenario(s.to_toml()) for s in (scenario, pinned) if s),
            "inputs": [[key, key_in_words(key)] for key in numeric_inputs(scenario)],
            "blanks": {key: number(value, 3) for key, value in counted.items()},
        }

    def panel(self) -> Iterator[Piece]:
        panels = {
            "size": self._size,
            "curve": self._curve,
            "simulate": self._simulation,
            "details": self._details,
            "take": self._take,
        }
        return panels[self.asked.panel]()

    def file(self, kind: str) -> tuple[str, str]:
        """The name and text of the scenario, or of one of the reports on offer."""
        own = power_question(self.scenario)
        if kind == "scenario":
            return f"{own.stem}.toml", own.marked(own.toml)
        if (question := self._reports().get(kind)) is None:
            raise InputError("That report is for other inputs. Ask for it again.")
        simulated = self.simulations.get(question)
        report = simulated.report if simulated else whole_report(self.answer(question))
        return f"{own.stem}-{kind.replace(' ', '-')}.html", report

    def _size(self) -> Iterator[Piece]:
        result = self.answer(size_question(self.scenario, self.asked.options))
        yield self._piece("size", result) | {"values": size_values(self.scenario, result)}
        chart = result.charts.get("power")
        low = chart and replace(chart, size=(7.0, 2.9))  # to fit a laptop's screen
        yield self._piece("size-rest", result, chart=chart_view(low))

    def _curve(self) -> Iterator[Piece]:
        options = self.asked.options
        curve = curve_of(self.scenario, options.against, options.low, options.high)
        result = self.answer(curve_question(self.scenario, options))
        chart = chart_view(curve_chart(result.charts["power"], curve))
        ends = {"low": typed(curve.low), "high": typed(curve.high)}
        yield self._piece("curve", result, chart=chart) | {"ends": ends}

    def _simulation(self) -> Iterator[Piece]:
        question = simulation_question(self.scenario, self.asked.options)
        if found := self.simulations.get(question):
            result = found.result
            values = size_values(self.scenario, result) if question.study == "size" else {}
            said = result is self._validation(self.scenario)
            piece = self._piece("simulate", result, chart=found.chart, said_above=said)
            yield piece | {"values": values}
        else:
            html = view("unsimulated", others=bool(self.simulations))
            yield {"slot": "simulate", "html": html, "values": {}}

    def _details(self) -> Iterator[Piece]:
        yield self._piece("details", self.answer(power_question(self.scenario)))

    def _take(self) -> Iterator[Piece]:
        reports = self._reports()
        sizing = None
        if question := reports.get("simulated size"):
            sizing = self.simulations[question].result
        elif question := reports.get("size"):
            sizing = self.answer(question)
        offers = [(kind, _TITLES[kind], question.command) for kind, question in reports.items()]
        paragraph = sizing and sizing.details["protocol_paragraph"]
        if sizing and paragraph and is_closed(sizing):
            paragraph = closed_text(str(paragraph))
        stem = reports["project"].stem
        html = view("take", stem=stem, offers=offers, sizing=sizing, paragraph=paragraph)
        yield {"slot": "take", "html": html}

    def _reports(self) -> dict[str, Question]:
        scenario, options = self.scenario, self.asked.options
        reports = {"project": power_question(scenario)}
        with suppress(InputError):  # its own panel says why
            self.answer(question := size_question(scenario, options))
            reports["size"] = question
        with suppress(InputError):
            reports["sweep"] = curve_question(scenario, options)
        target = set(size_question(scenario, options).arguments) - {("reps", 0)}
        for question in self._simulated(scenario):
            if question.study != "size" or target <= set(question.arguments):
                reports[f"simulated {question.study}"] = question
        return reports

    def _piece(self, slot: str, result: Result, **facts: object) -> Piece:
        notices = [notice for notice in result.notices if notice not in self._notices]
        return {"slot": slot, "html": view(slot, result=result, notices=notices, **facts)}

    @cached_property
    def _notices(self) -> list[str]:
        """Those beside the power, which no panel repeats."""
        aside, result = keys_set_aside(self.asked.draft), self.answer(power_question(self.scenario))
        return list(dict.fromkeys([*aside, *self.scenario.notices, *result.notices]))

    def _design(self, scenario: Scenario) -> dict[str, object]:
        simulated = self._validation(scenario)
        return {
            "scenario": scenario,
            "result": self.answer(power_question(scenario)),
            "simulated": simulated,
            "warnings": simulated.texts("alarm") if simulated else (),
        }

    def _validation(self, scenario: Scenario) -> Result | None:
        """The latest, which stands beside the formulas' power."""
        validations = [q for q in self._simulated(scenario) if q.study == "validate"]
        return self.simulations[validations[-1]].result if validations else None

    def _simulated(self, scenario: Scenario) -> list[Question]:
        toml = scenario.to_toml()
        return [question for question in self.simulations if question.toml == toml]

    def _pinned(self) -> Scenario | None:
        with suppress(InputError):
            if self.asked.pinned:
                self.answer(power_question(pinned := scenario_of(self.asked.pinned)))
                return pinned
        return None
