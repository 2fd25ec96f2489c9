"""What the API's routes share."""

import json
from typing import Annotated

import numpy as np
from fastapi import Depends, Query, Request, Response
from numpy.typing import ArrayLike

from fingerpost_central.console.desk import Desk


def _desk(request: Request) -> Desk:
    desk: Desk = request.app.state.desk
    return desk


def _client(request: Request) -> str:
    return request.client.host if request.client else ""


TheDesk = Annotated[Desk, Depends(_desk)]
Client = Annotated[str, Depends(_client)]
Ahead = Annotated[float, Query(ge=0, le=10_800, description="Seconds from now.")]


def numbers(values: ArrayLike, decimals: int = 1) -> list[float | None]:
    """JSON has no infinity or NaN, so those are null."""
    array = np.asarray(values, dtype=float)
    return list(np.where(np.isfinite(array), array.round(decimals), np.array(None)).tolist())


def large(document: object) -> Response:
    """For long lists of plain values, which FastAPI would otherwise inspect one by one."""
    return Response(json.dumps(document, separators=(",", ":")), media_type="application/json")
