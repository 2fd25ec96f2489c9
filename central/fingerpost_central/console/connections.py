"""A bound on open connections, such that idle ones cannot keep an operator out."""

import asyncio
from typing import Any

from uvicorn.protocols.http.h11_impl import H11Protocol

MOST = 200


class Connections:
    """When there are too many, the oldest that has not shown the token is closed."""

    def __init__(self) -> None:
        self._strangers: dict[object, asyncio.Transport] = {}  # by peer, the oldest first
        self._trusted: dict[object, asyncio.Transport] = {}

    def trust(self, peer: object) -> None:
        if transport := self._strangers.pop(peer, None) or self._trusted.pop(peer, None):
            self._trusted[peer] = transport

    def protocol(self) -> type[asyncio.Protocol]:
        strangers, trusted = self._strangers, self._trusted

        class Counted(H11Protocol):
            def connection_made(self, transport: Any) -> None:
                super().connection_made(transport)
                strangers[self.client] = transport
                if len(strangers) + len(trusted) > MOST:
                    pool = trusted if len(trusted) > MOST // 2 else strangers
                    pool.pop(next(iter(pool))).abort()

            def connection_lost(self, exc: Exception | None) -> None:
                for pool in (strangers, trusted):
                    pool.pop(self.client, None)
                super().connection_lost(exc)

        return Counted
