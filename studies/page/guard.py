"""Keep out other sites and the machine's other users, who can all reach the loopback address."""

import re
from secrets import compare_digest

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:[0-9]+)?")  # a tunnel may change the port
_POLICY = (
    "default-src 'self'; img-src data:; style-src 'self' 'unsafe-inline'; connect-src 'self' "
    "ws://{host}; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_REFUSAL = "Open the whole address that `ascertain serve` printed. It changes at every start."


def guarded(app: ASGIApp, secret: str) -> ASGIApp:
    """Serve `app` under /SECRET/ alone, refuse a foreign Host or Origin, and tell the browser to
    load nothing from elsewhere.

    The secret is in the path, since a cookie would go to every other port of this host too.
    """
    root = f"/{secret}/"

    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await app(scope, receive, send)
        headers, path = Headers(scope=scope), scope["path"]
        host = ",".join(headers.getlist("host")).lower()
        foreign = not _OWN_HOST.fullmatch(host) or {*headers.getlist("origin")} - {f"http://{host}"}
        if foreign or not compare_digest(path[: len(root)].encode(), root.encode()):
            refusal = PlainTextResponse(_REFUSAL, 403)
            is_http = scope["type"] == "http"
            return await (refusal if is_http else WebSocketClose(1008))(scope, receive, send)

        async def with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                sent = MutableHeaders(scope=message)
                sent["Content-Security-Policy"] = _POLICY.format(host=host)
                sent["Cache-Control"] = "no-store"  # the document may hold a closed scenario
            await send(message)

        return await app({**scope, "path": f"/{path.removeprefix(root)}"}, receive, with_policy)

    return guard
