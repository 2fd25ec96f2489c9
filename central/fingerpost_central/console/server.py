"""The web server, in a thread."""

import contextlib
import errno
import mimetypes
import socket
import sqlite3
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import uvicorn
from fastapi import Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer
from fastapi.staticfiles import StaticFiles

from fingerpost_central.console import (
    changes,
    demo,
    details,
    exports,
    measures,
    metrics,
    overview,
    past,
    placing,
    upkeep,
)
from fingerpost_central.console.backend import Backend
from fingerpost_central.console.guard import Guard, is_loopback
from fingerpost_central.console.work_zones import routes as work_zones
from fingerpost_central.model.alarm import Alarm
from fingerpost_central.model.errors import InputError

USUAL_PORT = 8765

_BACKLOG = 128
_BIND_EVERY_S = 2.0


class Listener:
    """A port that is listening already, so that one in use is reported before any work."""

    def __init__(self, host: str, port: int | None, token: str, *, patient: bool = False) -> None:
        """With no `port`, the usual one or else any that is free.

        If it is `patient`, an address that the machine does not have yet is waited for.
        """
        self.token = token
        self.socket: socket.socket | None = None
        self._address = (host, USUAL_PORT if port is None else port)
        self._alarms: dict[str, Alarm] = {}
        if (error := self.bind()) and port is None and error.errno == errno.EADDRINUSE:
            self._address = (host, 0)
            error = self.bind()
        if error and not (patient and error.errno in (errno.EADDRNOTAVAIL, socket.EAI_AGAIN)):
            raise InputError(
                f"{host}, port {port}: {error.strerror}. Choose another --host or --port."
            )

    def bind(self) -> OSError | None:
        host = self._address[0]
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self.socket = socket.create_server(self._address, family=family)
        except OSError as error:
            cure = "Check the machine's network, and --host. It is tried again until it works."
            self.complain("address", f"It cannot listen at {host}.", cure)
            return error
        self._alarms.pop("address", None)
        return None

    def complain(self, about: str, cause: str, cure: str) -> None:
        self._alarms[about] = Alarm("console", "the console", cause, cure)

    @property
    def alarms(self) -> list[Alarm]:
        return list(self._alarms.values())

    @property
    def link(self) -> str:
        """The token comes after the #, which a browser sends to no server."""
        host, port = self.socket.getsockname()[:2] if self.socket else self._address
        host = socket.gethostname() if host in ("0.0.0.0", "::") else host
        return f"http://{f'[{host}]' if ':' in host else host}:{port}/#token={self.token}"


def make_app(backend: Backend, token: str, *, public: bool) -> Guard:
    app = FastAPI(title="Fingerpost", version="1", docs_url=None, redoc_url=None)
    app.state.backend = backend
    described = [Depends(HTTPBearer(auto_error=False))]  # for the schema: `Guard` does the checking
    for module in (
        overview,
        details,
        measures,
        changes,
        placing,
        past,
        upkeep,
        work_zones,
        exports,
        demo,
    ):
        app.include_router(module.router, prefix="/api/v1", dependencies=described)
    app.include_router(metrics.router)
    mimetypes.add_type("text/javascript", ".js")  # Windows' registry may call it plain text
    app.mount("/", StaticFiles(directory=Path(__file__).with_name("page"), html=True))

    @app.exception_handler(InputError)
    def bad_input(_: Request, error: InputError) -> JSONResponse:
        return JSONResponse({"detail": str(error).encode(errors="replace").decode()}, 400)

    @app.exception_handler(RequestValidationError)
    def bad_request(_: Request, error: RequestValidationError) -> JSONResponse:
        first = error.errors()[0]
        words = f"{'.'.join(map(str, first['loc']))[:100]}: {first['msg']}."
        return JSONResponse({"detail": words.encode(errors="replace").decode()}, 422)

    @app.exception_handler(sqlite3.DatabaseError)
    def no_database(_: Request, error: Exception) -> JSONResponse:
        return JSONResponse({"detail": f"Nothing was changed: {error}. Try again."}, 503)

    return Guard(app, token, public=public)


@contextlib.contextmanager
def serving(backend: Backend, listener: Listener) -> Iterator[None]:
    public = not (listener.socket and is_loopback(listener.socket.getsockname()[0]))
    app = make_app(backend, listener.token, public=public)
    config = uvicorn.Config(
        app,
        http=app.connections.protocol(),
        backlog=_BACKLOG,
        log_config=None,
        log_level="error",
        lifespan="off",
        ws="none",
        proxy_headers=False,
        timeout_graceful_shutdown=1,
    )
    server = uvicorn.Server(config)

    def run() -> None:
        while not listener.socket:
            time.sleep(_BIND_EVERY_S)
            listener.bind()
        server.run([listener.socket])

    thread = threading.Thread(target=run, name="console", daemon=True)
    thread.start()
    try:
        yield
    finally:
        server.should_exit = True
        thread.join(2)
