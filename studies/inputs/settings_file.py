"""TOML files that people write by hand: reading them, checking them and writing them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeVar, get_args

import tomli
import tomli_w
from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from ..errors import InputError, Problem, about, suggest
from . import limits
from .arguments import plain
from .decoding import Decoded, decode


class Section(BaseModel):
    """A table of settings. A field's `description` is the way out that its errors offer."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    def as_given(self) -> dict[str, Any]:
        """The keys that were set, without the defaults."""
        return self.model_dump(exclude_unset=True, exclude_none=True)


Model = TypeVar("Model", bound=Section)

_DEEPEST = 32
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_ENDLESS_KEY = re.compile(rf"(?:\.{_KEY_PART}){{{_DEEPEST}}}")
_TOO_DEEP = f"{{}} nests keys or brackets over {_DEEPEST} deep. Check its dots and brackets."
_TOO_LONG = "{} holds a whole number of over 100 digits. Check its numbers."
_REQUIREMENTS = {
    "greater_than": "must be above {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than": "must be below {lt:g}",
    "less_than_equal": "must be at most {le:g}",
    "float_type": "must be a number, with no quotes or units",
    "int_type": "must be a whole number, with no quotes or units",
    "finite_number": "must be a finite number",
    "string_type": "must be text in quotes",
    "bool_type": "must be true or false",
    "list_type": "must be a list in square brackets",
    "too_short": "must have at least {min_length} entries",
    "too_long": "must have at most {max_length} entries",
    "model_type": "must be a table of keys",
    "dict_type": "must be a table of keys",
    "literal_error": "must be {expected}",
    "value_error": "{error}",
}


@dataclass(frozen=True, slots=True)
class SettingsFile:
    """A file from the disk or from a browser, with the name that messages give it."""

    name: str
    content: bytes

    @classmethod
    def at(cls, path: Path) -> Self:
        try:
            limits.SETTINGS_FILE_BYTES.check(str(path), path.stat().st_size)
            return cls(str(path), path.read_bytes())
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None

    def read(self) -> dict[str, Any]:
        return parse_written(self._decoded().text, self.name)

    @property
    def notices(self) -> list[str]:
        return self._decoded().notices(Path(self.name).name)

    def _decoded(self) -> Decoded:
        limits.SETTINGS_FILE_BYTES.check(self.name, len(self.content))
        return decode(self.content, self.name, "is not valid TOML. Save it as plain text.")


def parse_written(text: str, source: str) -> dict[str, Any]:
    """TOML as a person wrote it. Bad syntax is an `InputError` that quotes the line."""
    # A word processor's non-breaking spaces look like any other, so they are read as such.
    text = re.sub("\r\n?", "\n", text).replace("\xa0", " ").rstrip("\x1a")
    try:
        return parse_toml(text, source)
    except tomli.TOMLDecodeError as error:
        line = text.split("\n")[error.lineno - 1].strip()[:80]
        raise InputError(
            f"{source} is not valid TOML: {error}.{line and ' It reads: '}{line}\nGive each key "
            "once, as key = value, with a decimal point and no % sign in numbers, and text in "
            '"straight quotes".'
        ) from None


def parse_toml(text: str, source: str) -> dict[str, Any]:
    """Raises `TOMLDecodeError` for bad syntax, and `InputError` for a size that no setting has."""
    if _ENDLESS_KEY.search(text):  # the parser would take gigabytes
        raise InputError(_TOO_DEEP.format(source))
    try:
        return dict(plain_settings(tomli.loads(text), source))
    except (tomli.TOMLDecodeError, InputError):
        raise
    except RecursionError:
        raise InputError(_TOO_DEEP.format(source)) from None
    except ValueError:  # Python reads no integer of thousands of digits
        raise InputError(_TOO_LONG.format(source)) from None


def plain_settings(value: Any, source: str, depth: int = 0) -> Any:
    """A copy in Python's own types, which is safe to print and to compute with."""
    if depth > _DEEPEST:
        raise InputError(_TOO_DEEP.format(source))
    if isinstance(value := plain(value), Mapping):
        # Each dot in an override's key is one more level.
        return {
            str(key): plain_settings(item, source, depth + 1 + str(key).count("."))
            for key, item in value.items()
        }
    if isinstance(value, list | tuple):
        return [plain_settings(item, source, depth + 1) for item in value]
    if isinstance(value, int) and abs(value) >= 10**100:
        raise InputError(_TOO_LONG.format(source))
    return value


def to_toml(settings: Mapping[str, Any]) -> str:
    return tomli_w.dumps(settings)


def check_settings(model: type[Model], settings: Mapping[str, Any], source: str = "") -> Model:
    try:
        return model.model_validate(settings)
    except ValidationError as error:
        problems = (_problem(model, detail) for detail in error.errors())
        raise InputError(*problems).at(source=source) from None


def _problem(model: type[Section], error: ErrorDetails) -> Problem:
    """A validator of a whole table raises `InputError` with a key, and what to say after it."""
    location, kind, value = error["loc"], error["type"], repr(error["input"])[:80]
    key = ".".join(part for part in location if isinstance(part, str))
    section, way_out = _look_up(model, location)
    if isinstance(cause := error.get("ctx", {}).get("error"), InputError):
        (fault,) = cause.faults
        within = ".".join(filter(None, (key, fault.key)))
        return about(within, fault.text) if within else fault
    if kind == "extra_forbidden":
        nearest = suggest(str(location[-1]), section.model_fields)
        return about(key, f"(set to {value}) is not a known key. {nearest}")
    if kind == "missing":
        return about(key, f"is missing. {way_out or 'Add it.'}")
    need = _REQUIREMENTS.get(kind, "cannot be used ({msg})").format(**error, **error.get("ctx", {}))
    if not key:  # a rule across several tables
        return Problem(f"{need}.")
    if not isinstance(error["input"], dict):
        need = f"{'holds' if isinstance(location[-1], int) else 'is'} {value}, but {need}"
    return about(key, f"{need}.", way_out and f" {way_out}")


def _look_up(model: type[Section], location: tuple[int | str, ...]) -> tuple[type[Section], str]:
    """Return the innermost section on the way to a key, and the key's description."""
    description = ""
    for part in location:
        if field := model.model_fields.get(str(part)):
            description = field.description or ""
            model = section_in(field.annotation) or model
    return model, description


def section_in(annotation: object) -> type[Section] | None:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(section_in, get_args(annotation))), None)
