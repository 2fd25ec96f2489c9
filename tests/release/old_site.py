"""A small site that a release has made, run and backed up, and the files of a small study."""

import gzip
import json
import random
import shutil
from datetime import datetime, timedelta
from itertools import pairwise, product
from zoneinfo import ZoneInfo

import tomlkit

from tests.release.central import get, running_central
from tests.release.codebase import FIRST, SCRIPTS, SECOND
from tests.support import wait_until

# These three are on the first line, which alone has a port.
BEACON, SIGNAL, SIGN = 1, 7, 8
ORIGIN, DESTINATION = "A2-B2", "F2-G2"
ZONE = "Europe/Copenhagen"
PREDICT = "forecast predict history.csv --unit s --model site/site.forecast.npz"
TABLES = {FIRST: ["uplinks", "counts", "times"], SECOND: ["events", "detectors"]}

_BEACON_LINKS = (ORIGIN, "B2-C2", "C2-D2", "B2-B3", "B2-B1", "D2-E2")
# Each differs from its default, so that a setting which is no longer read can be noticed.
_SETTINGS = {"region": 7, "cycle_s": 30, "table_lifetime_s": 900, "keep_days": 45, "revoked": [9]}
_FLASH_OPTIONS = {
    "beacon": f"--beacon {BEACON}",
    "signal": f"--signal {SIGNAL} --lamps 7,8,9",
    "sign": f"--sign {SIGN}",
    "vehicle": f"--role vehicle --to {DESTINATION}",
}
_PICO_SETTINGS = "--pin led=15 --pin line_direction=none --detectors 11,12 --ir-baud 2400"
_DAY_S = 86_400
_NIGHTS = {"start": "2040-01-09T22:00", "repeat": {"days": ["mon", "wed"], "until": "2040-02-01"}}
_CHANGES = {
    FIRST: [
        ("closures", {"links": ["C2-D2"], "text": "Brückenbau", "reach_m": 2000}),
        ("notices", {"kind": "speed_limit", "links": [ORIGIN], "speed_kmh": 30}),
        ("times", {"seconds": {"E4-F4": 400}}),
    ],
    SECOND: [("closures", {"links": ["E6-F6"], **_NIGHTS})],
}
_ANSWERS = {FIRST: ["network", "notices", "audit"], SECOND: ["alarms"]}
_OF_THE_MOMENT = ("state", "beacons", "held_by")  # of a notice: these are not stored
_STUDY_FILES = [
    "calibrate study/town.osm --counts study/road-counts.csv --hours 08:00-08:05"
    " --output study/demand.rou.xml",
    "fit-choice study/town.osm study/demand.rou.xml --output study/weights.toml",
]


def write_old_site(release, folder):
    """Leaves site/, site.zip, history.csv, export/ and a folder for each flashed board.

    What the API said is in answers.json, and what the model predicted is in predicted.json.
    From the second release on, there are also study/ and feed.json.
    """
    site, second = folder / "site", release.since(SECOND)
    first_lines = [f"init town site --beacons 6 --signals --country DK --timezone {ZONE}"]
    if second:
        shutil.copytree(release.root / "examples/study", folder / "study")
        first_lines += ["network convert study/town.osm study/town.json.gz", *_STUDY_FILES]
    release.results(folder, *first_lines)
    _lay_out(site, {"events": True} if second else {})
    if second:
        _place_on_earth(site / "site.network.json.gz", folder / "study/town.json.gz")
    release.python(SCRIPTS / "record_traffic.py", site)
    _write_history(folder / "history.csv")
    (imported,) = release.results(folder, "forecast import site history.csv --unit s")
    assert imported["fitted"]
    with running_central(release, site) as api:
        for path, body in release.its(_CHANGES):
            api.post(path, json=body | {"duration_s": _DAY_S}).raise_for_status()
        wait_until(lambda: get(api, "status")["alarms"], "an alarm about the unplugged line")
        if second:
            _use_feed_and_alarms(api, folder / "feed.json")
        answers = {path: get(api, path) for path in release.its(_ANSWERS)}
    for notice, key in product(answers["notices"], _OF_THE_MOMENT):
        notice.pop(key, None)
    (folder / "answers.json").write_text(json.dumps(answers))
    predicted, *_ = release.results(
        folder,
        PREDICT,
        "backup site site.zip",
        export_line(release, "site", "export"),
        f"flash site --beacon {BEACON} {_PICO_SETTINGS} --output pico",
        *(flash_line("site", role, role) for role in _FLASH_OPTIONS),
    )
    (folder / "predicted.json").write_text(json.dumps(predicted))


def export_line(release, site, output):
    return f"export {site} --tables {','.join(release.its(TABLES))} --output {output}"


def flash_line(site, role, output):
    return f"flash {site} {_FLASH_OPTIONS[role]} --board unix --output {output}"


def edit_site(site, port, **settings):
    """Put the first line on `port`, and change settings, as an operator would."""
    document = tomlkit.parse((site / "site.toml").read_text())
    document["lines"][0]["port"] = str(port)
    document.update(settings)
    (site / "site.toml").write_text(tomlkit.dumps(document))


def _lay_out(site, more_of_signal):
    """Neighbouring beacons give turning flows. The sign takes a spare signal's id and key."""
    document = tomlkit.parse((site / "site.toml").read_text()).unwrap()
    beacons = [{"id": n, "link": link} for n, link in enumerate(_BEACON_LINKS, BEACON)]
    first = document["lines"][0] | {
        "beacons": beacons[:1],
        "signals": [{"id": SIGNAL, "signal": "B2", "crossing_m": 8.0} | more_of_signal],
        "signs": [{"id": SIGN, "link": ORIGIN, "destinations": [DESTINATION]}],
    }
    document["lines"] = [first, {"name": "others", "beacons": beacons[1:]}]
    (site / "site.toml").write_text(tomlkit.dumps(document))
    edit_site(site, site / "unplugged", **_SETTINGS)


def _place_on_earth(network, other):
    """Where the `other` network is. The built-in town is nowhere, and so can have no feeds."""
    ours, theirs = (json.loads(gzip.decompress(path.read_bytes())) for path in (network, other))
    text = json.dumps(ours | {"frame": theirs["frame"]}, separators=(",", ":"))
    network.write_bytes(gzip.compress(text.encode()))


def _use_feed_and_alarms(api, path):
    """Take another publisher's feed, which is kept at `path`, and acknowledge an alarm."""
    closure = {"links": ["B6-C6"], "duration_s": _DAY_S}
    made = api.post("closures", json=closure).raise_for_status().json()
    (event,) = (e for e in get(api, "wzdx")["features"] if e["id"].startswith(f"{made['id']}-"))
    api.delete(f"notices/{made['id']}").raise_for_status()
    event["properties"]["core_details"]["data_source_id"] = "county"
    feed = {"feed_info": {"publisher": "County"}, "features": [event]}
    assert api.post("wzdx", json=feed).raise_for_status().json()["added"] == 1
    path.write_text(json.dumps(feed))
    alarm, *_ = wait_until(lambda: get(api, "alarms"), "the alarm to be stored")
    api.post(f"alarms/{alarm['id']}/acknowledge").raise_for_status()


def _write_history(path):
    """Link times with a jam at 08:00, and just enough of them for boosted trees.

    They end lately, or a central would fit the model again.
    """
    now, rng = datetime.now(ZoneInfo(ZONE)).replace(tzinfo=None), random.Random(0)
    end = now.replace(minute=0, second=0, microsecond=0) - timedelta(hours=1)
    links = [f"{a}{row}-{b}{row}" for a, b in pairwise("ABCDEFG") for row in (2, 3)][:9]
    rows, swing = [",".join(["time", *links])], 0
    for step in range(-2 * 288, 0):
        time, swing = end + timedelta(minutes=5 * step), 0.5 * swing + rng.uniform(-4, 4)
        seconds = [(150 if time.hour == 8 else 40) + swing + rng.random() for _ in links]
        rows.append(",".join([str(time), *(f"{value:.1f}" for value in seconds)]))
    path.write_text("\n".join(rows) + "\n")
