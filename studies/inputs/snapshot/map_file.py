"""The map file, which gives a trial's design and says where its tables keep what."""

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, FiniteFloat, PrivateAttr, model_validator

from ....analytic.absolute import intention_to_treat_ratio
from ....analytic.estimates import build_trial
from ....analytic.trial import (
    MONTH,
    PRIMARY,
    YEAR,
    Bias,
    Clusters,
    Design,
    Enrollment,
    Multiplicity,
    Outcome,
    Steps,
    Time,
)
from ....analytic.trial.conditions import CONTROL
from ....simulator.fits.catalogue import METHODS
from ...errors import InputError, suggest
from ...output.spans import span
from ..limits import EVENT_TYPES, PARTICIPANTS
from ..scenario import Scenario, load_scenario
from ..scenario.contrasts import ALL, ContrastSection, with_contrasts
from ..scenario.evidence_checks import table_in
from ..scenario.outcomes import outcome_problems, resolve_outcomes
from ..scenario.schedule import ScheduleSection
from ..scenario.schema import OutcomeSection, TrialSection
from ..scenario.values import Month, Span
from ..settings_file import Section, SettingsFile, check_settings
from ..tables.codes import word_key
from ..tables.column import tidy
from ..tables.dates import DateOrder, DateSettings, DayNumbers, Days
from ..tables.header import name_key
from ..times import as_typed
from .looks import LooksMap

MAP_NAME = "trial.toml"
DAYS_A_MONTH = 30.4375
MOST_LEVELS = 10  # of a subgroup
TARGETS = ("target_control", "target_intervention")
PERSON_DATES = ("entry_date", "last_contact", "death_date", "withdrawal_date")


def _as_code(value: object) -> object:
    return str(value) if isinstance(value, int | float | date) else value


def _as_list(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]


def _as_codes(value: object) -> object:
    return [_as_code(code) for code in _as_list(value)]


def _as_date(value: object) -> date:
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    try:
        return date.fromisoformat(str(value).strip())
    except ValueError:
        raise ValueError("must be a date, with the year first") from None


Date = Annotated[date, BeforeValidator(_as_date)]
Code = Annotated[str, BeforeValidator(_as_code)]
Codes = Annotated[list[str], BeforeValidator(_as_codes)]
Cuts = Annotated[
    list[FiniteFloat], Field(min_length=1, max_length=MOST_LEVELS - 1), BeforeValidator(_as_list)
]


class DesignSection(TrialSection):
    """The trial as it was planned: a scenario's [trial], with the sizes of its arms."""

    duration: Span = Field(description="Give the months from the first entry to the close.")
    enrollment: Month = Field(description="Give the time over which people enter, or 0.")
    start_date: Date | None = Field(None, description="Give the first day of the first period.")
    scenario: str | None = Field(None, description='Name the plan\'s file, as in "plan.toml".')
    target_control: int = Field(
        gt=0, le=PARTICIPANTS.most, description="Give the planned size of the control arm."
    )
    target_intervention: int = Field(
        gt=0, le=PARTICIPANTS.most, description="Give the planned size of the intervention arm."
    )
    target_events: int | None = Field(
        None, gt=0, description="Give the main outcome's planned number of confirmed first events."
    )
    final: bool = Field(False, description="If this look is the trial's last, write true.")

    @model_validator(mode="after")
    def _enrollment_ends_in_time(self) -> Self:
        if self.enrollment > self.duration:
            raise ValueError(
                f"has an enrollment of {span(self.enrollment)}, beyond its duration of "
                f"{span(self.duration)}. Correct one of them"
            )
        if self.target_events and self.close_at_events not in (None, self.target_events):
            raise ValueError("has target_events and close_at_events, which mean the same. Keep one")
        return self

    def resolved(self) -> Design:
        """As an ordinary trial."""
        return Design(
            duration=self.duration,
            enrollment=Enrollment(self.enrollment),
            clusters=Clusters.alike((self.target_control, self.target_intervention), (0, 1)),
            hypothesis=self.hypothesis(self.hazard_ratio),
            hazard_ratio=self.hazard_ratio,
            marginal=self.scale != "conditional",
            close_at_events=self.target_events or self.close_at_events,
            follow_up=self.follow_up,
            recurrent=self.recurrent,
        )


@lru_cache(maxsize=1)
def design_keys(scenario: Scenario) -> dict[str, Any]:
    """The [design] that a scenario stands for."""
    settings, design = scenario.settings, scenario.design
    keys = settings.trial.as_given() | {
        "duration": as_typed(settings.trial.duration),
        "enrollment": as_typed(settings.trial.enrollment),
        "scale": "marginal" if design.marginal else "conditional",
        "target_control": settings.participants.control,
        "target_intervention": settings.participants.intervention,
    }
    if design.schedule.has_several_arms:
        return keys | {"hazard_ratio": design.hazard_ratio}
    differ = design.person_variance + design.type_variance > 0
    unseen = differ and not (design.marginal or design.recurrent)
    if not (unseen or design.departures.people_cross) or not design.schedule.is_parallel:
        return keys
    # The rows cannot show who crossed, nor with one event a person how people differ. So the plan
    # says what that does to H.
    steady = build_trial(replace(design, effect=Steps()), scenario.estimates)
    method = METHODS.get(design.analysis or "")
    ratio = intention_to_treat_ratio(steady, method.view if method else "first_events")
    seen = {"scale": "marginal", "hazard_ratio": float(f"{ratio:.3g}")}
    return keys | seen if design.hazard_ratio != 1 and 0.001 < ratio < 1000 else keys


class TypeMap(Section):
    category: int = Field(
        ge=1, le=3, description="Give 1 or 2 for an outcome (2 if it is open to bias), or else 3."
    )
    codes: Codes = []


class AnalysisMap(Section):
    """`outcome` is the primary one. `stratum` and the lists name participants' columns."""

    outcome: str | None = None
    method: str | None = None
    arms: Codes = []
    multiplicity: Multiplicity | None = None
    stratum: str | None = None
    covariates: Codes = []
    at: Annotated[list[Span], BeforeValidator(_as_list), Field(max_length=20)] = Field(
        [], description='Give the times for absolute effects, as ["28 days"].'
    )
    allocations: str | None = Field(None, description='Name what randomise saved: "allowed.csv".')
    decimal: Literal[".", ","] | None = None
    baseline: Codes = []
    subgroups: Codes = []
    cuts: dict[str, Cuts] = Field({}, description="Write it as in cuts = { age = [75, 85] }.")

    @property
    def described(self) -> list[str]:
        """The columns of the baseline table."""
        return [*self.baseline, *self.subgroups, *self.covariates]

    @model_validator(mode="after")
    def _cuts_are_of_subgroups(self) -> Self:
        for name in self.cuts:
            if name_key(name) not in map(name_key, self.subgroups):
                raise ValueError(f"has cuts for {name!r}, which is not in its subgroups. Add it")
        return self


class TableMap(Section):
    """`columns` gives the file's name for each role; "" says that there is no such column.

    `where` keeps the rows that hold one of the values given for each of the file's columns.
    """

    file: str | None = None
    sheet: Code | None = None
    columns: dict[str, str] = {}
    where: dict[str, Annotated[Codes, Field(min_length=1)]] = Field(
        {}, description='Write it as in where = { ITTFL = "Y" }.'
    )


class DatedTableMap(TableMap):
    date_order: DateOrder | None = None
    day_numbers: DayNumbers | None = None


class EventsMap(DatedTableMap):
    partial_dates: Literal["first", "middle", "last"] = "middle"
    same_day: Literal["separate", "one"] = "separate"
    after_last_contact: Literal["set-aside", "keep"] | None = None
    before_entry: Literal["set-aside"] | None = None
    episodes: bool | None = None


class CodeMap(Section):
    control: Code | None = None
    confirmed: Codes = []
    refuted: Codes = []
    pending: Codes = []

    @model_validator(mode="after")
    def _each_code_has_one_meaning(self) -> Self:
        meanings: dict[str, str] = {}
        for name in ("confirmed", "refuted", "pending"):
            for code in getattr(self, name):
                if name != "pending" and not tidy(code):
                    raise ValueError(f"makes a blank {name}, but a blank is always pending")
                if (other := meanings.setdefault(word_key(code), name)) != name:
                    raise ValueError(f"makes {code!r} both {other} and {name}. Keep one")
        return self


class _ScheduleAlone(Section):
    schedule: ScheduleSection


class SnapshotMap(Section):
    format: Literal[1] = Field(description="Begin the file with format = 1.")
    name: str = ""
    lock_date: Date = Field(
        description="Give the date of the data lock above any [table]: lock_date = 2018-03-31."
    )
    missing: Codes = []
    labels: Codes = []
    ignore: Codes = []
    design: DesignSection = Field(
        description="[design] gives duration, enrollment, target_control, target_intervention "
        'and hazard_ratio, or else scenario = "plan.toml".'
    )
    schedule: ScheduleSection | None = None
    contrasts: dict[str, ContrastSection] = {}
    types: dict[str, TypeMap] = Field(
        default_factory=lambda: {"event": TypeMap(category=1)},
        min_length=1,
        description="Give each event type a table, as in [types.fall] category = 1.",
    )
    outcomes: dict[str, OutcomeSection] = {}
    analysis: AnalysisMap = AnalysisMap()
    looks: LooksMap = LooksMap()
    participants: DatedTableMap = DatedTableMap()
    events: EventsMap = EventsMap()
    allocation: TableMap | None = None
    adjudication: TableMap | None = None
    codes: CodeMap = CodeMap()
    _scenario: Scenario | None = PrivateAttr(None)
    _notices: tuple[str, ...] = PrivateAttr(())

    @property
    def notices(self) -> tuple[str, ...]:
        """On how this file and its scenario were read."""
        return self._notices

    @property
    def scenario(self) -> Scenario | None:
        """That which design.scenario names."""
        return self._scenario

    @property
    def icc_times(self) -> list[float]:
        """The times at which the plan would quote an ICC, best first."""
        planned = self.scenario and self.scenario.settings.icc_months
        return [time for time in (planned, *self.analysis.at, self.design.follow_up) if time]

    @property
    def other_files(self) -> list[Path]:
        return [Path(self.scenario.source)] if self.scenario else []

    def resolved(self) -> Design:
        """The plan. Only a scenario can say how enrollment, the hazard or the effect changes."""
        design = replace(
            self.design.resolved(),
            type_names=tuple(self.types),
            category=np.array([kind.category for kind in self.types.values()], np.int8),
            outcomes=self.all_outcomes,
            bias=Bias() if self.has_bias else None,
            analysis=self.analysis.method,
        )
        if self.schedule and self.in_periods:
            # Between two days, so that all of a date's events fall in one period.
            first = self.first_days()
            switches = tuple((first[1:-1] - first[0] - 0.5) / DAYS_A_MONTH)
            design = replace(design, schedule=replace(self.schedule.schedule(), switches=switches))
        if len(arms := self.analysis.arms) > 1:
            design = with_contrasts(design, arms, self.contrasts, self.analysis.multiplicity)
        if self.scenario is None:
            return design
        planned = self.scenario.design
        if planned.enrollment.period == design.enrollment.period:
            design = replace(design, enrollment=planned.enrollment)
        return replace(design, baseline=planned.baseline, effect=planned.effect)

    @property
    def in_periods(self) -> bool:
        return self.schedule is not None and self.schedule.periods > 1

    def first_days(self) -> Days:
        """Of each period, and of the time after the last."""
        assert self.schedule
        assert self.design.start_date
        period, start = self.schedule.period, self.design.start_date
        steps = np.arange(self.schedule.periods + 1)
        if not follows_calendar(period):
            return np.asarray(start.toordinal() + np.floor(steps * period * DAYS_A_MONTH + 0.5))
        later = (start + pd.DateOffset(months=round(step * period)) for step in steps)
        return np.array([day.toordinal() for day in later], float)

    @model_validator(mode="after")
    def _schedule_has_dates(self) -> Self:
        if self.schedule is None and self.design.start_date:
            raise ValueError("design.start_date serves only a [schedule]. Add one, or leave it out")
        if not (self.schedule and self.in_periods):
            return self
        if self.design.start_date is None:
            raise ValueError(
                "[schedule] needs the first day of its first period. Under [design], give it as in "
                "start_date = 2024-01-01"
            )
        if not 0.999 < self.schedule.period * DAYS_A_MONTH < 4000:
            raise ValueError("schedule.period must be from a day to ten years, to follow the dates")
        if self.analysis.at:
            raise ValueError(
                "analysis.at asks for risks by arm, which with a [schedule] would mix the effect "
                "with any trend over time. Leave it out"
            )
        if self.has_bias:
            raise ValueError(
                "[schedule] cannot go with a type of category 2: ascertainment bias is measured "
                "only between two parallel arms. Give such types category 1"
            )
        return self

    @model_validator(mode="after")
    def _several_arms_are_served(self) -> Self:
        if len(self.analysis.arms) < 2:
            if self.contrasts:
                raise ValueError("[contrasts] needs two or more in analysis.arms. List them there")
            return self
        for key, is_given in (
            ("a type of category 2", self.has_bias),
            ("[schedule]", self.schedule),
            ("[looks]", self.looks.model_fields_set),
        ):
            if is_given:
                raise ValueError(f"{key} is for two arms, but analysis.arms has more. Remove one")
        if {CONTROL, ALL} & {*map(word_key, self.analysis.arms)}:
            raise ValueError(f"analysis.arms must not have {CONTROL} or {ALL}: list the others")
        self.resolved()  # which checks the contrasts
        return self

    @property
    def has_types(self) -> bool:
        """Without [types], every row of the events table is an event of the one outcome."""
        return "types" in self.model_fields_set

    @property
    def has_bias(self) -> bool:
        return any(kind.category == 2 for kind in self.types.values())

    @cached_property
    def all_outcomes(self) -> dict[str, Outcome]:
        """The paper's pair if a type is of category 2, or else one outcome; then any others."""
        categories = {kind.category for kind in self.types.values()}
        ordinary = not self.has_bias
        # Unlike an ordinary scenario, a real trial of one outcome may count its events another way.
        added = {k: v for k, v in self.outcomes.items() if not (ordinary and k == PRIMARY.name)}
        own = {k: v for k, v in self.outcomes.items() if k not in added}
        for problem in (*outcome_problems(own, ordinary=True), *outcome_problems(added)):
            raise InputError(problem)
        outcomes = resolve_outcomes(self.outcomes, ordinary=ordinary)
        for name in (name for name in added if not categories & {*outcomes[name].categories}):
            raise ValueError(
                f"outcomes.{name} counts none of the map file's types. Check their categories. "
                f"With none of category 2, the main outcome is named {PRIMARY.name}"
            )
        return outcomes

    @model_validator(mode="after")
    def _outcomes_and_their_looks_are_sound(self) -> Self:
        self.looks.check(
            self.all_outcomes, self.design.target_events or self.design.close_at_events
        )
        if (primary := self.analysis.outcome) not in (None, *self.all_outcomes):
            advice = suggest(str(primary), self.all_outcomes)
            raise InputError(f"analysis.outcome is {primary!r}, which is no outcome. {advice}")
        return self

    @model_validator(mode="after")
    def _the_arm_describes_nobody(self) -> Self:
        """The open report shows the baseline columns."""
        arm = self.participants.columns.get("arm", "arm")
        if name_key(arm) in map(name_key, (*self.analysis.baseline, *self.analysis.subgroups)):
            raise ValueError(
                f"analysis.baseline or analysis.subgroups has the arm, {arm!r}. Leave it out"
            )
        return self

    def date_settings(self, section: str) -> DateSettings:
        table_map, lock = getattr(self, section), self.lock_date.toordinal()
        dates = (lock - self.design.duration * DAYS_A_MONTH, lock)
        return DateSettings(section, table_map.date_order, table_map.day_numbers, dates)

    def where_setting(self, section: str, name: str, values: Sequence[str]) -> str:
        """The advice to keep the rows with these values, with any filter that the table has."""
        where = getattr(self, section).where | {name: sorted(values)}
        pairs = json.dumps(where, ensure_ascii=False, separators=(", ", " = "))
        return f"set where = {pairs} under [{section}] in the map file"

    def type_codes(self) -> list[tuple[str, int]]:
        """Each code with the index of its type. A type that lists no codes goes by its name."""
        return [
            (code, index)
            for index, (name, kind) in enumerate(self.types.items())
            for code in kind.codes or [name]
        ]


def follows_calendar(period: float) -> bool:
    """A period of whole months begins on the same day of the month as the first."""
    in_months = not isinstance(period, Time) or period.unit in (MONTH, YEAR)
    return in_months and period % 1 == 0


def file_in(folder: Path, name: str) -> Path:
    """As Windows finds it: with either slash, and in any letter case. It may not be there."""
    path = folder / name.replace("\\", "/")
    with suppress(OSError, ValueError):
        alike = [f for f in path.parent.iterdir() if f.name.casefold() == path.name.casefold()]
        return path if path in alike else min(alike, default=path)
    return path


def read_map(path: Path) -> SnapshotMap:
    path = path if path.exists() else file_in(path.parent, path.name)
    if not path.exists():
        raise InputError(
            f"{path} is not there. The map file gives the design and the date of the data lock. "
            "For one to start from, run: ascertain generate --month 24 --out example"
        )
    files, scenario = [SettingsFile.at(path)], None
    given = files[0].read()
    if isinstance(named := table_in(given, "design").get("scenario"), str):
        files.append(_named_scenario(path, named))
        scenario = load_scenario(files[1])
        given = _filled_in(given, scenario)
    plan = check_settings(SnapshotMap, _with_schedule(given, str(path)), str(path))
    plan._scenario = scenario
    plan._notices = tuple(notice for file in files for notice in file.notices)
    EVENT_TYPES.check(f"{path}: [types]", len(plan.types))
    names, owners = list(plan.types), dict[str, int]()
    for code, index in plan.type_codes():
        if (owner := owners.setdefault(tidy(code).removeprefix("'"), index)) != index:
            raise InputError(
                f"{path}: {code!r} is a code of both types.{names[owner]} and "
                f"types.{names[index]}. Keep it in one."
            )
    return plan


def _with_schedule(given: dict[str, Any], source: str) -> dict[str, Any]:
    """Its keys may stand under [design] too. It sets the trial's length, and has no fixed arms."""
    design = dict(table_in(given, "design"))
    moved = {key: design.pop(key) for key in ScheduleSection.model_fields if key in design}
    if not (schedule := {**table_in(given, "schedule"), **moved}):
        return given
    length = check_settings(_ScheduleAlone, {"schedule": schedule}, source).schedule.length
    duration = design.get("duration", length)
    usual = {"duration": length, "enrollment": duration, **dict.fromkeys(TARGETS, 1)}
    return given | {"design": usual | design, "schedule": schedule}


def _named_scenario(map_path: Path, name: str) -> SettingsFile:
    file = file_in(map_path.parent, name)
    if not os.path.isfile(file):  # noqa: PTH113, since Path's raises for a name that is too long
        raise InputError(
            f"design.scenario is {name!r}, but there is no such file. Give its path from the map "
            "file's folder."
        ).at(key="design.scenario", source=str(map_path))
    return SettingsFile.at(file)


def _filled_in(given: dict[str, Any], scenario: Scenario) -> dict[str, Any]:
    """What the map itself says overrules the scenario."""
    settings, design = scenario.settings, dict(design_keys(scenario))
    if "target_events" in given["design"]:
        design.pop("close_at_events", None)
    looks = {"spending": settings.looks.spending} if settings.looks else {}
    planned = {"design": design, "analysis": settings.analysis.model_dump(), "looks": looks}
    if settings.arms:
        planned["analysis"]["arms"] = [*settings.arms]
        planned["contrasts"] = {
            name: each.model_dump() for name, each in settings.contrasts.items()
        }
    if settings.schedule:
        planned["schedule"] = settings.schedule.model_dump(exclude_unset=True)
    return given | {
        name: keys | given.get(name, {})
        for name, keys in planned.items()
        if isinstance(given.get(name, {}), dict)
    }
