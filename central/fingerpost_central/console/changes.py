"""The routes that change something. Each change is stored, with its audit entry, before it acts."""

import math
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, HTTPException, Path, Query
from pydantic import Field

from fingerpost_central.console.backend import Backend
from fingerpost_central.console.common import Client, Latest, TheBackend
from fingerpost_central.console.requests import DAYS, Change, NewClosure, NewNotice, Strict
from fingerpost_central.control.holding import holding
from fingerpost_central.model.errors import InputError
from fingerpost_central.model.notices import MOST_NOTICES, Notice, OutsideTime, occurrences
from fingerpost_central.network.streets import stretch_name
from fingerpost_central.routing.diversions import cut_off, diversions
from fingerpost_central.routing.trees import TravelTimes
from fingerpost_central.store import orders

router = APIRouter(tags=["changes"])

_Number = Annotated[int, Path(ge=0, lt=2**62)]
_NO_SUCH = "No such notice is in force. /api/v1/notices lists them."


class NewTimes(Strict):
    seconds: dict[str, Annotated[float, Field(gt=0, le=86_400)]] = Field(description="By link id.")
    duration_s: float = Field(600, ge=1, le=86_400)


@router.get("/notices")
def notices(backend: TheBackend) -> list[dict[str, Any]]:
    """The messages and closures that are in force or to come, each with its `state`."""
    with backend.database() as database:
        found = orders.read_notices(database, backend.clock())
    return [_described(backend, number, notice) for number, notice in found.items()]


@router.post("/notices", status_code=201)
def post_notice(backend: TheBackend, client: Client, new: NewNotice) -> dict[str, Any]:
    """Send a message to the drivers on some links, and within `reach_m` before them."""
    if (new.kind == "speed_limit") != bool(new.speed_kmh):
        raise InputError("Give speed_kmh with a speed_limit, and with nothing else.")
    notice = _notice(backend, new, new.kind, new.speed_kmh)
    with backend.change(client, "post", new.model_dump()) as database:
        if len(orders.read_notices(database, backend.clock())) >= MOST_NOTICES:
            raise InputError(f"There are {MOST_NOTICES} notices already. End some first.")
        return _described(backend, orders.add_notice(database, notice), notice)


@router.post("/closures", status_code=201)
def post_closure(backend: TheBackend, client: Client, new: NewClosure) -> dict[str, Any]:
    """Close links or a street. It is a notice of the kind `closure`, and is changed like one."""
    given = new.model_dump(exclude_unset=True)
    return post_notice(backend, client, NewNotice(kind="closure", **given))


@router.post("/closures/preview")
def preview(backend: TheBackend, new: NewClosure, instead_of: int = 0) -> dict[str, Any]:
    """What that closure would do, beside the others at its start. It changes nothing."""
    network, notice = backend.network, _notice(backend, new, "closure")
    first = occurrences([notice], backend.clock(), math.inf)[0]
    with backend.database() as database:
        stored = orders.read_notices(database, backend.clock())
    stored.pop(instead_of, None)
    others = occurrences(stored.values(), max(first.start, backend.clock()), first.end - 1)
    link_s = network.links.free_s.copy()
    link_s[[link for other in others if other.kind == "closure" for link in other.links]] = np.inf
    times, ids = TravelTimes(link_s, network.turns.delay_s), network.links.ids
    lost = cut_off(network, times, notice.links).tolist()
    return {
        "where": stretch_name(network, notice.links),
        "links": [ids[link] for link in notice.links],
        "diversions": [
            {"links": [ids[link] for link in way.links], "extra_s": round(way.extra_s)}
            for way in diversions(network, times, notice.links)
        ],
        "cut_off": [ids[link] for link in lost],
    }


@router.patch("/notices/{notice}")
def change_notice(
    backend: TheBackend, snapshot: Latest, client: Client, notice: _Number, change: Change
) -> dict[str, Any]:
    """Edit or extend a message or a closure."""
    what, now = {"notice": notice, **change.model_dump(exclude_unset=True)}, backend.clock()
    with backend.change(client, "edit", what) as database:
        if not (old := orders.read_notices(database, now).get(notice)):
            raise HTTPException(404, _NO_SUCH)
        new = change.applied(old, backend, snapshot.site.zone, now)
        orders.change_notice(database, notice, new)
    return _described(backend, notice, new)


@router.delete("/notices/{notice}", status_code=204)
def end_notice(backend: TheBackend, client: Client, notice: _Number) -> None:
    """End a message, or reopen a road."""
    with backend.change(client, "end", {"notice": notice}) as database:
        if not orders.end_notice(database, notice, backend.clock()):
            raise HTTPException(404, _NO_SUCH)


@router.post("/times")
def post_times(backend: TheBackend, client: Client, new: NewTimes) -> dict[str, int]:
    """Feed in link times from another source. Uplinks, where there are any, still correct them."""
    end = backend.clock() + new.duration_s
    times = [OutsideTime(backend.link(link), seconds, end) for link, seconds in new.seconds.items()]
    with backend.change(client, "times", {"links": len(times), "until": end}) as database:
        orders.set_outside_times(database, times)
    return {"links": len(times)}


@router.get("/audit")
def audit(
    backend: TheBackend, most: Annotated[int, Query(ge=1, le=10_000)] = 100
) -> list[dict[str, Any]]:
    """Every change, the latest first. It always needs the token."""
    with backend.database() as database:
        return orders.read_audit(database, most)


def _notice(backend: Backend, new: NewClosure, kind: str, value: int = 0) -> Notice:
    notice = Notice(kind, new.place(backend), 0, 0, new.text, value, new.reach_m)
    return new.timed(notice, backend.controller.snapshot.site.zone, backend.clock())


def _described(backend: Backend, number: int, notice: Notice) -> dict[str, Any]:
    now, repeat = backend.clock(), notice.repeat
    coming = occurrences([notice], now, max(now, notice.start) + 8 * 86_400) or [notice]
    return {
        "id": number,
        "kind": notice.kind,
        "where": stretch_name(backend.network, notice.links),
        "links": [backend.network.links.ids[link] for link in notice.links],
        "start": notice.start,
        "end": notice.end,
        "text": notice.text,
        "speed_kmh": notice.value,
        "reach_m": notice.reach_m,
        "repeat": repeat
        and {"days": [DAYS[day] for day in repeat.days], "duration_s": repeat.duration_s},
        "next": {"start": coming[0].start, "end": coming[0].end},
        **holding(backend.controller.snapshot, coming[0], now)._asdict(),
    }
