"""`fingerpost upgrade` from altered copies of this release, to real MicroPython in real time."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Container
from pathlib import Path

import fingerpost_firmware
from fingerpost_central.model.upgrade import Row, State
from fingerpost_central.network.town import make_town
from fingerpost_central.operations.planning import plan_site
from fingerpost_central.operations.upgrade_files import UpgradeFiles
from fingerpost_central.site.files import SiteFiles, format_settings
from fingerpost_tools.benchmarks.real.rig import wait_for
from fingerpost_tools.devices.identities import roadside
from fingerpost_tools.devices.install import Installer
from fingerpost_tools.emulator.micropython import UnixBoard
from fingerpost_tools.emulator.ports import PortServer
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.wire import Wire

_COMMAND = (sys.executable, "-m", "fingerpost_tools")
# Each is run at the end of the beacon's module, on a board.
_FAULTS = {
    "fails_at_import": "import no_such_module",
    "hangs": "while True: pass",
    "fails_after_a_minute": "Beacon._count = lambda *_: 1 // 0",
    "cannot_talk": "Station.receive = lambda *_: None",
}


class UnixSite(contextlib.ExitStack):
    """Beacons that are each a MicroPython, on one line at 9600 bps."""

    def __init__(self, folder: Path, beacons: int, cable_only: Container[int] = ()) -> None:
        super().__init__()
        self.folder, self.files = folder, SiteFiles.at(folder / "site")
        scheduler, stop = Scheduler(time.time()), threading.Event()
        server, wire = self.enter_context(PortServer(scheduler)), Wire(scheduler, 9600)
        site = plan_site(make_town(4), beacons)
        self.files.create(site)
        line = site.settings.lines[0].model_copy(update={"port": server.pty(wire)})
        site = site.with_settings(lines=(line,))
        self.files.settings.write_text(format_settings(site), encoding="utf-8")
        self.boards: dict[int, UnixBoard] = {}
        for board in site.boards:
            identity = roadside(self.files, site, "beacon", board, new_key=False)
            identity.limit_upgrades(junction_by_line=False, cable_only=board in cable_only)
            Installer("beacon", identity, print).write(folder / str(board), "unix")
            ports = [server.pty(wire), server.pty(Wire(scheduler, 115_200))]
            self.boards[board] = self.enter_context(UnixBoard(folder / str(board), ports, "192k"))
        thread = threading.Thread(target=server.serve, args=(stop,), daemon=True)
        thread.start()
        self.callback(thread.join)
        self.callback(stop.set)

    def start(self, *arguments: str, code: Path | None = None) -> "subprocess.Popen[bytes]":
        paths = [str(code or ""), os.environ.get("PYTHONPATH", "")]
        process = subprocess.Popen(
            [*_COMMAND, arguments[0], str(self.files.settings), *arguments[1:]],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))},
            stdout=subprocess.PIPE,
        )
        self.enter_context(process)
        self.callback(process.kill)
        return process

    def release(self, version: str, fault: str = "pass") -> Path:
        """A folder with a copy of the firmware."""
        copy = self.folder / version / fingerpost_firmware.__name__
        shutil.copytree(fingerpost_firmware.__path__[0], copy)
        with (copy / "__init__.py").open("a") as file:
            file.write(f"VERSION = {version!r}\n")
        with (copy / "beacon/role.py").open("a") as file:
            file.write(f"if __import__('sys').implementation.name == 'micropython':\n    {fault}\n")
        return copy.parent

    def wait_for(self, condition: Callable[[Row], object]) -> None:
        def holds() -> bool:
            progress = UpgradeFiles(self.files.database).read_progress()
            return bool(progress and any(map(condition, progress.rows.values())))

        wait_for(holds, 300)


def measure_bad_upgrades() -> dict[str, str]:
    """For each case: the exit status, the seconds, and what became of each of two boards."""
    figures = {}
    with tempfile.TemporaryDirectory() as folder, UnixSite(Path(folder), 2) as site:
        central = site.start("run", "--port", "0")
        wait_for(site.files.database.exists)
        for number, (case, fault) in enumerate([*_FAULTS.items(), ("sound", "pass")]):
            began, code = time.monotonic(), site.release(f"99.{number}", fault)
            upgrade = site.start("upgrade", "--json", "--new-key", code=code)
            if case == "sound":  # though a board and then the central lose power
                site.wait_for(lambda row: row.state == State.SENDING)
                site.boards[1].power_cycle()
                site.wait_for(lambda row: row.state == State.ON_TRIAL)
                central.kill()
                central = site.start("run", "--port", "0")
            rows = json.loads(upgrade.communicate()[0])["boards"]
            told = "; ".join(
                f"{x['state']}, on {x['version']}. {x['detail']}".strip() for x in rows
            )
            figures[case] = f"exit {upgrade.returncode}, {time.monotonic() - began:.0f} s: {told}"
    return figures
