"""Who may ask what. It stands in front of everything else that the server does."""

import asyncio
import ipaddress
import secrets
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from fingerpost_central.console.connections import Connections
from fingerpost_central.console.work_zones import reading

MOST_BYTES = 64 * 1024

_LARGER = {"/api/v1/times": 4 << 20, "/api/v1/wzdx": reading.MOST_BYTES}
_STRANGERS_AT_ONCE = 4  # requests without the token, so that they never take every worker
_DATA = ("/api/", "/metrics", "/openapi.json")
_ALWAYS_PRIVATE = ("/api/v1/export", "/api/v1/audit")
_HEADERS = [
    (
        b"content-security-policy",
        b"default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    ),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"no-referrer"),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"cache-control", b"no-cache"),
]


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Guard:
    def __init__(self, app: ASGIApp, token: str, *, public: bool) -> None:
        """`public` is whether the server can be reached from other machines."""
        self.connections = Connections()
        self._strangers = asyncio.Semaphore(_STRANGERS_AT_ONCE)
        self._app = app
        self._token = f"Bearer {token}".encode()
        self._public = public

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", ()), *_HEADERS]
            await send(message)

        if scope["type"] != "http":
            return
        asked = Headers(scope=scope)
        shown = asked.get("authorization", "").encode("latin-1")
        if trusted := secrets.compare_digest(shown, self._token):
            self.connections.trust(scope.get("client"))
        scope.setdefault("state", {})["trusted"] = trusted
        refusal = self._refusal(scope, asked, trusted)
        most = _LARGER.get(scope["path"], MOST_BYTES)
        body = b"" if refusal else await _body(receive, most)
        if body is None:
            refusal = 413, f"A request here has {most:,} bytes at most."
        if refusal:
            headers = {"connection": "close", "www-authenticate": "Bearer"}
            await JSONResponse({"detail": refusal[1]}, refusal[0], headers)(
                scope, receive, send_guarded
            )
            return
        first: list[Message] = [{"type": "http.request", "body": body}]

        async def receive_again() -> Message:
            return first.pop() if first else await receive()

        if trusted:
            await self._app(scope, receive_again, send_guarded)
            return
        # The turn ends when the answer is ready, or a client that never read would keep it.
        answer: list[Message] = []

        async def keep(message: Message) -> None:
            answer.append(message)

        async with self._strangers:
            await self._app(scope, receive_again, keep)
        for message in answer:
            await send_guarded(message)

    def _refusal(self, scope: Scope, headers: Headers, trusted: bool) -> tuple[int, str] | None:
        host, path = headers.get("host", ""), scope["path"]
        if headers.get("origin", f"//{host}").partition("//")[2] != host:
            return 403, "Pages of other sites may not use this one."
        if trusted:
            return None
        # A page elsewhere can point its own name at this machine, so the name must be ours too.
        try:
            local = not self._public and is_loopback(urlsplit(f"//{host}").hostname or "")
        except ValueError:
            local = False
        local = local and "x-forwarded-for" not in headers and "forwarded" not in headers
        reads = scope["method"] in ("GET", "HEAD") and not path.startswith(_ALWAYS_PRIVATE)
        if reads and (local or not path.startswith(_DATA)):
            return None
        return 401, "This needs the site's token. Open the printed link, or send it as a Bearer."


async def _body(receive: Receive, most: int) -> bytes | None:
    body = bytearray()
    while len(body) <= most:
        message = await receive()
        body += message.get("body", b"")
        if not message.get("more_body"):
            break
    return bytes(body) if len(body) <= most else None
