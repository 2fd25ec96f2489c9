"""The web server, in a thread."""

import contextlib
import errno
import mimetypes
import socket
import sqlite3
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import uvicorn
from fastapi import Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer
from fastapi.staticfiles import StaticFiles

from fingerpost_central.console import changes, demo, details, exports, metrics, overview
from fingerpost_central.console.backend import Backend
from fingerpost_central.console.guard import Guard, is_loopback
from fingerpost_central.model.errors import InputError

USUAL_PORT = 8765

_MOST_CONNECTIONS = 200


class Listener(NamedTuple):
    """A port that is listening already, so that one in use is reported before any work."""

    socket: socket.socket
    token: str

    @classmethod
    def open(cls, host: str, port: int | None, token: str) -> "Listener":
        """With no `port`, the usual one or else any that is free."""
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            address = (host, USUAL_PORT if port is None else port)
            return cls(socket.create_server(address, family=family), token)
        except OSError as error:
            if port is None and error.errno == errno.EADDRINUSE:
                return cls.open(host, 0, token)
            raise InputError(
                f"{host}, port {port}: {error.strerror}. Choose another --host or --port."
            ) from None

    @property
    def link(self) -> str:
        """The token comes after the #, which a browser sends to no server."""
        host, port = self.socket.getsockname()[:2]
        host = socket.gethostname() if host in ("0.0.0.0", "::") else host
        return f"http://{f'[{host}]' if ':' in host else host}:{port}/#token={self.token}"


def make_app(backend: Backend, token: str, *, public: bool) -> Guard:
    app = FastAPI(title="Fingerpost", version="1", docs_url=None, redoc_url=None)
    app.state.backend = backend
    described = [Depends(HTTPBearer(auto_error=False))]  # for the schema: `Guard` does the checking
    for module in (overview, details, changes, exports, demo):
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

    @app.exception_handler(sqlite3.OperationalError)
    def no_database(_: Request, error: Exception) -> JSONResponse:
        return JSONResponse({"detail": f"Nothing was changed: {error}. Try again."}, 503)

    return Guard(app, token, public=public)


@contextlib.contextmanager
def serving(backend: Backend, listener: Listener) -> Iterator[None]:
    public = not is_loopback(listener.socket.getsockname()[0])
    config = uvicorn.Config(
        make_app(backend, listener.token, public=public),
        log_config=None,
        log_level="error",
        lifespan="off",
        ws="none",
        proxy_headers=False,
        limit_concurrency=_MOST_CONNECTIONS,
        timeout_graceful_shutdown=1,
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(
        target=server.run, args=([listener.socket],), name="console", daemon=True
    )
    thread.start()
    try:
        yield
    finally:
        server.should_exit = True
        thread.join(2)
