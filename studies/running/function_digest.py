"""What makes a user's function the same function, so that a changed one resumes no old run."""

from collections.abc import Iterator
from functools import partial
from inspect import getmodule
from sysconfig import get_path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import joblib


def function_digest(function: object) -> str:
    """Of its code, and of the values and the user's other functions that it reads."""
    return str(joblib.hash(list(_parts(function))))[:12]


def _parts(function: object) -> Iterator[object]:
    waiting: list[Any] = [function]
    seen: dict[int, object] = {}  # it holds each value, so that no other takes its id
    while waiting:
        value = waiting.pop()
        if isinstance(value, ModuleType | type | FunctionType) and _is_installed(value):
            yield getattr(value, "__qualname__", value.__name__)
        elif (members := _members(value)) is None:
            try:
                yield joblib.hash(value)
            except Exception:  # such as an open file, whose state is no part of an analysis
                yield type(value).__qualname__
        elif id(value) not in seen:
            seen[id(value)] = value
            waiting += members


def _members(value: Any) -> list[object] | None:
    """None for plain data."""
    match value:
        case FunctionType():
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            names = sorted(_names(value.__code__) & value.__globals__.keys())
            read = [value.__globals__[name] for name in names]
            return [value.__code__, value.__defaults__, value.__kwdefaults__, *cells, *read]
        case CodeType():
            return [value.co_code, value.co_names, *value.co_consts]
        case partial():
            return [value.func, value.args, value.keywords]
        case MethodType():
            return [value.__func__, value.__self__]
        case ModuleType() | type():
            return [
                member
                for name, member in vars(value).items()
                if name == "__call__" or not name.startswith("__")
            ]
        case dict():
            return list(value.items())
        case list() | tuple():
            return [len(value), *value]
        case set() | frozenset():
            return [*sorted(map(repr, value))]
        case _ if callable(value) and hasattr(value, "__dict__"):
            return [type(value), getattr(value, "__wrapped__", None) or vars(value)]
    return None


def _names(code: CodeType) -> set[str]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


def _is_installed(value: object) -> bool:
    """A notebook's or a script's own code is not."""
    module = getmodule(value)
    if module is None or module.__name__ == "__main__":
        return False
    file = getattr(module, "__file__", None)
    ours = module.__name__.partition(".")[0] == __name__.partition(".")[0]
    return ours or not file or "-packages" in file or file.startswith(get_path("stdlib"))
