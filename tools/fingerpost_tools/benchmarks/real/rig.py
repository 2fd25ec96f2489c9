"""A small site whose boards are emulated in this process, and whose central is in another."""

import contextlib
import http.client
import json
import os
import random
import re
import sqlite3
import struct
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from fingerpost_central.network.town import make_town
from fingerpost_central.roles.beacon import Beacon
from fingerpost_central.site.files import SiteFiles, format_settings
from fingerpost_central.site.keys import read_keys
from fingerpost_central.site.model import Line, Settings, Site
from fingerpost_firmware.beacon import role
from fingerpost_protocol import frames, ir
from fingerpost_tools.benchmarks.real import skewed
from fingerpost_tools.benchmarks.real.relay import Relay
from fingerpost_tools.emulator.ports import PortServer
from fingerpost_tools.emulator.roadside import Roadside
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.wire import Tap

TOWN = make_town(4)
FIRST, MIDDLE, LAST = "A2-B2", "B2-C2", "C2-D2"  # a straight road, with beacons 1 and 2

_Value = TypeVar("_Value")


def wait_for(condition: Callable[[], _Value], most_s: float = 90) -> _Value:
    end = time.monotonic() + most_s
    while not (value := condition()):
        if time.monotonic() > end:
            raise TimeoutError(f"gave up after {most_s} s")
        time.sleep(0.15)
    return value


class Rig(contextlib.ExitStack):
    def __init__(self, folder: Path, **settings: Any) -> None:
        super().__init__()
        self.files = SiteFiles.at(folder / "site")
        self.log: list[str] = []
        self.process: subprocess.Popen[str] | None = None
        self.port, self.token = 0, ""
        self.vehicles = 0
        self._skew = folder / "skew"
        self._skew.write_bytes(bytes(8))
        line = Line(name="road", beacons=(Beacon(id=1, link=FIRST), Beacon(id=2, link=MIDDLE)))
        site = Site(Settings(format=1, lines=(line,), **{"cycle_s": 1, **settings}), TOWN)
        self.files.create(site)
        self.scheduler = Scheduler(time.time())
        self.roadside = Roadside(self.scheduler, site, read_keys(self.files.keys), random.Random())
        self._heard: list[bytes] = []
        for zone in self.roadside.zones.values():
            zone.attach(Tap(lambda data, _: self._heard.append(data)))
        server, stop = self.enter_context(PortServer(self.scheduler)), threading.Event()
        self.lock = server.lock  # for touching the boards
        port = int(server.tcp(self.roadside.lines[0]).rpartition(":")[2])
        self.relay = self.enter_context(contextlib.closing(Relay(port)))
        self.site = site.with_settings(lines=(line.model_copy(update={"port": self.relay.url}),))
        self.files.settings.write_text(format_settings(self.site), encoding="utf-8")
        thread = threading.Thread(target=server.serve, args=(stop,), daemon=True)
        thread.start()
        self.callback(thread.join)
        self.callback(stop.set)
        self.callback(self.kill)

    def start(self, before: Sequence[str] = (), environment: Mapping[str, str] = {}) -> None:
        """Returns when its console answers. `before` is a command that runs it."""
        command = [*before, sys.executable, "-m", skewed.__name__, str(self._skew), "run"]
        command += [str(self.files.settings), "--port", "0"]
        self.process = process = subprocess.Popen(
            command, stderr=subprocess.PIPE, text=True, env={**os.environ, **environment}
        )
        assert process.stderr
        for words in process.stderr:
            self.log.append(words)
            if found := re.search(r"127\.0\.0\.1:(\d+)/(?:#token=(\S+))?", words):
                token = self.seen(self.files.token)
                self.port, self.token = int(found[1]), found[2] or token.read_text().strip()
                break
        else:
            raise ChildProcessError(f"status {process.wait()}: {''.join(self.log)}")
        threading.Thread(target=self.log.extend, args=(process.stderr,), daemon=True).start()
        self.ask("GET", "status")

    def kill(self) -> None:
        if self.process:
            self.process.kill()
            self.process.wait()
            self.process = None

    def seen(self, path: Path) -> Path:
        """As the central sees it, which may have a disk of its own."""
        root = Path(f"/proc/{self.process and self.process.pid}/root")
        return root / path.absolute().relative_to("/") if root.exists() else path

    def skew_clock(self, seconds: float) -> None:
        with self._skew.open("r+b") as file:
            file.write(struct.pack("d", seconds))

    def ask(self, method: str, path: str, body: object = None) -> tuple[int, Any]:
        headers = {"authorization": f"Bearer {self.token}", "content-type": "application/json"}
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port, 60)) as client:
            client.request(method, f"/api/v1/{path}", json.dumps(body) if body else None, headers)
            response = client.getresponse()
            return response.status, json.loads(response.read() or "null")

    def alarms(self) -> dict[str, str]:
        """The cause of each kind."""
        return {alarm["kind"]: alarm["cause"] for alarm in self.ask("GET", "status")[1]["alarms"]}

    def close_road(self, duration_s: float = 86_400) -> int:
        return self.ask("POST", "closures", {"links": [MIDDLE], "duration_s": duration_s})[0]

    def drive(self) -> tuple[list[str], bool]:
        """The route that a new vehicle is given on `FIRST` for `LAST`, and whether it is live."""
        self.vehicles += 1
        uplink = ir.Uplink(self.vehicles, TOWN.find_link(LAST) + 1).encode()
        with self.lock:
            self._heard.clear()
            self.roadside.boards[1].ir.deliver(uplink, self.scheduler.now)
        answer = ir.decode_downlink(frames.Decoder().feed(wait_for(lambda: self._heard)[0])[0])
        time.sleep(0.15)  # a beacon logs four a second
        return [TOWN.links.ids[link - 1] for link in answer.links()], answer.live()

    def table_age_s(self, board: int = 1) -> int:
        with self.lock:
            beacon = self.roadside.boards[board].role
            assert isinstance(beacon, role.Beacon)
            since_ms = beacon.station.clock.advance(self.roadside.boards[board].ticks_ms())
            return beacon.tables.age_s(since_ms)

    def stored(self) -> list[int]:
        """The vehicle of each stored uplink."""
        address = f"{self.files.database.absolute().as_uri()}?mode=ro"
        with contextlib.closing(sqlite3.connect(address, uri=True)) as database:
            return sorted(v for (v,) in database.execute("SELECT vehicle FROM uplinks"))
