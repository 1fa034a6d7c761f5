"""What the form holds, to and from a scenario. Nothing that is typed is ever taken for a path."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from typing import Any

from pydantic import BaseModel

from ..answers.rules.served import require_served
from ..errors import InputError
from ..inputs import limits
from ..inputs.scenario import Scenario, load_scenario
from ..inputs.scenario.overrides import parse_value
from ..inputs.settings_file import SettingsFile, parse_written, to_toml
from ..inputs.times import read_time
from ..output.closed import is_closed_scenario
from .fields import FIELD_OF_KEY, GROUPS, Group

NAME, TEXT, ON = "name", "text", "on"
Values = dict[str, str]

_DEATH = "risk_12_months.death"
_TEXT_IN_WORDS = "The text"


class Draft(BaseModel, frozen=True):
    """Each control's text, now and at the `start`. `TEXT` holds the keys that have no field.

    What has changed is applied as --set would apply it, so that no other input is left stale.
    """

    values: Values
    start: Values
    closed: bool = False  # it has no control, so that no edit loses the banner


def draft_of(scenario: Scenario) -> Draft:
    require_served("serve", scenario.design)
    rest = scenario.settings.model_dump(exclude_unset=True, exclude_none=True)
    whole, values = deepcopy(rest), {NAME: scenario.name}
    for group in GROUPS:
        on = not group.switch or any(_has(rest, key) for key in group.keys)
        if group.switch:
            values[group.switch] = ON * on
        for each in group.fields:
            given = {key: _take(rest, key) for key in each.units}
            key = max(
                given,
                key=lambda k: (bool(given[k]), given[k] is not None, k.split(".")[0] in whole),
            )
            text = typed(given[key]) if on else each.suggested
            if each.needs and not text and not _has(whole, each.needs):
                text = each.suggested
            if each.choices:
                text = next((c for c in each.choices if parsed(c) == given[key]), "")
            values[each.name] = text
            if len(each.units) > 1:
                values[each.unit_name] = key
    kept = {k: v for k, v in rest.items() if k not in ("format", NAME, "closed") and v != {}}
    values[TEXT] = to_toml(kept)
    return Draft(values=values, start=values, closed=is_closed_scenario(scenario.to_toml()))


def draft_of_file(name: str, content: bytes) -> Draft:
    """A file that the browser sent, read as any scenario file is."""
    return draft_of(load_scenario(SettingsFile(name, content)))


def scenario_of(draft: Draft) -> Scenario:
    settings = _text_settings(draft.values)
    written, written_before = dict(leaves(settings)), dict(leaves(_text_settings(draft.start)))
    if twice := [key for key in written if key in FIELD_OF_KEY or key == NAME]:
        raise InputError(
            *(f"{_TEXT_IN_WORDS} has {key}, which has its own field. Move it." for key in twice)
        )
    now, before = _field_settings(draft.values), _field_settings(draft.start)
    overrides = dict.fromkeys(key for key in before if not _is_given(key, now))
    overrides |= {key: value for key, value in now.items() if repr(before.get(key)) != repr(value)}
    overrides |= {key: value for key, value in written.items() if written_before.get(key) != value}
    for key, value in before.items():
        section, name = key.split(".")
        if isinstance(table := settings.setdefault(section, {}), dict):
            table[name] = value
    for group in GROUPS:
        if not _is_on(group, draft.values):
            overrides = {k: v for k, v in overrides.items() if not _is_within(k, group)}
            overrides |= dict.fromkeys(k for k in _keys_of(group) if _has(settings, k))
        else:
            is_new = not _is_on(group, draft.start)
            settings = {k: v for k, v in group.adds.items() if is_new or not v} | settings
    outcomes = settings.get("outcomes")
    if draft.values.get("bias") and isinstance(outcomes, dict) and "primary" in outcomes:
        outcomes.setdefault("protocol", outcomes.pop("primary"))  # it keeps its label
    settings[NAME] = draft.values.get(NAME, "").strip() or "Scenario"
    scenario = load_scenario(settings, overrides | ({"closed": True} if draft.closed else {}))
    require_served("serve", scenario.design)
    return scenario


def keys_set_aside(draft: Draft) -> Iterator[str]:
    """A notice for each group that is switched off while the text has keys of it."""
    settings = _text_settings(draft.values)
    for group in GROUPS:
        keys = [key for key in _keys_of(group) if _has(settings, key)]
        if keys and not _is_on(group, draft.values):
            yield f"“{group.title}” is off, so these further keys are not used: {', '.join(keys)}."


def marks(error: InputError) -> dict[str, list[str]]:
    """The problems by control: the field of the key at fault, or else the text."""
    found: dict[str, list[str]] = {}
    for problem in error.faults:
        each = FIELD_OF_KEY.get(problem.key)
        found.setdefault(each.name if each else TEXT, []).append(problem.sentence)
    return found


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


def leaves(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value that a dotted key can name."""
    for name, value in settings.items():
        if "." in name or name == "*":
            continue
        if isinstance(value, Mapping):
            yield from leaves(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _text_settings(values: Values) -> dict[str, Any]:
    text = values.get(TEXT, "")
    limits.SETTINGS_FILE_BYTES.check(_TEXT_IN_WORDS, len(text))
    return parse_written(text, _TEXT_IN_WORDS)


def _field_settings(values: Values) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for each in (each for group in GROUPS if _is_on(group, values) for each in group.fields):
        key = unit if (unit := values.get(each.unit_name)) in each.units else each.name
        try:
            value = parsed(values.get(each.name, ""))
        except InputError:
            value = values[each.name]  # too long or too deep: the key's own check refuses text
        if value is not None and (not each.needs or each.needs in settings):
            settings[str(key)] = value
    if values.get("bias") and not _is_given(_DEATH, settings):  # as the empty field shows
        settings[_DEATH] = 0
    if "trial.margin" not in settings and values.get("margin"):
        text = "trial.margin is missing. Give it, or switch non-inferiority off."
        raise InputError(text).at(key="trial.margin")
    return settings


def _is_given(key: str, settings: Mapping[str, Any]) -> bool:
    """In any of its field's units."""
    return any(unit in settings for unit in FIELD_OF_KEY[key].units)


def _is_on(group: Group, values: Values) -> bool:
    return not group.switch or bool(values.get(group.switch))


def _keys_of(group: Group) -> tuple[str, ...]:
    return (*group.keys, *group.dependents)


def _is_within(key: str, group: Group) -> bool:
    return any(f"{key}.".startswith(f"{own}.") for own in _keys_of(group))


def _has(settings: Mapping[str, Any], key: str) -> bool:
    section, _, name = key.partition(".")
    table = settings.get(section)
    return isinstance(table, Mapping) and (not name or name in table)


def _table(key: str) -> str:
    return key.partition(".")[0]


def _take(settings: dict[str, Any], key: str) -> object:
    section, name = key.split(".")
    return settings.get(section, {}).pop(name, None)
