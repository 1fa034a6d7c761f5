"""Serve the page on the loopback address, until Ctrl-C."""

import errno
import multiprocessing
import secrets
import socket
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Thread

import uvicorn

from ..errors import InputError
from ..inputs.scenario import ScenarioLike, load_scenario
from .app import make_app
from .guard import guarded

_LOOPBACK = "127.0.0.1"
_SECONDS_TO_END = 3


def serve(
    scenario: ScenarioLike, port: int, *, browser: bool, announce: Callable[[str], object]
) -> None:
    """Port 0 is any free one. `announce` is given the address, once it can be opened."""
    scenario, secret = load_scenario(scenario), secrets.token_hex(16)
    with _listener(port) as listener, TemporaryDirectory() as private:
        config = uvicorn.Config(
            guarded(make_app(scenario), secret),
            log_level="warning",
            proxy_headers=False,
            ws_ping_interval=None,  # a tab that sleeps through a ping would lose its server
            timeout_graceful_shutdown=_SECONDS_TO_END,
        )
        address = f"http://{_LOOPBACK}:{listener.getsockname()[1]}/{secret}/"
        try:
            with suppress(KeyboardInterrupt):
                announce(address)
                if browser:  # some browsers do not return until they are closed
                    Thread(target=_open, args=(address, Path(private)), daemon=True).start()
                uvicorn.Server(config).run([listener])
        finally:
            for worker in multiprocessing.active_children():
                worker.join(_SECONDS_TO_END)
                worker.kill()


def _open(address: str, private: Path) -> None:
    """By way of a file, since every user of the machine can read a browser's command line."""
    file = private / "ascertain.html"
    file.write_text(f'<meta http-equiv="refresh" content="0; url={address}">', encoding="utf-8")
    webbrowser.open(file.as_uri())


def _listener(port: int) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, port))
    except OSError as error:
        in_use = error.errno == errno.EADDRINUSE
        cause = "is in use, perhaps by another `ascertain serve`" if in_use else "is not allowed"
        raise InputError(
            f"Port {port} {cause}. Give another with --port, or --port 0 for any free one."
        ) from None
