"""Every route of the release takes the same requests, and answers with the same keys."""

import re
import shutil

from tests.release.central import get, running_central, wait_for
from tests.release.old_site import BEACON, DESTINATION, ORIGIN, SIGN, SIGNAL
from tests.release.openapi import narrowings, routes
from tests.release.shapes import lost_keys

# The old site has two notices, so the one that is deleted is the first that is posted here.
REQUESTS = [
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
    ("DELETE", "notices/3", None),
    ("GET", "audit?most=50", None),
    *(("GET", f"export/{table}?since=1", None) for table in ("uplinks", "counts", "times", "od")),
    ("GET", "export/uplinks?format=parquet", None),
    ("GET", "demo", None),
    ("POST", "demo/ask", {"beacon": BEACON, "to": DESTINATION}),
    ("PUT", "demo", {"speed": 2, "paused": False}),
    ("GET", "../../health", None),
    ("GET", "../../metrics", None),
]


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


def visit(codebase, folder):
    """The OpenAPI document, and the response to each of `REQUESTS`."""
    site = folder / "site"
    # An emulation has files of its own. Without the model it would spend seconds fitting one.
    for ending in ("db", "forecast.npz"):
        shutil.copy(site / f"site.{ending}", site / f"site.emulated.{ending}")
    with running_central(codebase, site, "--emulate") as api:
        api.put("demo", json={"speed": 10}).raise_for_status()
        wait_for(lambda: settled(api), "the emulated boards")
        responses = [api.request(method, path, json=body) for method, path, body in REQUESTS]
        return get(api, "../../openapi.json"), responses


def was_requested(method, template, responses):
    pattern = re.sub(r"{\w+}", "[^/]+", template)
    return any(r.request.method == method and re.fullmatch(pattern, r.url.path) for r in responses)


def test_every_route_keeps_its_parameters_and_its_keys(release, today, old_files):
    old_document, old_responses = visit(release, old_files("before"))
    new_document, new_responses = visit(today, old_files("after"))
    before, after = routes(old_document), routes(new_document)
    assert [route for route in before if not was_requested(*route, old_responses)] == []

    losses = [f"{route} has gone" for route in before.keys() - after.keys()]
    for route in before.keys() & after.keys():
        losses += narrowings(before[route], after[route], " ".join(route))
    for (method, path, _), old, new in zip(REQUESTS, old_responses, new_responses, strict=True):
        old.raise_for_status()
        if new.status_code != old.status_code:
            losses.append(f"{method} {path} gives {new.status_code}: {new.text[:200]}")
        else:
            losses += [f"{method} {path}: {key}" for key in lost_keys(contents(old), contents(new))]
    assert losses == []
