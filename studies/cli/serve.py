"""The command `serve`."""

from importlib.util import find_spec
from typing import Annotated

from typer import Option, Typer, echo

from .. import defaults
from ..errors import InputError
from . import options as o
from .shell import plain_errors

app = Typer()


@app.command(epilog="Example: ascertain serve my-trial.toml")
def serve(
    scenario: o.Scenario = "ordinary",
    port: Annotated[
        int, Option(metavar="N", min=0, max=65_535, help="0 takes any free port.")
    ] = defaults.PORT,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Design a trial on a page in your browser."""
    with plain_errors():
        if find_spec("shiny") is None:
            raise InputError(
                "The page needs Shiny, which is not installed. Install Ascertain with its page "
                'extra, or run: pip install "shiny>=1.8"'
            )
        from ..page import server

        server.serve(
            scenario,
            port,
            browser=not no_browser,
            announce=lambda address: echo(f"The page is at {address} until you press Ctrl-C."),
        )
