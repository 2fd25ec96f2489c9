"""The routes that exist only with emulated traffic."""

from typing import Any

from fastapi import APIRouter, HTTPException, Response
from pydantic import BaseModel, Field

from fingerpost_central.console.backend import Backend, Simulation
from fingerpost_central.console.common import Latest, TheBackend, large

router = APIRouter(prefix="/demo", tags=["demo"])


class Pace(BaseModel):
    speed: float = Field(ge=0.1, le=300, description="Times real time.")
    paused: bool = False


class Question(BaseModel):
    beacon: int
    to: str = Field(max_length=200)


@router.get("")
def picture(backend: TheBackend) -> Response:
    """Each vehicle as its number, its link's place in the network, how far along, and if guided.

    `speed` is null while a headless demo runs flat out. `attached` tells of any real boards.
    """
    return large(_simulation(backend).picture())


@router.put("")
def pace(backend: TheBackend, new: Pace) -> Pace:
    """Pause the traffic, or change its speed."""
    simulation = _simulation(backend)
    simulation.speed, simulation.paused = new.speed, new.paused
    return new


@router.post("/ask")
def ask(backend: TheBackend, snapshot: Latest, question: Question) -> dict[str, Any]:
    """Drive a vehicle unit under a beacon, and give its IR reply and its display."""
    if question.beacon not in snapshot.site.beacons:
        raise HTTPException(404, "No such beacon. /api/v1/network lists them.")
    return _simulation(backend).ask(question.beacon, backend.places.find(question.to))


def _simulation(backend: Backend) -> Simulation:
    if not backend.simulation:
        raise HTTPException(404, "This central runs real boards, so there is no traffic to show.")
    return backend.simulation
