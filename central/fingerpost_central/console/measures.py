"""The route for a signal's performance measures."""

from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query

from fingerpost_central.console.common import Latest, TheBackend
from fingerpost_central.console.requests import Time, seconds_of
from fingerpost_central.signals.layout import Layout
from fingerpost_central.signals.measures import detectors_of, measure
from fingerpost_central.store.events import read_events
from fingerpost_protocol.junction import ARROW

router = APIRouter(tags=["signals"])


@router.get("/boards/{board}/measures")
def measures(
    backend: TheBackend,
    snapshot: Latest,
    board: int,
    duration_s: Annotated[float, Query(ge=60, le=86_400)] = 3600,
    until: Annotated[Time | None, Query(description="By default, now.")] = None,
) -> dict[str, Any]:
    """From a signal's event log: each phase's cycles, arrivals, reasons and split failures."""
    if not (layout := snapshot.layouts.get(board)):
        raise HTTPException(404, "No such signal board. /api/v1/boards lists them.")
    end = backend.clock() if until is None else seconds_of(until, snapshot.site.zone)
    with backend.database() as database:
        log = read_events(database, board, end - duration_s, end)
    phases = [
        phase._asdict()
        | {
            "cycles": [cycle._asdict() for cycle in phase.cycles],
            "split_failures": sum(cycle.split_failure for cycle in phase.cycles),
            "links": [backend.network.links.ids[at] for at in _links(layout, phase.phase - 1)],
            "arrow": layout.junction.kinds[phase.phase - 1 : phase.phase] == [ARROW],
        }
        for phase in measure(detectors_of(layout.junction), log)
    ]
    logging = snapshot.site.signals[board].events
    return {"logging": logging, "start": end - duration_s, "end": end, "phases": phases}


def _links(layout: Layout, group: int) -> list[int]:
    lanes = zip(layout.lanes, layout.junction.lanes, strict=False)
    return list(dict.fromkeys(lane.link for lane, groups in lanes if groups >> group & 1))
