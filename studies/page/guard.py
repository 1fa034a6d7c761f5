"""Keep other sites out. Any page in a browser can send requests to the loopback address."""

import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:[0-9]+)?")  # a tunnel may change the port
_POLICY = (
    "default-src 'self'; img-src data:; style-src 'self' 'unsafe-inline'; connect-src 'self' "
    "ws://{host}; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


def guarded(app: ASGIApp) -> ASGIApp:
    """Refuse a foreign Host or Origin, and tell the browser to load nothing from elsewhere."""

    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await app(scope, receive, send)
        headers = Headers(scope=scope)
        host = ",".join(headers.getlist("host")).lower()
        if not _OWN_HOST.fullmatch(host) or {*headers.getlist("origin")} - {f"http://{host}"}:
            refusal = PlainTextResponse("This page answers only at its own address.", 403)
            is_http = scope["type"] == "http"
            return await (refusal if is_http else WebSocketClose(1008))(scope, receive, send)

        async def with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                sent = MutableHeaders(scope=message)
                sent["Content-Security-Policy"] = _POLICY.format(host=host)
                sent["Cache-Control"] = "no-store"  # the document may hold a closed scenario
            await send(message)

        return await app(scope, receive, with_policy)

    return guard
