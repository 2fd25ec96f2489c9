"""Every route of a release takes the same requests, and answers with the same keys."""

import json
import re
import shutil
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from tests.release.central import get, running_central
from tests.release.codebase import FIRST, SECOND
from tests.release.old_site import BEACON, DESTINATION, ORIGIN, SIGN, SIGNAL, ZONE
from tests.release.openapi import narrowings, routes
from tests.release.shapes import lost_keys
from tests.support import wait_until

_FIRST_REQUESTS = [
    ("GET", "network", None),
    ("GET", "times?ahead_s=600", None),
    ("GET", "status", None),
    ("GET", f"route?from={ORIGIN}&to={DESTINATION}&ahead_s=600", None),
    ("GET", f"link?id={ORIGIN}", None),
    ("GET", "junction?id=B2", None),
    ("GET", "boards", None),
    *(("GET", f"boards/{board}", None) for board in (BEACON, SIGNAL, SIGN)),
    ("POST", "notices", {"kind": "warning", "links": [ORIGIN], "text": "Ice", "start": None}),
    ("POST", "closures", {"links": ["E4-F4"], "reach_m": 500, "duration_s": 60}),
    ("POST", "times", {"seconds": {"B2-C2": 90}, "duration_s": 60}),
    ("GET", "notices", None),
    ("DELETE", "notices/2", None),
    ("GET", "audit?most=50", None),
    *(("GET", f"export/{table}?since=1", None) for table in ("uplinks", "counts", "times", "od")),
    ("GET", "export/uplinks?format=parquet", None),
    ("GET", "demo", None),
    ("POST", "demo/ask", {"beacon": BEACON, "to": DESTINATION}),
    ("PUT", "demo", {"speed": 2, "paused": False}),
    ("GET", "../../health", None),
    ("GET", "../../metrics", None),
]
_SECOND_REQUESTS = [
    ("GET", "place?text=Birch Road", None),
    ("GET", f"boards/{SIGNAL}/measures?duration_s=3600", None),
    ("GET", "history?day={recorded}", None),
    ("GET", "history/times?clock=0", None),
    ("GET", "alarms?most=50", None),
    ("POST", "alarms/1/acknowledge", None),
    ("POST", "closures/preview", {"street": "Birch Road", "between": ["D2", "E2"]}),
    ("PATCH", "notices/1", {"extend_s": 60}),
    ("GET", "wzdx", None),
    ("POST", "wzdx", "feed.json"),
    *(("GET", f"export/{table}?since=1", None) for table in ("records", "events", "detectors")),
    # The central starts afresh after each of these, so they come last.
    ("POST", "boards", {"role": "beacon", "place": "E4-F4"}),
    ("PATCH", f"boards/{BEACON}", {"place": "A3-B3"}),
    ("DELETE", f"boards/{SIGN}", None),
]
REQUESTS = {FIRST: _FIRST_REQUESTS, SECOND: _SECOND_REQUESTS}


def contents(response):
    """JSON as it is. A table's columns, and the metrics with their labels, become keys."""
    if not response.content:
        return None
    kind = response.headers.get("content-type", "").partition(";")[0]
    if kind == "text/csv":
        return dict.fromkeys(response.text.splitlines()[0].split(","))
    if kind == "text/plain":
        return dict.fromkeys(re.findall(r"^(\w\S*) ", response.text, re.MULTILINE))
    return response.json() if kind == "application/json" else {kind: None}


def settled(api):
    """Until every board has reported and traffic runs, some keys have nothing in them."""
    beacon, signal, sign = (get(api, f"boards/{board}") for board in (BEACON, SIGNAL, SIGN))
    boards = beacon.get("uplinks") and signal["mode"] and sign["lines"]
    return boards and get(api, "demo")["vehicles"] and all(b["up"] for b in get(api, "boards"))


def filled_in(requests, folder):
    """With the day on which the old site ran, and the contents of a body that names a file."""
    written = datetime.fromtimestamp((folder / "history.csv").stat().st_mtime, ZoneInfo(ZONE))
    for method, path, body in requests:
        sent = json.loads((folder / body).read_text()) if isinstance(body, str) else body
        yield method, path.format(recorded=written.date()), sent


def visit(codebase, folder, requests):
    """The OpenAPI document, and the response to each of `requests`."""
    site = folder / "site"
    # An emulation has files of its own. Without the model it would spend seconds fitting one.
    for ending in ("db", "forecast.npz"):
        shutil.copy(site / f"site.{ending}", site / f"site.emulated.{ending}")
    with running_central(codebase, site, "--emulate") as api:
        api.put("demo", json={"speed": 10}).raise_for_status()
        wait_until(lambda: settled(api), "the emulated boards")
        document, asked = get(api, "../../openapi.json"), filled_in(requests, folder)
        return document, [api.request(method, path, json=body) for method, path, body in asked]


def was_requested(method, template, responses):
    pattern = re.sub(r"{\w+}", "[^/]+", template)
    return any(r.request.method == method and re.fullmatch(pattern, r.url.path) for r in responses)


@pytest.mark.slow
def test_every_route_keeps_its_parameters_and_its_keys(release, today, old_files):
    requests = release.its(REQUESTS)
    old_document, old_responses = visit(release, old_files("before"), requests)
    new_document, new_responses = visit(today, old_files("after"), requests)
    before, after = routes(old_document), routes(new_document)
    assert [route for route in before if not was_requested(*route, old_responses)] == []

    losses = [f"{route} has gone" for route in before.keys() - after.keys()]
    for route in before.keys() & after.keys():
        losses += narrowings(before[route], after[route], " ".join(route))
    for (method, path, _), old, new in zip(requests, old_responses, new_responses, strict=True):
        old.raise_for_status()
        if new.status_code != old.status_code:
            losses.append(f"{method} {path} gives {new.status_code}: {new.text[:200]}")
        else:
            losses += [f"{method} {path}: {key}" for key in lost_keys(contents(old), contents(new))]
    assert losses == []
