"""How an option is declared, and the options that several commands share."""

from collections.abc import Callable
from dataclasses import dataclass
from inspect import Parameter
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from .. import defaults
from ..errors import InputError
from ..inputs.arguments import spelling

REQUIRED = Parameter.empty


@dataclass(frozen=True, slots=True)
class Option:
    """`name` is the study's own, and `parse` turns what was typed into what the study takes.

    An option whose `spelling` has no dashes is given by its position.
    """

    name: str
    kind: Any
    metavar: str | None
    help: str
    default: object = None
    parse: Callable[[Any], Any] = lambda given: given
    flag: str = ""  # in place of its usual spelling

    def parameter(self) -> Parameter:
        flag = self.flag or spelling(self.name)
        shown = dict[str, Any](metavar=self.metavar, help=self.help)
        mark = typer.Option(flag, **shown) if flag.startswith("--") else typer.Argument(**shown)
        kind: Any = Annotated[self.kind, mark]
        return Parameter(self.name, Parameter.KEYWORD_ONLY, annotation=kind, default=self.default)


def count(name: str, help: str, default: int | None = None) -> Option:
    return Option(name, int, "N", help, default)


def flag(name: str, help: str) -> Option:
    return Option(name, bool, None, help, False)


def month(help: str, default: object = None) -> Option:
    return Option("month", str, "TIME", f"{help} Months, or as in 6weeks.", default, _number)


def _number(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def choice(name: str, words: tuple[str, ...], help: str) -> Option:
    """The first word is the default."""
    return Option(name, Literal[words], None, help, words[0])


def split_pairs(flag: str, example: str, assignments: list[str]) -> dict[str, str]:
    pairs = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not (key.strip() and equals):
            raise InputError(f"{flag} {assignment} is not a pair. Write, say, {flag} {example}.")
        pairs[key.strip()] = value.strip()
    return pairs


def varied_keys(vary: list[str]) -> dict[str, str]:
    pairs = split_pairs("--vary", "bias.B=1:1.25:0.05", vary)
    keys = [assignment.partition("=")[0].strip() for assignment in vary]
    if repeated := [key for key in pairs if keys.count(key) > 1]:
        raise InputError(f"--vary has {repeated[0]} twice. Give all its values at once: A,B,C.")
    return pairs


def filters(assignments: list[str]) -> dict[str, list[str]]:
    """A column that is named twice keeps the values of both."""
    found: dict[str, list[str]] = {}
    for assignment in assignments:
        for name, values in split_pairs("--where", "PARAMCD=OS", [assignment]).items():
            found.setdefault(name, []).append(values)
    return found


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def values_of_B(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--B is {text!r}, but must list numbers, as in 0.9,1,1.141.") from None


SCENARIO_HELP = f"A scenario file, or {', '.join(defaults.BUILT_IN)}."
SCENARIO = (
    Option("scenario", str, "SCENARIO", SCENARIO_HELP, "stride"),
    Option("set", list[str], "KEY=VALUE", "Change a scenario key, as in bias.B=1.2. Repeats."),
)
REPS = count("reps", "Trials to simulate.", defaults.REPS)
REPS_EACH = count("reps", "Trials a point; 0 uses formulas alone.", defaults.GRID_REPS)
ANALYSES = Option(
    "analyses", str, "A,B", "Methods to fit, as in logrank,cox_robust. [default: by design]"
)
TEST = Option("analyses", str, "NAME", "The test to simulate, as in logrank. [default: by design]")
VARY = Option(
    "vary", list[str], "KEY=VALUES", "KEY=START:STOP:STEP or KEY=A,B,C. Repeats.", parse=varied_keys
)
FRAILTY_EVERY = count(
    "frailty_every",
    "Fit frailty models to every Nth replicate; 1 fits them all.",
    defaults.FRAILTY_EVERY,
)
_FOLDER_HELP = "The trial's tables. `generate --month 24` writes an example."
TABLES = (
    Option("folder", Path, "DIR", _FOLDER_HELP, REQUIRED),
    Option("map_file", Path, "FILE", "The design and names. [default: DIR/trial.toml]"),
)
FILE_FORM = (
    Option("decimal", str, "MARK", "point or comma."),
    Option("sheet", str, "NAME", "The workbook's sheet."),
)
SEED = count("seed", "The same seed gives the same result.", defaults.SEED)
JOBS = count("jobs", "Worker processes. [default: all cores]")
OUT = Option("out", Path, "DIR", "Save tables, figures and a report here, and resume.")
REQUIRED_OUT = Option("out", Path, "DIR", "The folder to write to.", REQUIRED)
SCHEDULER = Option("scheduler", str, "ADDRESS", "Run on this Dask scheduler.")
RUN = SEED, JOBS, OUT, SCHEDULER
DETAILS = flag("details", "Also print the other findings and tables.")
JSON = flag("json", "Print one JSON object instead of tables.")
