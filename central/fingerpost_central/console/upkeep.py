"""The routes about alarms, past and present."""

from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Path, Query

from fingerpost_central.console.common import Client, TheBackend
from fingerpost_central.store import alarms

router = APIRouter(tags=["alarms"])


@router.get("/alarms")
def history(
    backend: TheBackend, most: Annotated[int, Query(ge=1, le=10_000)] = 200
) -> list[dict[str, Any]]:
    """Those that are open, and then the latest: when each was raised, acknowledged and cleared."""
    with backend.database() as database:
        return alarms.read_history(database, most)


@router.post("/alarms/{alarm}/acknowledge", status_code=204)
def acknowledge(
    backend: TheBackend, client: Client, alarm: Annotated[int, Path(ge=0, lt=2**62)]
) -> None:
    """Say that someone has seen it. It stays open until its cause has gone."""
    with backend.change(client, "acknowledge", {"alarm": alarm}) as database:
        if not alarms.acknowledge(database, alarm, backend.clock()):
            raise HTTPException(404, "No such alarm. /api/v1/alarms lists them.")
