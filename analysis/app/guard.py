"""The app answers only to its own page."""

import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"

_HEADERS = {
    "content-security-policy": "default-src 'self'; img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "cache-control": "no-store",
}
_REFUSAL = "cityhaul answers only to its own page. Open the address that `cityhaul app` printed."


class Guard:
    """Passes a request whose path begins with the token, to the app's own host, from no other site's page.

    The host's name keeps out a site that points its own name at this machine.
    """

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app = app
        self._token = token.encode()
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in (HOST, "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        app = self._app if self._is_ours(scope) else PlainTextResponse(_REFUSAL, 403)
        await app(scope, receive, send_with_headers)

    def _is_ours(self, scope: Scope) -> bool:
        headers, token = Headers(scope=scope), scope["raw_path"].lstrip(b"/").partition(b"/")[0]
        own_origin = f"http://{headers.get('host')}"
        # A browser leaves the origin out only when it merely fetches a page or a part of one.
        origin = headers.get("origin", own_origin if scope["method"] == "GET" else None)
        return (
            headers.get("host") in self._hosts and origin == own_origin and secrets.compare_digest(token, self._token)
        )
