"""The central in real time on many TCP lines, with emulated boards in another process."""

import json
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

from fingerpost_central.console.server import Listener
from fingerpost_central.network.town import make_town
from fingerpost_central.operations.planning import plan_site
from fingerpost_central.operations.service import serve
from fingerpost_central.operations.site_watch import SiteWatch
from fingerpost_central.site.files import SiteFiles
from fingerpost_central.site.keys import read_keys
from fingerpost_central.site.model import Line
from fingerpost_central.site.token import new_token
from fingerpost_central.store.schema import connect
from fingerpost_central.store.upkeep import read_status

_BOARDS_A_LINE = 2


def measure_tcp(count: int, seconds: float) -> dict[str, float]:
    site = plan_site(make_town(int(count**0.5) + 2), count * _BOARDS_A_LINE)
    beacons = [beacon for line in site.settings.lines for beacon in line.beacons]
    lines = [Line(name=str(n), beacons=tuple(beacons[n::count])) for n in range(count)]
    with tempfile.TemporaryDirectory() as folder:
        files = SiteFiles.at(Path(folder))
        files.create(site.with_settings(lines=tuple(lines)))
        command = [
            sys.executable,
            "-m",
            "fingerpost_tools",
            "emulate",
            folder,
            "--tcp",
            "0",
            "--json",
        ]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as boards:
            try:
                assert boards.stdout
                ports = json.loads(boards.stdout.readline())["lines"]
                lines = [line.model_copy(update={"port": ports[line.name]}) for line in lines]
                site, stop = site.with_settings(lines=tuple(lines)), threading.Event()
                listener, began = Listener("127.0.0.1", 0, new_token()), time.process_time()
                threading.Timer(seconds, stop.set).start()
                serve(SiteWatch(None, site), read_keys(files.keys), files.database, stop, listener)
                cpu_s = time.process_time() - began
            finally:
                boards.terminate()
        database = connect(files.database)
        status = read_status(database) or {}
        (counting,) = database.execute("SELECT count(DISTINCT board) FROM counts").fetchone()
        database.close()
    return {
        "lines": count,
        **{name: status.get(name, 0) for name in ("boards", "boards_up", "boards_current")},
        "boards_with_counts_stored": counting,
        "alarms": len(status.get("alarms", ())),
        "cpu_share": round(cpu_s / seconds, 2),
    }
