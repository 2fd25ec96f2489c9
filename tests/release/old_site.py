"""A small site that the release has made, run and backed up."""

import json
import random
from datetime import datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import tomlkit

from tests.release.central import get, running_central, wait_for
from tests.release.codebase import SCRIPTS

# These three are on the first line, which alone has a port.
BEACON, SIGNAL, SIGN = 1, 7, 8
ORIGIN, DESTINATION = "A2-B2", "F2-G2"
PREDICT = "forecast predict history.csv --unit s --model site/site.forecast.npz"

_BEACON_LINKS = (ORIGIN, "B2-C2", "C2-D2", "B2-B3", "B2-B1", "D2-E2")
_ZONE = "Europe/Copenhagen"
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
_CHANGES = (
    ("closures", {"links": ["C2-D2"], "text": "Brückenbau", "reach_m": 2000}),
    ("notices", {"kind": "speed_limit", "links": [ORIGIN], "speed_kmh": 30}),
    ("times", {"seconds": {"E4-F4": 400}}),
)


def write_old_site(release, folder):
    """Leaves site/, site.zip, history.csv, export/ and a folder for each flashed board.

    What the API said is in answers.json, and what the model predicted is in predicted.json.
    """
    site = folder / "site"
    release.results(folder, f"init town site --beacons 6 --signals --country DK --timezone {_ZONE}")
    _lay_out(site)
    release.python(SCRIPTS / "record_traffic.py", site)
    _write_history(folder / "history.csv")
    (imported,) = release.results(folder, "forecast import site history.csv --unit s")
    assert imported["fitted"]
    with running_central(release, site) as api:
        for path, body in _CHANGES:
            api.post(path, json=body | {"duration_s": _DAY_S}).raise_for_status()
        wait_for(lambda: get(api, "status")["alarms"], "an alarm about the unplugged line")
        answers = {path: get(api, path) for path in ("network", "notices", "audit")}
    (folder / "answers.json").write_text(json.dumps(answers))
    predicted, *_ = release.results(
        folder,
        PREDICT,
        "backup site site.zip",
        "export site --output export",
        f"flash site --beacon {BEACON} {_PICO_SETTINGS} --output pico",
        *(flash_line("site", role, role) for role in _FLASH_OPTIONS),
    )
    (folder / "predicted.json").write_text(json.dumps(predicted))


def flash_line(site, role, output):
    return f"flash {site} {_FLASH_OPTIONS[role]} --board unix --output {output}"


def edit_site(site, port, **settings):
    """Put the first line on `port`, and change settings, as an operator would."""
    document = tomlkit.parse((site / "site.toml").read_text())
    document["lines"][0]["port"] = str(port)
    document.update(settings)
    (site / "site.toml").write_text(tomlkit.dumps(document))


def _lay_out(site):
    """Neighbouring beacons give turning flows. The sign takes a spare signal's id and key."""
    document = tomlkit.parse((site / "site.toml").read_text()).unwrap()
    beacons = [{"id": n, "link": link} for n, link in enumerate(_BEACON_LINKS, BEACON)]
    first = document["lines"][0] | {
        "beacons": beacons[:1],
        "signals": [{"id": SIGNAL, "signal": "B2", "crossing_m": 8.0}],
        "signs": [{"id": SIGN, "link": ORIGIN, "destinations": [DESTINATION]}],
    }
    document["lines"] = [first, {"name": "others", "beacons": beacons[1:]}]
    (site / "site.toml").write_text(tomlkit.dumps(document))
    edit_site(site, site / "unplugged", **_SETTINGS)


def _write_history(path):
    """Link times with a jam at 08:00, and just enough of them for boosted trees.

    They end lately, or a central would fit the model again.
    """
    now, rng = datetime.now(ZoneInfo(_ZONE)).replace(tzinfo=None), random.Random(0)
    end = now.replace(minute=0, second=0, microsecond=0) - timedelta(hours=1)
    links = [f"{a}{row}-{b}{row}" for a, b in pairwise("ABCDEFG") for row in (2, 3)][:9]
    rows, swing = [",".join(["time", *links])], 0
    for step in range(-2 * 288, 0):
        time, swing = end + timedelta(minutes=5 * step), 0.5 * swing + rng.uniform(-4, 4)
        seconds = [(150 if time.hour == 8 else 40) + swing + rng.random() for _ in links]
        rows.append(",".join([str(time), *(f"{value:.1f}" for value in seconds)]))
    path.write_text("\n".join(rows) + "\n")
