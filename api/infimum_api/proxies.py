"""ASGI middleware for what stands between a user and the API: proxies, probes and browsers."""

from starlette.datastructures import URL, Headers
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_PROBED = ("/", "/healthz", "/readyz", "/metrics")


def _route_path(scope: Scope) -> str:
    return str(scope["path"].removeprefix(scope.get("root_path", "")))


class UnderPrefix:
    """Serves under a path, whether or not the proxy strips that."""

    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self._app, self._prefix = app, prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            path, prefix = scope["path"], self._prefix
            if path == prefix:  # the page's links are relative
                place = URL(f"{prefix}/").replace(query=scope["query_string"].decode("latin-1"))
                return await RedirectResponse(place)(scope, receive, send)
            whole = path if path.startswith(f"{prefix}/") else prefix + path
            scope = {**scope, "path": whole, "root_path": prefix}
        await self._app(scope, receive, send)


class HeadAsGet:
    """For load balancers. The server leaves out the body, since it still sees HEAD."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") == "HEAD" and _route_path(scope) in _PROBED:
            scope = {**scope, "method": "GET"}
        await self._app(scope, receive, send)


class KeepEventSourcesTrying:
    """A browser's `EventSource` comes back after an empty stream, but never after an error."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_stream = scope["type"] == "http" and scope["path"].endswith("/events")
        if not is_stream or Headers(scope=scope).get("accept") != "text/event-stream":
            return await self._app(scope, receive, send)
        is_replaced = False

        async def send_or_replace(message: Message) -> None:
            nonlocal is_replaced
            if message["type"] == "http.response.start" and message["status"] in (429, 503):
                is_replaced = True
                seconds = int(Headers(raw=message["headers"]).get("retry-after", 2))
                stream = f": status {message['status']}\nretry: {1000 * seconds}\n\n"
                headers = {"Cache-Control": "no-cache"}
                await Response(stream, 200, headers, "text/event-stream")(scope, receive, send)
            elif not is_replaced:
                await send(message)

        await self._app(scope, receive, send_or_replace)
