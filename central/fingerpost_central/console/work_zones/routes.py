"""The routes for WZDx feeds."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request, Response

from fingerpost_central.console.common import Client, Latest, TheBackend, large
from fingerpost_central.console.work_zones.publishing import feed_of
from fingerpost_central.console.work_zones.reading import read_feed
from fingerpost_central.console.work_zones.taking import take_feed
from fingerpost_central.store.orders import read_notices

router = APIRouter(tags=["work zones"])

_A_FEED = {"requestBody": {"content": {"application/json": {"schema": {"type": "object"}}}}}


async def _text(request: Request) -> str:
    return (await request.body()).decode("utf-8-sig", "replace")


@router.get("/wzdx")
def publish(backend: TheBackend, snapshot: Latest) -> Response:
    """The closures that are in force or to come, as a WZDx 4.2 work zone feed."""
    with backend.database() as database:
        notices = read_notices(database, backend.clock())
    return large(feed_of(snapshot.site, notices, backend.clock()))


@router.post("/wzdx", openapi_extra=_A_FEED)
def take(
    backend: TheBackend, client: Client, text: Annotated[str, Depends(_text)]
) -> dict[str, Any]:
    """Take a feed in the place of its publisher's last. Full closures close, and the rest warn."""
    feed = read_feed(text, backend.network, backend.clock())
    what = {"publisher": feed.publisher, "matched": len(feed.notices)}
    with backend.change(client, "wzdx", what) as database:
        return take_feed(database, feed, backend.clock())
