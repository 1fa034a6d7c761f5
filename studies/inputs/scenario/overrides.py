"""Changing a scenario by dotted keys, without leaving another input stale."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from fnmatch import fnmatchcase
from itertools import permutations
from typing import Any

from pydantic import ValidationError
from tomli import TOMLDecodeError

from ...errors import InputError, about
from ...phrases import Name, Phrase
from ..arguments import kind
from ..settings_file import parse_toml, plain_settings
from .evidence_checks import evidence_lost, table_in, value_at
from .incidence import TABLES
from .schema import ARMS, ClustersSection, Settings
from .stale_evidence import stale_evidence

# Ways to give one input.
_EITHER_OR = (
    ("bias.B", "bias.noticed"),
    ("clusters.frailty_variance", "clusters.icc", "clusters.k"),
    *(("clusters.size", f"participants.{arm}") for arm in ARMS),
    *([f"{table}.{key}" for table in TABLES] for key in ("event", "death", "withdrawal")),
)


def parse_value(text: str) -> object:
    """Read a value as TOML would. A bare word is text, and `none` removes the key."""
    if text.strip().lower() == "none":
        return None
    try:
        return parse_toml(f"value = {text}", "--set or --vary")["value"]
    except TOMLDecodeError:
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
    if overrides.get("clusters.control", "") is None:  # it is required, so this means the word
        overrides["clusters.control"] = "none"
    for pattern, value in overrides.items():
        for path in _expand(settings, pattern):
            given.append(".".join(path))
            if put(settings, path, deepcopy(value)) != value:
                changed.append(given[-1])

    notices = []
    for key, rival in (pair for ways in _EITHER_OR for pair in permutations(ways, 2)):
        is_new = (
            key in given and rival not in given and value_at(settings, *key.split(".")) is not None
        )
        if is_new and put(settings, rival.split("."), None) is not None:
            notices.append(_dropped(rival, key, "takes its place"))
            changed.append(rival)
            observed = rival in ("clusters.icc", "clusters.k") and key.endswith("variance")
            if observed and "scale" not in table_in(settings, "trial"):
                put(settings, ["trial", "scale"], "marginal")  # as it was
    if value_at(settings, "clusters", "size") is None and "schedule" not in settings:
        _keep_people(original, settings)
    if "risk.at" in changed:  # the same figures now stand for other hazards
        changed += [f"risk.{key}" for key in table_in(settings, "risk") if key != "event_revised"]
        given += ["risk.event_revised"]
    if "clusters.icc" in changed and value_at(settings, "clusters", "icc") is None:
        put(settings, ["clusters", "icc_months"], None)
    for section in TABLES:  # these changes leave the revised risk describing some other trial
        key = f"{section}.event_revised"
        causes = f"{section}.event", "bias.P", "types.*.first_events"
        cause = next((k for pattern in causes for k in changed if fnmatchcase(k, pattern)), None)
        if cause and key not in given and put(settings, key.split("."), None) is not None:
            notices.append(_dropped(key, cause, "was changed without it"))
            changed.append(key)
    for stale in list(stale_evidence(settings, given, changed)):
        put(settings, list(stale), None)
    gone = evidence_lost(original, settings)
    if gone and isinstance(assumed := table_in(settings, "evidence").get("assumed"), list):
        assumed[:] = [key for key in assumed if key not in gone]
    return settings, notices


def _dropped(key: str, cause: str, reason: str) -> str:
    return Phrase(Name(key), " was dropped, because ", Name(cause), f" {reason}.")


def _keep_people(original: Mapping[str, Any], settings: dict[str, Any]) -> None:
    """Write out the numbers that a `clusters.size`, now gone, stood for."""
    with suppress(ValidationError):
        clusters = {**table_in(original, "clusters"), **table_in(settings, "clusters")}
        sized = ClustersSection.model_validate(clusters)
        for arm in ARMS:
            if value_at(settings, "participants", arm) is None:
                put(settings, ["participants", arm], sized.people_in(arm) or None)


def _expand(settings: dict[str, Any], pattern: str) -> Iterator[list[str]]:
    """Split a key. In `types.*.confirmed`, the star stands for every entry of the table."""
    path = pattern.split(".")
    if path[1:2] != ["*"]:
        yield path
    elif table := table_in(settings, path[0]):
        yield from ([path[0], name, *path[2:]] for name in list(table))
    else:
        raise InputError(about(pattern, f"matches nothing: there is no [{path[0]}]. Check it."))


def put(settings: dict[str, Any], path: list[str], value: object) -> object:
    """Set a key, or remove it if the value is None, and return what it was."""
    table = settings
    for depth, name in enumerate(path[:-1], start=1):
        table = table.get(name, {}) if value is None else table.setdefault(name, {})
        if not isinstance(table, dict):
            cause = f"{'.'.join(path[:depth])} holds a value and not a table of keys"
            raise InputError(about(".".join(path), f"cannot be set, because {cause}. Check it."))
    previous = table.get(path[-1])
    if value is None:
        table.pop(path[-1], None)
    else:
        table[path[-1]] = value
    return previous
