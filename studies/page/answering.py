"""The pieces of the page that answer what a tab asks, each made only when it is wanted."""

import tomllib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from ..errors import InputError
from ..inputs.scenario import Scenario, load_scenario
from ..output.closed import closed_text, is_closed_scenario
from ..output.numbers import number
from ..output.result import Result
from .asking import (
    Asked,
    Question,
    curve_question,
    power_question,
    simulation_question,
    size_question,
    trial_in,
)
from .controls import MONTHS, TIME_UNITS, typed
from .curve import counted_bias, curve_chart, curve_of, effect_key, numeric_inputs
from .draft import changed_values, draft_of, form_notices, mean_size, scenario_of
from .fields import key_in_words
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
    """`answer` runs a study by formulas. `simulations` are those that have finished."""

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
        inputs = numeric_inputs(scenario).items()
        return {
            "slot": "power",
            "html": html,
            "closed": any(is_closed_scenario(s.to_toml()) for s in (scenario, pinned) if s),
            "inputs": [[key, key_in_words(key, unit)] for key, (_, unit) in inputs],
            "effect": effect_key(scenario),
            "blanks": dict(self._blanks()),
            "file": self.file("scenario"),
        }

    def schedule(self) -> Piece:
        chart = self.answer(power_question(self.scenario)).charts.get("design")
        low = chart and replace(chart, size=(7.0, chart.size[1] - 1.1))
        return {"slot": "schedule", "html": chart_view(low, narrow=True)}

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

    def _blanks(self) -> Iterator[tuple[str, str]]:
        """What the empty fields stand for."""
        settings = self.scenario.settings
        yield from ((key, number(value, 3)) for key, value in counted_bias(self.scenario).items())
        if settings.clusters:
            yield "clusters.size", typed(round(mean_size(self.scenario), 1))
        for name in ("duration", "enrollment") if settings.schedule else ():
            unit = TIME_UNITS.get(self.asked.draft.values.get(f"trial.{name}:unit", MONTHS))
            months = float(getattr(settings.trial, name))
            yield f"trial.{name}", typed(round(months / unit.months, 2)) if unit else ""

    def _size(self) -> Iterator[Piece]:
        result = self.answer(size_question(self.scenario, self.asked.options))
        yield self._piece("size", result) | self._for_the_form(result)
        chart = result.charts.get("power")
        if chart and (data := chart.data) is not None and data.empty:
            chart = None  # the answer says why
        low = chart and replace(chart, size=(7.0, 2.9))  # to fit a laptop's screen
        yield self._piece("size-rest", result, chart=chart_view(low, self.asked.narrow))

    def _for_the_form(self, result: Result) -> Piece:
        """The `values` that put a size in the form, or `why` there are none."""
        if not (toml := result.details.get("sized_scenario")):
            return {"values": {}, "why": "No size was found."}
        values = changed_values(self.scenario, load_scenario(tomllib.loads(str(toml))))
        return {"values": values, "why": "The form has this size."}

    def _curve(self) -> Iterator[Piece]:
        options = self.asked.options
        curve = curve_of(self.scenario, options.against, options.low, options.high)
        result = self.answer(curve_question(self.scenario, options))
        chart, tables = "", {}
        drawn, own = result.charts["power"].data, ["power_large_sample", "power_approximate"]
        if drawn is not None and drawn.filter(own).notna().any(axis=None):
            chart = chart_view(curve_chart(result.charts["power"], curve), self.asked.narrow)
        for name in ("powers", "impossible"):
            if (table := result.tables.get(name)) and (shown := table.shown) is not None:
                labelled = shown.set_axis([curve.label, *shown.columns[1:]], axis=1)
                tables[name] = replace(table, shown=labelled)
        ends = {"low": typed(curve.low), "high": typed(curve.high)}
        yield self._piece("curve", result, chart=chart, tables=tables) | {"ends": ends}

    def _simulation(self) -> Iterator[Piece]:
        simulation_question(self.scenario, self.asked.options)  # or refuse the options
        if question := next(filter(self._is_asked_for, self._simulated(self.scenario)[-1:]), None):
            found = self.simulations[question]
            said = found.result is self._validation(self.scenario)
            chart = found.charts[self.asked.narrow]
            piece = self._piece("simulate", found.result, chart=chart, said_above=said)
            yield piece | self._for_the_form(found.result)
        else:
            html = view("unsimulated", others=bool(self.simulations))
            yield {"slot": "simulate", "html": html, "values": {}, "why": "Simulate it first."}

    def _details(self) -> Iterator[Piece]:
        yield self._piece("details", self.answer(power_question(self.scenario)))

    def _take(self) -> Iterator[Piece]:
        reports, form = self._reports(), power_question(self.scenario)
        offers = [
            (kind, _TITLES[kind], question.command(form), question.name)
            for kind, question in reports.items()
        ]
        source = self._paragraph_source()
        paragraph = source.details["protocol_paragraph"]
        if paragraph and is_closed_scenario(form.toml):
            paragraph = closed_text(str(paragraph))
        validation = self._validation(self.scenario)
        html = view(
            "take",
            form=form,
            offers=offers,
            simulated=source.provenance.reps,
            paragraph=paragraph,
            warnings=validation.texts("alarm") if validation else (),
        )
        yield {"slot": "take", "html": html}

    def _paragraph_source(self) -> Result:
        """A study of the form's own trial: a simulation if one has a paragraph for it."""
        for question in reversed(self._simulated(self.scenario)):
            result = self.simulations[question].result
            # A solved length's paragraph quotes the ratio over the length that it started from.
            is_own = question.study == "validate" or (
                _has_found(result, self.scenario) and result.details["solve"] != "duration"
            )
            if is_own and result.details.get("protocol_paragraph"):
                return result
        return self.answer(power_question(self.scenario))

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
        aside = form_notices(self.asked.draft, self.scenario)
        result = self.answer(power_question(self.scenario))
        return list(dict.fromkeys([*aside, *result.notices]))

    def _design(self, scenario: Scenario) -> dict[str, object]:
        simulated = self._validation(scenario)
        return {
            "scenario": scenario,
            "result": self.answer(power_question(scenario)),
            "simulated": simulated,
            "warnings": simulated.texts("alarm") if simulated else (),
        }

    def _validation(self, scenario: Scenario) -> Result | None:
        """The one that stands beside the formulas' power."""
        validations = [q for q in self._simulated(scenario) if q.study == "validate"]
        return self.simulations[validations[-1]].result if validations else None

    def _simulated(self, scenario: Scenario) -> list[Question]:
        """Those of this trial, or that found it. The one that the options ask for comes last."""
        trial = trial_in(scenario.to_toml())
        questions = [
            question
            for question, simulated in self.simulations.items()
            if trial_in(question.toml) == trial or _has_found(simulated.result, scenario)
        ]
        return sorted(questions, key=self._is_asked_for)

    def _is_asked_for(self, question: Question) -> bool:
        with suppress(InputError):
            asked = simulation_question(self.scenario, self.asked.options)
            return (question.study, question.arguments) == (asked.study, asked.arguments)
        return False

    def _pinned(self) -> Scenario | None:
        with suppress(InputError):
            if self.asked.pinned:
                self.answer(power_question(pinned := scenario_of(self.asked.pinned)))
                return pinned
        return None


def _has_found(result: Result, scenario: Scenario) -> bool:
    """Whether this is the trial that a sizing advises, however either gives its people."""
    toml = result.details.get("sized_scenario")
    return bool(toml) and _in_the_form(str(toml)) == _in_the_form(scenario.to_toml())


@lru_cache(64)
def _in_the_form(toml: str) -> dict[str, object]:
    return trial_in(scenario_of(draft_of(load_scenario(tomllib.loads(toml)))).to_toml())
