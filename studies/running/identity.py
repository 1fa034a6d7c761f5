"""What makes two runs the same run, and the words for how they differ."""

import hashlib
import json
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress

from .versions import code_version

Identity = Mapping[str, object]

_CLOSED = "scenario.closed"


def identify(
    study: str, scenario: str | None, settings: Mapping[str, object], seed: int, answer: str | None
) -> Identity:
    return {
        "study": study,
        "seed": seed,
        "settings": dict(settings),
        "scenario": scenario,
        "code": code_version(),
        "answer": answer and _digest(answer),
    }


def differences(stored: Identity, wanted: Identity) -> list[str]:
    """One phrase for each value that differs. Neither the code nor a scenario's layout counts."""
    there, here = _values(stored), _values(wanted)
    if there.get("study") != here["study"]:  # and no more, since a draw's seed is secret
        return _phrases({"study": there.get("study", "not set")}, {"study": here["study"]})
    other_answer = there.pop("answer", None) != here.pop("answer", None)
    there["code"] = here["code"]
    return _phrases(there, here) or (
        ["it was made from other data or code"] if other_answer else []
    )


def fingerprint(identity: Identity) -> str:
    return _digest(json.dumps(_values(identity), sort_keys=True))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _phrases(there: dict[str, str], here: dict[str, str]) -> list[str]:
    """A closed scenario's values are not quoted, since an error has no banner."""
    closed = _CLOSED in there | here
    return [
        f"{key} differs"
        if closed and key.startswith("scenario.") and key != _CLOSED
        else f"{key} is {there.get(key, 'not set')} there and {here.get(key, 'not set')} here"
        for key in here | there
        if there.get(key) != here.get(key)
    ]


def _values(identity: Identity) -> dict[str, str]:
    scenario = identity.get("scenario")
    if isinstance(scenario, str):
        with suppress(tomllib.TOMLDecodeError):  # then the texts are compared
            identity = {**identity, "scenario": tomllib.loads(scenario)}
    return dict(_flatten(identity))


def _flatten(values: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in values.items():
        if isinstance(value, list | tuple) and len(json.dumps(value, default=str)) > 60:
            # Numbered, so that a message can name the one item that differs.
            value = dict(enumerate(value, 1))
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        elif value is not None:
            yield f"{prefix}{key}", json.dumps(value, default=str, ensure_ascii=False)
