"""The one place where the arguments of public functions are checked.

A rule takes an argument's name and value, and returns the plain Python value or raises
`InputError`. `@checked()` gives each argument of a function the rule that its name has in `RULES`.
"""

import os
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import wraps
from inspect import signature
from math import inf
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal, ParamSpec, TypeVar, get_args, get_origin

from .. import defaults
from ..errors import InputError, suggest
from ..phrases import Name, Phrase
from . import limits

T = TypeVar("T")
P = ParamSpec("P")
Rule = Callable[[str, Any], T]

_LARGEST = 10**300


def _refusal(name: str, value: object, need: str, way_out: str = "") -> InputError:
    shown = "enormous" if isinstance(value, int) and abs(value) > _LARGEST else f"{value!r:.80}"
    return InputError(Phrase(name, f" is {shown}, but must {need}.", way_out and " ", way_out))


def plain(value: Any) -> Any:
    """NumPy's and pandas' scalars and arrays as Python's own."""
    return value.tolist() if hasattr(value, "tolist") else value


def _is_number(value: Any, kind: type) -> bool:
    return not isinstance(value, bool) and isinstance(value, kind) and abs(plain(value)) < _LARGEST


def whole(least: int, way_out: str = "", limit: limits.Limit | None = None) -> Rule[int]:
    def rule(name: str, value: Any) -> int:
        if not (_is_number(value := plain(value), Integral) and value >= least):
            raise _refusal(name, value, f"be a whole number, {least} or more", way_out)
        if limit:
            limit.check(name, value)
        return int(value)

    return rule


def real(
    way_out: str = "", *, above: float = -inf, least: float = -inf, below: float = inf
) -> Rule[float]:
    bounds = {"above": above, "at least": least, "below": below}
    span = " and ".join(f"{word} {bound:g}" for word, bound in bounds.items() if abs(bound) < inf)

    def rule(name: str, value: Any) -> float:
        if not _is_number(value := plain(value), Real):
            raise _refusal(name, value, "be a number", way_out)
        if not (above < value < below and value >= least):
            raise _refusal(name, value, f"be {span}", way_out)
        return float(value)

    return rule


def choice(known: Collection[str]) -> Rule[str]:
    def rule(name: str, value: Any) -> str:
        if not (isinstance(value, str) and value in known):
            nearest = suggest(value if isinstance(value, str) else "", known)
            raise InputError(Phrase(name, f" is {value!r:.80}. {nearest}"))
        return str(value)

    return rule


def flag(name: str, value: Any) -> bool:
    if plain(value) not in (True, False, None):
        raise _refusal(name, value, "be True or False")
    return bool(value)


def path(name: str, value: Any) -> Path:
    """As in a shell, a leading ~ that names no one's home stands for itself."""
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not (isinstance(text, str) and text.strip()):
        raise _refusal(name, value, "name a folder or a file, such as results")
    try:
        found = Path(os.path.expanduser(text))  # noqa: PTH111
        found.stat()
    except (FileNotFoundError, NotADirectoryError):
        pass
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise _refusal(name, text, f"be a usable path ({cause})", "Check it.") from None
    return found


def kind(kinds: Any, need: str, *, blank: bool = True) -> Rule[Any]:
    def rule(name: str, value: Any) -> Any:
        if not isinstance(value := plain(value), kinds) or not (blank or str(value).strip()):
            raise _refusal(name, value, need)
        return value

    return rule


def several(each: Rule[T], least: int = 0, most: int = 10_000, of: str = "values") -> Rule[list[T]]:
    """A list, of which a lone value is the shortest."""

    def rule(name: str, value: Any) -> list[T]:
        value = plain(value)
        items = [value] if isinstance(value, str) or not isinstance(value, Iterable) else [*value]
        if not least <= len(items) <= most:
            raise _refusal(name, value, f"be {least} to {most:,} {of}")
        return [each(name, item) for item in items]

    return rule


def _month(name: str, value: Any) -> float:
    # These load NumPy, which --help does without.
    from ...analytic.trial import Time
    from .times import read_time

    time = read_time(value) if isinstance(value, str) else value
    if isinstance(time, Time):
        return time
    way_out = 'It counts months from the start of enrollment, or has a unit, as in "6 weeks".'
    return real(way_out)(name, value)


def _analyses(name: str, value: Any) -> list[Any]:
    listed = value.split(",") if isinstance(value, str) else value
    return several(kind((str, Callable), "name a method"))(name, listed)


_TEXT = kind(str, "be text")
_LABEL = kind(str | Real, "be text")
_PAIRS = kind(Mapping, "be a mapping, such as a dict")
SOME_REPS = whole(1, "No formula gives this answer. Try 10000.", limits.REPLICATES)
# The least and greatest of 39 resamples are the ends of a 95% interval.
RESAMPLES = whole(39, "Leave it out for the default.", limits.RESAMPLES)
RULES: dict[str, Rule[Any]] = {
    "B": several(real("Try 1.1."), 1, 100, "numbers"),
    "analyses": _analyses,
    "arms": several(_LABEL),
    "cells": whole(0, f"The default is {defaults.MAP_CELLS}."),
    "closed": flag,
    "columns": _PAIRS,
    "complete_cases": flag,
    "contrasts": _PAIRS,
    "control": _LABEL,
    "covariates": several(_TEXT),
    "decimal": _TEXT,
    "draws": whole(2, f"Try {defaults.DRAWS}.", limits.DRAWS),
    "file": path,
    "folder": path,
    "frailty_every": whole(1, "Give 1 to fit them all."),
    "icc": real("Try 0.01.", least=0, below=1),
    "ignore": several(_TEXT),
    "jobs": whole(1, "Leave it out to use every core."),
    "labels": several(_LABEL),
    "map_file": path,
    "missing": several(_LABEL),
    "month": _month,
    "nested": flag,
    "not_nested": flag,
    "out": path,
    "power": real("For 90% power, write 0.9.", above=0, below=1),
    "precision": real("For an MCSE of one point of power, write 0.01.", least=1e-4, below=0.5),
    "progress": lambda name, value: value if callable(value) else flag(name, value),
    "replicate": whole(0),
    "reps": whole(0, "Try 10000.", limits.REPLICATES),
    "scheduler": kind(str, "be an address, such as tcp://127.0.0.1:8786", blank=False),
    "seed": whole(0, f"The default is {defaults.SEED}."),
    "seen_v": real("It is a ratio of variances. For one that fell below 1, give 1.", least=1),
    "sheet": _LABEL,
    "status_codes": _PAIRS,
    "threshold": real("It is a value of B, such as 1.09.", above=0),
    "times": several(real(least=0)),
    "where": _PAIRS,
}
_SPELLINGS = {
    "times": "--at",
    "columns": "--column",
    "contrasts": "--contrast",
    "status_codes": "--status",
    "labels": "--label",
    "start": "--from",
    "map_file": "--map",
    **{name: name for name in ("data", "file", "folder", "scenario")},
}
# What `**options` may hold, and whether None may stand for the default.
_RUN_OPTIONS = {"seed": False, "jobs": True, "out": True, "scheduler": True, "progress": True}


def spelling(name: str) -> str:
    """An argument as the command line has it. Messages spell it so too."""
    return _SPELLINGS.get(name, f"--{name.replace('_', '-')}")


def check(name: str, value: Any, rule: Rule[Any] | None = None) -> Any:
    try:
        return (rule or RULES[name])(Name(spelling(name)), value)
    except InputError as error:
        raise error.at(argument=name) from None


def checked(**own: Rule[Any]) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Check the arguments given to a function. `own` rules come before `RULES`.

    A `Literal` annotation is its own rule, and None passes where it is the default. An argument
    with no rule, such as a scenario, is left to its reader.
    """

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        parameters = signature(function).parameters
        rules, optional = RULES | own, dict(_RUN_OPTIONS) if "options" in parameters else {}
        for name, parameter in parameters.items():
            if parameter.kind is not parameter.VAR_KEYWORD:
                optional[name] = parameter.default is None
            for annotation in (parameter.annotation, *get_args(parameter.annotation)):
                if get_origin(annotation) is Literal:
                    rules[name] = choice(get_args(annotation))

        def value_of(name: str, value: object) -> Any:
            if name not in optional and "options" in parameters:
                raise InputError(f"{name} is not an option. {suggest(name, optional)}")
            if name not in rules or (value is None and optional.get(name)):
                return value
            return check(name, value, rules[name])

        @wraps(function)
        def call(*arguments: Any, **keywords: Any) -> Any:
            first: Any = [*map(value_of, parameters, arguments), *arguments[len(parameters) :]]
            return function(*first, **{name: value_of(name, v) for name, v in keywords.items()})

        return call

    return decorate
