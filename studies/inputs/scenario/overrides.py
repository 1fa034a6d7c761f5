"""Changing a scenario by dotted keys, without leaving another input stale."""

import tomllib
from collections.abc import Iterable, Iterator, Mapping
from copy import deepcopy
from fnmatch import fnmatchcase
from typing import Any

from ...errors import InputError
from ..arguments import kind
from ..settings_file import parse_toml, plain_settings
from .schema import Settings
from .stale_evidence import forget_assumptions, stale_evidence

_RISKS = ("risk_12_months", "rate_per_year")

# An input, and the keys whose change leaves it describing some other trial.
_GOES_STALE = {
    f"{section}.event_revised": (f"{section}.event", "bias.P", "types.*.first_events")
    for section in _RISKS
}


def parse_value(text: str) -> object:
    """Read a value as TOML would. A bare word is text, and `none` removes the key."""
    if text.strip().lower() == "none":
        return None
    try:
        return parse_toml(f"value = {text}", "--set or --vary")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()


def apply_overrides(
    original: Mapping[str, Any], overrides: Mapping[str, object]
) -> tuple[dict[str, Any], list[str]]:
    """Return the changed settings and the notices that the changes call for."""
    settings, given, changed = plain_settings(original, "The scenario"), [], []
    overrides = plain_settings(kind(Mapping, "be a mapping")("overrides", overrides), "--set")
    if any(key.startswith("types.") for key in overrides) and "types" not in settings:
        default = Settings.model_fields["types"].default
        settings["types"] = {name: {"category": t.category} for name, t in default.items()}
    for pattern, value in overrides.items():
        for path in _expand(settings, pattern):
            given.append(".".join(path))
            if _put(settings, path, deepcopy(value)) != value:
                changed.append(given[-1])

    notices = []
    for key, causes in _GOES_STALE.items():
        cause = _first_match(changed, causes)
        if cause and key not in given and _put(settings, key.split("."), None) is not None:
            notices.append(f"{key} was dropped, because {cause} was changed without it.")
            changed.append(key)
    for stale in list(stale_evidence(settings, given, changed)):
        _put(settings, list(stale), None)
    forget_assumptions(original, settings)
    return settings, notices


def _first_match(keys: list[str], patterns: Iterable[str]) -> str | None:
    return next((key for pattern in patterns for key in keys if fnmatchcase(key, pattern)), None)


def _expand(settings: dict[str, Any], pattern: str) -> Iterator[list[str]]:
    """Split a key. In `types.*.confirmed`, the star stands for every entry of the table."""
    path = pattern.split(".")
    if path[1:2] != ["*"]:
        yield path
    elif isinstance(table := settings.get(path[0]), dict) and table:
        yield from ([path[0], name, *path[2:]] for name in list(table))
    else:
        raise InputError(f"{pattern} matches nothing: there is no [{path[0]}]. Check the key.")


def _put(settings: dict[str, Any], path: list[str], value: object) -> object:
    """Set a key, or remove it if the value is None, and return what it was."""
    table = settings
    for depth, name in enumerate(path[:-1], start=1):
        table = table.get(name, {}) if value is None else table.setdefault(name, {})
        if not isinstance(table, dict):
            raise InputError(
                f"{'.'.join(path)} cannot be set, because {'.'.join(path[:depth])} holds a "
                "value and not a table of keys. Check the key."
            )
    previous = table.get(path[-1])
    if value is None:
        table.pop(path[-1], None)
    else:
        table[path[-1]] = value
    return previous
