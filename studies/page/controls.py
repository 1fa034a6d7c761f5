"""A field's controls, to and from the value of its key."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress

from ...analytic.trial import UNITS
from ..errors import InputError
from ..inputs.scenario.overrides import parse_value
from ..inputs.times import read_time
from .fields import GROUPS, UNCLUSTERED, Field, Group

Values = dict[str, str]

TIME_UNITS = {f"{unit.name}s": unit for unit in UNITS}
MONTHS = "months"
_WORD = re.compile(r"""[^\s,;\[\]"'“”]+""")


def is_on(group: Group, values: Values) -> bool:
    return not group.switch or bool(values.get(group.switch))


def key_of(each: Field, values: Values) -> str:
    return unit if (unit := values.get(each.unit_name, "")) in each.units else each.name


def fields_in_use(values: Values) -> Iterator[Field]:
    """Those that the form shows. `unfold`, in form.js, has the same rule."""
    groups = [group for group in GROUPS if is_on(group, values)]
    fields = [each for group in groups for each in group.fields]
    facts = {key_of(each, values) for each in fields if values.get(each.name, "").strip()}
    facts |= {group.switch for group in groups}
    if not values.get("clusters"):
        facts.add(UNCLUSTERED)
    for each in fields:
        if (not each.needs or facts.intersection(each.needs)) and facts.isdisjoint(each.unless):
            yield each


def value_of(each: Field, values: Values) -> object:
    """None if the field is empty."""
    text = values.get(each.name, "").strip()
    try:
        if each.kind == "name":
            return text or None
        if each.kind in ("words", "numbers"):
            words = _WORD.findall(text)
            return (words if each.kind == "words" else [*map(parsed, words)]) or None
        value = parsed(text)
    except InputError:
        return text  # too long or too deep: the key's own check refuses text
    unit = values.get(each.unit_name, MONTHS)
    if each.kind == "time" and unit != MONTHS and type(value) in (int, float) and value:
        return f"{value} {unit}"
    return value


def controls_for(each: Field, key: str, value: object) -> Values:
    """The text of each of the field's controls."""
    units = {each.unit_name: key} if len(each.units) > 1 else {}
    if each.choices:
        return {each.name: next((c for c in each.choices if parsed(c) == value), "")}
    if each.kind == "time":
        count, unit = time_in_parts(value)
        return {each.name: typed(count), each.unit_name: unit or MONTHS}
    if each.kind != "number" and value is not None:
        words = value if isinstance(value, list) else [value]
        return {each.name: " ".join(w if isinstance(w, str) else typed(w) for w in words)}
    return {each.name: typed(value)} | units


def time_in_parts(value: object) -> tuple[object, str]:
    """Its count and unit. Anything but a time with a unit is left as it is."""
    time = read_time(value) if isinstance(value, str) else None
    return (value, "") if time is None else (float(time.count), f"{time.unit.name}s")


def parsed(text: str) -> object:
    """A field's value, as --set reads it. Numbers may also be typed as .5 and 5."""
    if isinstance(value := parse_value(text), str):
        for kind in (int, float):
            with suppress(ValueError):
                return kind(value)
    return None if value == "" else value


def typed(value: object) -> str:
    if isinstance(value, str) and read_time(value) is not None:
        return value
    return "" if value is None else json.dumps(value, default=str).removesuffix(".0")
