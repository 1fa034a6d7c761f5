"""What every command does around its study: read the options, print, and set the exit status.

Imports are late, so that `--help` answers at once.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import typer

from ... import studies
from ..errors import InputError
from . import options as o
from .endings import BAD_INPUT, INTERRUPTED, ValidationFailed

if TYPE_CHECKING:
    from ..inputs.scenario import Scenario
    from ..output.result import Result

Declaration = Callable[..., None]


@dataclass(frozen=True, slots=True)
class Parsed:
    """In an option's `Annotated`: turns what was typed into what the study takes."""

    parse: Callable[[Any], object]


def study_command(
    app: typer.Typer, example: str, *, needs_out: bool = False
) -> Callable[[Declaration], None]:
    """Make a command from a function's signature and docstring. The function needs no body.

    The command passes its options, by name, to the study that has the function's name.
    Every command gets --json. A parameter `scenario` becomes SCENARIO and --set, and is loaded.
    `**run` becomes --seed, --jobs, --out and --scheduler.
    """

    def register(declared: Declaration) -> None:
        own = signature(declared).parameters

        def command(json: bool, assignments: list[str] | None = None, **arguments: Any) -> None:
            with plain_errors(arguments["out"]):
                if "scenario" in own:
                    arguments["scenario"] = _load(arguments["scenario"], assignments)
                for name, parameter in own.items():
                    for mark in get_args(parameter.annotation):
                        if isinstance(mark, Parsed):
                            arguments[name] = mark.parse(arguments[name])
                if "run" in own:
                    arguments["progress"] = True
                result = getattr(studies, declared.__name__)(**arguments)
            _show(result, json, arguments["out"])

        shared = {"scenario": o.SCENARIO, "run": o.run_options(needs_out)}
        parameters = [
            parameter.replace(kind=Parameter.KEYWORD_ONLY)
            for name in own
            for parameter in shared.get(name, [own[name]])
        ]
        # typer reads a command's options from its signature.
        parameters.append(o.JSON)
        vars(command)["__signature__"] = Signature(parameters)
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        name = declared.__name__.replace("_", "-")
        app.command(name, help=declared.__doc__, epilog=f"Example: {example}")(command)

    return register


def split_pairs(flag: str, assignments: list[str] | None, example: str) -> dict[str, str]:
    pairs = {}
    for assignment in assignments or []:
        key, equals, value = assignment.partition("=")
        if not (key.strip() and equals):
            raise InputError(f"{flag} {assignment} is not a pair. Write, say, {flag} {example}.")
        pairs[key.strip()] = value.strip()
    return pairs


def varied_keys(vary: list[str] | None) -> dict[str, str] | None:
    pairs = split_pairs("--vary", vary, "bias.B=1:1.25:0.05")
    keys = [assignment.partition("=")[0].strip() for assignment in vary or []]
    if repeated := [key for key in pairs if keys.count(key) > 1]:
        raise InputError(f"--vary has {repeated[0]} twice. Give all its values at once: A,B,C.")
    return pairs or None


@contextmanager
def plain_errors(out: Path | None = None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        from ..output.terminal import print_problems

        print_problems(error)
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        way_on = "Run the same command to go on." if out else "With --out, a run can be resumed."
        typer.echo(f"Interrupted. {way_on}", err=True)
        raise typer.Exit(INTERRUPTED) from None


def _load(name: str, assignments: list[str] | None) -> Scenario:
    from ..inputs.scenario import load_scenario
    from ..inputs.scenario.overrides import parse_value

    pairs = split_pairs("--set", assignments, "bias.B=1.2")
    return load_scenario(name, {key: parse_value(text) for key, text in pairs.items()})


def _show(result: Result, json: bool, out: Path | None) -> None:
    """Only the result goes to standard output."""
    from rich.console import Console

    from ..output.json_text import to_json
    from ..output.terminal import print_notices, print_result

    if json:
        typer.echo(to_json(result))
    else:
        console = Console()
        print_result(result, console if console.is_terminal else Console(width=100))
    print_notices(result.notices)
    if out is not None:
        typer.echo(f"Saved in {out}. Open {result.report_file} there.", err=True)
    if result.details.get("passed") is False:
        raise ValidationFailed
