"""The Shiny app: one document, and a `Tab` behind each session.

The browser holds the inputs, and sends them whole with a revision number. So a reload keeps them,
and an answer to earlier inputs is never taken for one to the present ones.
"""

import asyncio
from base64 import b64decode
from collections.abc import Callable, Mapping
from typing import Any

from htmltools import HTMLDependency
from shiny import App, Inputs, Outputs, Session, reactive, ui

from ..inputs import limits
from ..inputs.scenario import Scenario, load_scenario
from ..output.closed import BANNER
from .asking import Asked, Options
from .controls import TIME_UNITS
from .draft import Draft, draft_of
from .fields import GROUPS
from .language import SOLVES
from .tab import Simulations, Tab
from .views import FILES, view

_EXAMPLES = {
    "ordinary": "An ordinary cluster trial",
    "mortality": "28-day mortality",
    "wedge": "A stepped wedge",
    "three_arms": "Three arms",
    "stride": "STRIDE, with its bias",
    "planning": "Bias, with no clusters",
}
_ICON = (
    "data:image/svg+xml,<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 16 16'><path "
    "d='M1 3h4v4h5v5h5' fill='none' stroke='%230072b2' stroke-width='2.5'/></svg>"
)


def make_app(scenario: Scenario) -> App:
    """A new tab starts from `scenario`."""
    assets = {f"/{file.name}": file for file in (FILES / "assets").iterdir()}
    simulations = Simulations()

    def serve(inputs: Inputs, outputs: Outputs, session: Session) -> None:
        _serve_tab(inputs, session, simulations)

    return App(_document(scenario), serve, static_assets=assets)


def _document(scenario: Scenario) -> ui.Tag:
    starts = {title: draft_of(load_scenario(name)) for name, title in _EXAMPLES.items()}
    if (first := draft_of(scenario)) not in starts.values():
        starts = {f"{scenario.name}, as given": first} | starts
    given = {
        "first": first.model_dump(),
        "starts": [draft.model_dump() for draft in starts.values()],
        "options": Options().model_dump(),
        "most_bytes": limits.SETTINGS_FILE_BYTES.most,
    }
    body = view(
        "page",
        groups=GROUPS,
        starts=list(starts),
        given=given,
        banner=BANNER,
        time_units=TIME_UNITS,
        solves=SOLVES,
    )
    head = ui.tags.head(
        ui.tags.title("Ascertain"),
        ui.tags.meta(name="viewport", content="width=device-width, initial-scale=1"),
        ui.tags.link(rel="icon", href=_ICON),
        ui.tags.link(rel="stylesheet", href="page.css"),
        ui.tags.script(type="module", src="page.js"),
        # This displaces Shiny's own, whose inline script the guard's policy would refuse.
        HTMLDependency("shiny-busy-indicators", "9999"),
    )
    return ui.tags.html(head, ui.tags.body(ui.HTML(body)), lang="en")


def _serve_tab(inputs: Inputs, session: Session, simulations: Simulations) -> None:
    loop = asyncio.get_running_loop()

    def send(kind: str, content: dict[str, object]) -> None:
        if not loop.is_closed():
            asyncio.run_coroutine_threadsafe(session.send_custom_message(kind, content), loop)

    tab = Tab(send, simulations)
    session.on_ended(tab.close)
    handlers: Mapping[str, Callable[[Any], None]] = {
        "ask": lambda sent: tab.ask(Asked(**sent)),
        "download": lambda sent: tab.download(Asked(**sent), sent["kind"]),
        "simulate": lambda sent: tab.simulate(Asked(**sent), sent["run"]),
        "pin": lambda sent: tab.pin(Draft(**sent["draft"])),
        "cancel": lambda sent: tab.cancel(),
        "open": lambda sent: tab.open_file(sent["name"], b64decode(sent["content"])),
    }

    def listen(name: str) -> None:
        @reactive.effect
        def _() -> None:
            handlers[name](inputs[name]())

    for name in handlers:
        listen(name)
