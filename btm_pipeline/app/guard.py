"""Keep other sites away from a server that any page in the user's browser could reach."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
        "img-src 'self' data: blob:; connect-src 'self'; form-action 'self'; "
        "frame-ancestors 'none'; base-uri 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_USUAL_PORT = 80


class Guard:
    """Refuses a request under another host name or from another origin, but for a followed link."""

    def __init__(self, app: ASGIApp, port: int) -> None:
        ending = "" if port == _USUAL_PORT else f":{port}"
        self._app, self._hosts = app, {f"127.0.0.1{ending}", f"localhost{ending}"}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(HEADERS)
            await send(message)

        refusal = PlainTextResponse("This page answers only itself, at 127.0.0.1.", 403)
        is_allowed = self._allows(scope["method"], Headers(scope=scope))
        await (self._app if is_allowed else refusal)(scope, receive, with_headers)

    def _allows(self, method: str, headers: Headers) -> bool:
        own = f"http://{headers.get('host')}"
        if headers.get("host") not in self._hosts or headers.get("origin", own) != own:
            return False
        is_link = method == "GET" and headers.get("sec-fetch-dest") == "document"
        return is_link or headers.get("sec-fetch-site", "none") in ("none", "same-origin")
