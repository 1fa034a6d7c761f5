"""The grid of a sweep: its keys, their values, and the cells that they make."""

import json
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import product
from math import isfinite, prod
from typing import get_origin

import numpy as np

from ....analytic.trial import Time
from ...errors import InputError, suggest
from ...inputs import limits
from ...inputs.scenario import Scenario
from ...inputs.scenario.overrides import apply_overrides, parse_value
from ...inputs.scenario.schema import Settings
from ...inputs.settings_file import Section, section_in
from ...inputs.times import read_time
from .cells import Cell

Vary = Mapping[str, str | Iterable[object]]
Grid = dict[str, list[object]]

_FORMS = "Write KEY=START:STOP:STEP or KEY=A,B,C, as in --vary bias.B=1:1.25:0.05."


def read_grid(vary: Vary, settings: Settings) -> Grid:
    """Check each key, and list its values without repeats."""
    if not (isinstance(vary, Mapping) and vary):
        raise InputError(f"--vary names no key with its values. {_FORMS}")
    for key in vary:
        _check_key(str(key), settings)
    grid = {key: _values(key, given) for key, given in vary.items()}
    limits.GRID_CELLS.check("--vary", prod(map(float, map(len, grid.values()))))
    return grid


def grid_cells(scenario: Scenario, grid: Grid) -> tuple[list[Cell], list[str]]:
    """Every combination, with the last key changing fastest, and the notices that they share.

    An input that goes stale in any cell is dropped from all. Otherwise a curve would jump at the
    one cell that repeats the scenario's own value.
    """
    source = scenario.settings.as_given()
    notices = list(scenario.notices)
    for end in (0, -1):
        source, more = apply_overrides(source, {key: values[end] for key, values in grid.items()})
        notices += more
    combinations = (dict(zip(grid, values, strict=True)) for values in product(*grid.values()))
    several = scenario.design.schedule.has_several_arms
    cells = [
        Cell({key: plain(value) for key, value in overrides.items()}, source, overrides, several)
        for overrides in combinations
    ]
    return cells, notices


def as_settings(grid: Grid) -> list[list[object]]:
    return [[key, *map(plain, values)] for key, values in grid.items()]


def plain(value: object) -> object:
    """A value as a table can hold it: a finite number, or else text."""
    if isinstance(value, str) or (type(value) in (int, float) and abs(value) < 1e18):  # type: ignore[arg-type]
        return value
    return "none" if value is None else json.dumps(value, default=str)


def _check_key(key: str, settings: Settings) -> None:
    section: type[Section] | None = Settings
    entries = None
    for part in key.split("."):
        if entries is not None:
            if not entries:
                raise InputError(f"--vary {key}: the scenario has no such table. Add it first.")
            if part != "*" and part not in entries:
                raise InputError(f"--vary {key}: there is no {part!r}. {suggest(part, entries)}")
            entries = None
        elif section is None:
            raise InputError(f"--vary {key}: a value has no key {part!r} within it. Leave it off.")
        elif field := section.model_fields.get(part):
            if section is Settings and get_origin(field.annotation) is dict:
                entries = list(getattr(settings, part))
            section = section_in(field.annotation)
        else:
            nearest = suggest(part, section.model_fields)
            raise InputError(f"--vary {key}: {part!r} is not a known key. {nearest}")


def _values(key: str, given: str | Iterable[object]) -> list[object]:
    values: Sequence[object]
    if isinstance(given, str):
        values = _ranged(key, given) if ":" in given and '"' not in given else _listed(given)
    elif isinstance(given, Iterable):
        values = [v.tolist() if isinstance(v, np.generic | np.ndarray) else v for v in given]
    else:
        values = [given]
    if not values:
        raise InputError(f"--vary {key} has no values. {_FORMS}")
    return list({plain(value): value for value in values}.values())


def _listed(text: str) -> list[object]:
    # As one TOML array first, so that a comma within a list or within quotes does not divide.
    whole = parse_value(f"[{text}]")
    if isinstance(whole, list):
        return whole
    return [parse_value(part) for part in text.split(",") if part.strip()]


def _ranged(key: str, text: str) -> Sequence[object]:
    """A unit on any part of a range, as in 14:56:7 days, is that of all three."""
    parts = [(part, read_time(part)) for part in text.split(":")]
    if not (units := {time.unit for _, time in parts if time is not None}):
        return stepped(key, text)
    if len(units) > 1:
        raise InputError(f"--vary {key}={text} mixes units. Use one, as in 14:56:7days.")
    counts = ":".join(part if time is None else repr(time.count) for part, time in parts)
    return [Time(count, *units).text for count in stepped(key, counts)]


def stepped(key: str, text: str) -> list[float]:
    """Steps are taken in decimal, so that 0.1:0.3:0.1 ends on 0.3 exactly."""
    try:
        numbers = [float(part) for part in text.split(":")]
    except ValueError:
        numbers = []
    if len(numbers) != 3 or not all(map(isfinite, numbers)):
        raise InputError(f"--vary {key}={text} is not a range of three numbers. {_FORMS}")
    start, stop, step = (Decimal(repr(number)) for number in numbers)
    if not step or (stop - start) / step < 0:
        raise InputError(
            f"--vary {key}={text} never gets from {numbers[0]:g} to {numbers[1]:g}. Give a step "
            f"{'below' if stop < start else 'above'} 0."
        )
    count = int((stop - start) / step) + 1
    limits.GRID_CELLS.check(f"--vary {key}={text}", float(Decimal(count)))
    kind = int if numbers[0].is_integer() and numbers[2].is_integer() else float
    return [kind(start + index * step) for index in range(count)]
