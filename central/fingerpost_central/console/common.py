"""What the API's routes share."""

import json
from typing import Annotated

import numpy as np
from fastapi import Depends, Query, Request, Response
from numpy.typing import ArrayLike

from fingerpost_central.console.backend import Backend
from fingerpost_central.control.snapshot import Snapshot


def _backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


def _snapshot(request: Request) -> Snapshot:
    return _backend(request).controller.snapshot


def _client(request: Request) -> str:
    return request.client.host if request.client else ""


def _trusted(request: Request) -> bool:
    return bool(request.state.trusted)


HasToken = Annotated[bool, Depends(_trusted)]
TheBackend = Annotated[Backend, Depends(_backend)]
Latest = Annotated[Snapshot, Depends(_snapshot)]  # one for the whole of a request
Client = Annotated[str, Depends(_client)]
Ahead = Annotated[float, Query(ge=0, le=10_800, description="Seconds from now.")]


def numbers(values: ArrayLike, decimals: int = 1) -> list[float | None]:
    """JSON has no infinity or NaN, so those are null."""
    array = np.asarray(values, dtype=float)
    return list(np.where(np.isfinite(array), array.round(decimals), np.array(None)).tolist())


def large(document: object) -> Response:
    """For long lists of plain values, which FastAPI would otherwise inspect one by one."""
    return Response(json.dumps(document, separators=(",", ":")), media_type="application/json")
