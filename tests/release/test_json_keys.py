"""Every key that a release's commands printed, and every column they wrote, is still there."""

import csv
import shutil

import pytest

from tests.release.codebase import FIRST, SECOND
from tests.release.old_site import BEACON, DESTINATION, ORIGIN, SIGN, SIGNAL
from tests.release.shapes import lost_keys

TRIP = f"--from {ORIGIN} --to {DESTINATION}"
TRAFFIC = "crossing --demand od.csv --drain 120"
_FIRST_LINES = [
    "init town new --beacons 2 --signals",
    f"route town {TRIP}",
    "network info town",
    "network check crossing",
    "network plot crossing --output crossing.svg",
    "network convert town town.json.gz",
    "network update site town updated",
    f"simulate {TRAFFIC}",
    f"compare {TRAFFIC} --guidance none,direct --equipped 0.5 --seeds 1 --jobs 1 --output runs",
    "appraise",
    "demo --headless --minutes 0.1 --beacons 2",
    "status site",
    "export site --output tables",
    "backup site again.zip",
    "restore site.zip restored",
    f"flash site --beacon {BEACON} --output new-beacon",
    f"flash site --signal {SIGNAL} --lamps 7,8,9 --output new-signal",
    f"flash site --sign {SIGN} --board esp32 --output new-sign",
    f"flash site --role vehicle --enrol bus:3 --via {ORIGIN},B2-C2 --output bus",
    f"code site {DESTINATION}",
    f"signals show site {SIGNAL}",
    "signals plan crossing --demand od.csv --minutes 1",
    "traffic times site",
    "traffic times site --turns --output turns.csv",
    "traffic turning site --output turning.csv",
    "traffic od site --output trips.csv",
    "forecast evaluate short.csv --unit s --horizons 60 --predictions scored.csv",
    "forecast fit short.csv --unit s --output short.npz",
    "forecast predict short.csv --unit s --horizons 60 --output forecast.csv",
    f"forecast route site {TRIP}",
    "forecast import new hour.csv --unit s",
]
_SECOND_LINES = [
    "examples mine",
    "calibrate study/town.osm --counts study/road-counts.csv --hours 08:00-08:05 --output d.xml",
    "fit-choice study/town.osm study/demand.rou.xml",
    "signals sheet study/town.osm --output sheet.csv",
    "signals check study/town.osm study/timings.csv",
    "appraise study/prices.toml --study runs --guidance direct --equipped 0.5",
    "export site --tables records,events,detectors --output more-tables",
    "wzdx site",
    "wzdx site feed.json",
    "upgrade site --stop",
    "boards list site",
    "boards add site beacon E4-F4",
    f"boards move site {BEACON} A3-B3",
    f"boards events site {SIGNAL} --off",
    f"boards remove site {SIGN}",
    "boards port site others socket://127.0.0.1:7100",
]
LINES = {FIRST: _FIRST_LINES, SECOND: _SECOND_LINES}


def run_all(codebase, folder, release):
    shutil.copytree(release.root / "tests/samples/crossing", folder / "crossing")
    (folder / "od.csv").write_text("from_link,to_link,trips,end\nw in,s out,20,120\n")
    # Too little history for boosted trees, which take most of a fit's time.
    history = (folder / "history.csv").read_text().splitlines(keepends=True)
    (folder / "short.csv").write_text("".join(history[:1] + history[1::12]))
    (folder / "hour.csv").write_text("".join(history[:13]))
    return codebase.results(folder, *release.its(LINES))


def columns(folder):
    """By each CSV file's path."""
    return {
        str(path.relative_to(folder)): dict.fromkeys(
            next(csv.reader(path.read_text(encoding="utf-8").splitlines()), ())
        )
        for path in folder.rglob("*.csv")
    }


@pytest.mark.slow
def test_the_commands_keep_their_json_keys_and_csv_columns(release, today, old_files):
    before, after = old_files("before"), old_files("after")
    printed = run_all(release, before, release), run_all(today, after, release)
    results = zip(release.its(LINES), *printed, strict=True)
    assert {line: lost for line, old, new in results if (lost := lost_keys(old, new))} == {}
    assert lost_keys(columns(before), columns(after)) == []
