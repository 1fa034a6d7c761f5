"""What every command does around its study: read the options, print, and set the exit status.

Imports are late, so that `--help` answers at once.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from inspect import Signature
from pathlib import Path
from typing import Annotated, Any

import typer

from ... import studies
from ..errors import InputError
from . import options as o
from .endings import BAD_INPUT, INTERRUPTED, ValidationFailed
from .tasks import ByTask

app = typer.Typer(
    cls=ByTask,
    help="Plan, simulate, monitor and analyse cluster-randomised time-to-event trials.",
    epilog="Start with: ascertain validate",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"ascertain {version('ascertain')}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version and exit.")
    ] = False,
) -> None:
    pass


def command(example: str, help: str, *options: o.Option) -> None:
    """Add the command that is the example's first word. It calls the study of that name.

    An option that is None is left to the study's own default. All get --details and --json.
    """
    name, parsers = example.split()[0], {option.name: option.parse for option in options}

    def run(json: bool, details: bool, **typed: Any) -> None:
        with plain_errors(typed["out"]):
            given = {k: parse(typed[k]) for k, parse in parsers.items() if typed[k] is not None}
            if "scenario" in given:
                given["scenario"] = _load(typed["scenario"], given.pop("set", []))
            if o.JOBS in options:
                given["progress"] = True
            result = getattr(studies, name.replace("-", "_"))(**given)
        _show(result, json, details, typed["out"])

    # typer reads a command's options from its signature.
    parameters = [option.parameter() for option in (*options, o.DETAILS, o.JSON)]
    vars(run)["__signature__"] = Signature(parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    app.command(name, help=help, epilog=f"Example: ascertain {example}")(run)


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


def _load(name: str, assignments: list[str]) -> object:
    from ..inputs.scenario.overrides import parse_value

    pairs = o.split_pairs("--set", "bias.B=1.2", assignments)
    return studies.load_scenario(name, {key: parse_value(text) for key, text in pairs.items()})


def _show(result: "studies.Result", json: bool, details: bool, out: Path | None) -> None:
    """Only the result goes to standard output."""
    from rich.console import Console

    from ..output.json_text import to_json
    from ..output.terminal import print_notices, print_result

    if json:
        typer.echo(to_json(result))
    else:
        console = Console()
        print_result(
            result, console if console.is_terminal else Console(width=100), details=details
        )
    print_notices(result.notices)
    if out is not None:
        typer.echo(f"Saved in {out}. Open {result.report_file} there.", err=True)
    if result.details.get("passed") is False:
        raise ValidationFailed
