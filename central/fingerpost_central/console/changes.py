"""The routes that change something. Each change is stored, with its audit entry, before it acts."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Path, Query
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from fingerpost_central.console.backend import Backend
from fingerpost_central.console.common import Client, TheBackend
from fingerpost_central.model.errors import InputError
from fingerpost_central.model.notices import USUAL_REACH_M, Notice, OutsideTime
from fingerpost_central.store import orders
from fingerpost_protocol.advisory import MAX_TEXT_BYTES

router = APIRouter(tags=["changes"])

_YEAR_S = 366 * 86_400
_MOST_NOTICES = 200


def _one_line(text: str) -> str:
    if not text.isprintable() and not text.replace("\u3000", " ").isprintable():
        raise ValueError("write one line of plain text")
    if len(text.encode()) > MAX_TEXT_BYTES:
        raise ValueError(f"a vehicle unit takes {MAX_TEXT_BYTES} bytes of UTF-8 at most")
    return text


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class NewClosure(_Strict):
    links: list[str] = Field(min_length=1, max_length=1000, description="Their ids.")
    text: Annotated[str, AfterValidator(_one_line)] = ""
    reach_m: float = Field(USUAL_REACH_M, ge=0, le=100_000, description="How far before them.")
    start: float | None = Field(None, ge=0, le=4e9, description="Unix time. By default, now.")
    duration_s: float = Field(3600, ge=1, le=_YEAR_S)


class NewNotice(NewClosure):
    kind: Literal["notice", "speed_limit", "warning", "incident", "closure"]
    speed_kmh: int = Field(0, ge=0, le=200)


class NewTimes(_Strict):
    seconds: dict[str, Annotated[float, Field(gt=0, le=86_400)]] = Field(description="By link id.")
    duration_s: float = Field(600, ge=1, le=86_400)


@router.get("/notices")
def notices(backend: TheBackend) -> list[dict[str, Any]]:
    """The messages and closures that are in force or to come."""
    with backend.database() as database:
        found = orders.read_notices(database, backend.clock())
    return [_described(backend, number, notice) for number, notice in found.items()]


@router.post("/notices", status_code=201)
def post_notice(backend: TheBackend, client: Client, new: NewNotice) -> dict[str, Any]:
    """Send a message to the drivers on some links, and within `reach_m` before them."""
    now, roads = backend.clock(), map(backend.network.with_copies, map(backend.link, new.links))
    links = tuple(dict.fromkeys(link for road in roads for link in road))
    start = now if new.start is None else new.start
    if (new.kind == "speed_limit") != bool(new.speed_kmh):
        raise InputError("Give speed_kmh with a speed_limit, and with nothing else.")
    if start + new.duration_s <= now:
        raise InputError(
            "That period is over already. Give start in Unix seconds, or leave it out."
        )
    notice = Notice(
        new.kind, links, start, start + new.duration_s, new.text, new.speed_kmh, new.reach_m
    )
    with backend.change(client, "post", new.model_dump()) as database:
        if len(orders.read_notices(database, now)) >= _MOST_NOTICES:
            raise InputError(f"There are {_MOST_NOTICES} notices already. End some first.")
        return _described(backend, orders.add_notice(database, notice), notice)


@router.post("/closures", status_code=201)
def post_closure(backend: TheBackend, client: Client, new: NewClosure) -> dict[str, Any]:
    """Close links. It is a notice of the kind `closure`, and is ended like one."""
    return post_notice(backend, client, NewNotice(kind="closure", **new.model_dump()))


@router.delete("/notices/{notice}", status_code=204)
def end_notice(
    backend: TheBackend, client: Client, notice: Annotated[int, Path(ge=0, lt=2**62)]
) -> None:
    """End a message, or reopen a road."""
    with backend.change(client, "end", {"notice": notice}) as database:
        if not orders.end_notice(database, notice, backend.clock()):
            raise HTTPException(404, "No such notice is in force. /api/v1/notices lists them.")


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


def _described(backend: Backend, number: int, notice: Notice) -> dict[str, Any]:
    fields = notice._asdict() | {
        "links": [backend.network.links.ids[link] for link in notice.links]
    }
    return {"id": number, "speed_kmh": fields.pop("value"), **fields}
