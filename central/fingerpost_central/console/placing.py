"""The routes that add, move and remove boards. The central takes each change up within seconds."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException
from pydantic import Field

from fingerpost_central.console.backend import Backend
from fingerpost_central.console.common import Client, TheBackend
from fingerpost_central.console.requests import Strict
from fingerpost_central.editing.placing import Placed, Placing

router = APIRouter(tags=["boards"])

_Place = Annotated[str, Field(min_length=1, max_length=200)]
_WHERE = "A link, a street, 'STREET & STREET' or coordinates. For a signal, also a junction's id."


class Move(Strict):
    place: _Place | None = Field(None, description=_WHERE)
    destinations: list[_Place] = Field([], max_length=2, description="A sign's.")


class BoardChange(Move):
    events: bool | None = Field(None, description="Whether a signal logs them. Give it alone.")


class NewBoard(Move):
    role: Literal["beacon", "sign", "signal"]
    place: _Place = Field(description=_WHERE)
    line: _Place | None = Field(None, description="By default, the nearest that has room.")


@router.post("/boards", status_code=201)
def add(backend: TheBackend, client: Client, new: NewBoard) -> dict[str, Any]:
    """Add a board to the site file. `flash` is the command that makes a real board that one."""
    what = new.model_dump(exclude_defaults=True)
    return _change(
        backend,
        client,
        "add",
        what,
        lambda p: p.add(new.role, new.place, new.destinations, new.line),
    )


@router.patch("/boards/{board}")
def move(backend: TheBackend, client: Client, board: int, to: BoardChange) -> dict[str, Any]:
    """Move a board, or give a sign other destinations, or switch a signal's event log."""
    what, wanted = to.model_dump(exclude_defaults=True), to.events
    if len(what) > 1 and wanted is not None:
        raise HTTPException(400, "Give `events` in a request of its own.")
    if wanted is not None:
        return _change(backend, client, "change", what, lambda p: p.log_events(board, wanted))
    return _change(
        backend, client, "move", what, lambda p: p.move(board, to.place, to.destinations)
    )


@router.delete("/boards/{board}")
def remove(backend: TheBackend, client: Client, board: int) -> dict[str, Any]:
    """Take a board out of the site file. Its records stay."""
    return _change(backend, client, "remove", {}, lambda placing: placing.remove(board))


def _change(
    backend: Backend,
    client: str,
    action: str,
    what: dict[str, Any],
    work: Callable[[Placing], Placed],
) -> dict[str, Any]:
    if not backend.files:
        raise HTTPException(409, "The demo has no site file. Make a site with `fingerpost init`.")
    with backend.change(client, f"{action} board", what) as database:
        database.execute("BEGIN IMMEDIATE")  # so that the file is changed only if that is audited
        placed = work(Placing(backend.files))
        what["board"] = placed.name
    return placed._asdict()
