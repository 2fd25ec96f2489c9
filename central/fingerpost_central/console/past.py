"""The routes about a day that has been, or today so far. They give totals, and nobody's trip."""

from datetime import date, datetime, time, timedelta
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response

from fingerpost_central.console.common import Latest, TheBackend, large, numbers
from fingerpost_central.forecast.history import local_clock
from fingerpost_central.model.errors import InputError
from fingerpost_central.model.notices import occurrences
from fingerpost_central.network.streets import stretch_name
from fingerpost_central.store import alarms, orders
from fingerpost_central.store import day as stored
from fingerpost_central.store.history import read_steps

router = APIRouter(tags=["history"])

_LISTED = 8
_Day = Query(description="By default, yesterday.")


@router.get("/history")
def history(
    backend: TheBackend, snapshot: Latest, day: Annotated[date | None, _Day] = None
) -> dict[str, Any]:
    """A day in the site's time zone. `steps` are the local clocks that have link times."""
    site, network, now = snapshot.site, backend.network, backend.clock()
    day = day or datetime.fromtimestamp(now, site.zone).date() - timedelta(days=1)
    if not 1970 < day.year < 2096:
        raise InputError(f"There are no records of {day}. Choose a day that the site has run.")
    first, last = (datetime.combine(day + timedelta(days=n), time(), site.zone) for n in (0, 1))
    start, end, midnight = first.timestamp(), last.timestamp(), local_clock(first, site.zone)
    with backend.database() as database:
        steps, guidance = stored.steps_of(database, midnight), stored.guidance(database, start, end)
        delays, usual_days = stored.delays(database, midnight, network.links.free_s)
        by_hour, by_beacon = stored.volumes(database, start, end, site.beacons)
        incidents = alarms.incidents(database, start, end)
        notices = occurrences(
            orders.read_notices(database, start).values(), start, min(end - 1, now)
        )

    def named(link: int) -> dict[str, str]:
        return {"link": network.links.ids[link], "where": stretch_name(network, [link])}

    busiest = sorted(by_beacon, key=lambda board: -by_beacon[board])[:_LISTED]
    return {
        "day": day.isoformat(),
        "start": start,
        "end": end,
        "steps": steps,
        "counted_by_hour": by_hour,
        "busiest": [named(site.beacons[b]) | {"vehicles": by_beacon[b]} for b in busiest],
        "delays": [delay._asdict() | named(delay.link) for delay in delays[:_LISTED]],
        "usual_days": usual_days,
        "incidents": [
            named(network.link_index[link]) | {"start": since, "end": until}
            for link, since, until in incidents
            if link in network.link_index
        ],
        "notices": [
            {
                "kind": notice.kind,
                "where": stretch_name(network, notice.links),
                "links": [network.links.ids[link] for link in notice.links],
                "text": notice.text,
                "start": notice.start,
                "end": notice.end,
            }
            for notice in notices
            if notice.start < notice.end
        ],
        **guidance,
    }


@router.get("/history/times")
def times(
    backend: TheBackend,
    clock: Annotated[int, Query(ge=0, le=4e9, description="One of `steps`.")] = 0,
) -> Response:
    """Each link's seconds then, in the network's order. One that was not observed is null."""
    with backend.database() as database:
        steps = read_steps(database, clock, clock + 1)
    seconds = numbers(steps[0][1]) if steps else [None] * len(backend.network.links)
    return large({"clock": clock, "seconds": seconds})
