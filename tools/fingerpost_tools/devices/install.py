"""Installing a bundle so that an interruption at any point leaves a board that starts.

New code goes beside the old and is checked there. Renaming main.py switches over.
"""

import contextlib
import json
import re
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from fingerpost_central.field.cable import PATIENCE_S
from fingerpost_central.model.errors import InputError
from fingerpost_firmware.runtime import config
from fingerpost_firmware.runtime.loop import DATA_FOLDER
from fingerpost_protocol import junction
from fingerpost_tools.devices.bundle import (
    BOOT_FOLDER,
    CODE_PREFIX,
    MAIN_MARK,
    START,
    Bundle,
    is_of_an_upgrade,
    make_bundle,
)
from fingerpost_tools.devices.catalogue import BOARDS
from fingerpost_tools.devices.identities import Identity
from fingerpost_tools.devices.pins import check_pins
from fingerpost_tools.devices.repl import BoardError, Repl

_STAGING = CODE_PREFIX + "new"
_THEIR_MAIN = "main.before-fingerpost.py"
_FAILURE = "failure"
_NOT_HANDED_ON = ("link", "channels", "tcp_port", "junction_by_line", "cable_only")


@dataclass
class Installer:
    """Whatever takes time is done before the port is opened: a board's watchdog waits only 8 s."""

    role: str
    identity: Identity
    tell: Callable[[str], None]
    forget: bool = False

    def bundle_for(self, kind: str) -> Bundle:
        link = self.identity.settings.get("link") or getattr(BOARDS[kind], "LINK", "")
        return make_bundle(self.role, kind, link=link)

    def write(self, output: Path, kind: str) -> Bundle:
        bundle = self.bundle_for(kind)
        bundle.write(output, self._files(bundle, {}))
        self.identity.save_key()
        return bundle

    def install(self, port: str, on_progress: Callable[[float], None] = lambda _: None) -> Bundle:
        bundles = {kind: self.bundle_for(kind) for kind in BOARDS}
        with contextlib.closing(Repl(port)) as repl:
            try:
                repl.enter()
                bundle, former = bundles[repl.kind], present_settings(repl)
                if failure := repl.value(f"_get('{DATA_FOLDER}/{_FAILURE}')"):
                    self.tell(f"Its firmware was last stopped by {_summary(failure)}")
                forget = self._forgets(repl, former)
                files = self._files(bundle, former)
                stage(repl, bundle, files, on_progress)
                self._try_out(repl, bundle)
                self.identity.save_key()
                switch(repl, bundle, files, forget=forget)
            finally:
                repl.reset()
        return bundle

    def _forgets(self, repl: Repl, former: Mapping[str, Any]) -> bool:
        """Records must not be taken for another place's, nor made-up ones for real."""
        new = self.identity.settings
        moved = any(former.get(name, new.get(name)) != new.get(name) for name in ("id", "region"))
        if former.get("link") == "bench":
            return self.forget or moved or new.get("link") != "bench"
        moved |= bool(former) and new.get("link") == "bench"
        if moved and not self.forget and has_log(repl):
            raise InputError(
                f"{repl.port}: holds records from when it was board {former.get('id')}. "
                "Let the central collect them, or flash it with --forget."
            )
        return self.forget or moved

    def _files(self, bundle: Bundle, former: Mapping[str, Any]) -> dict[str, bytes]:
        new = self.identity.settings
        kept = {name: value for name, value in former.items() if name not in _NOT_HANDED_ON}
        settings = kept | new | ({"link": bundle.link} if bundle.link else {})
        settings["pins"] = former.get("pins", {}) | new.get("pins", {})
        if former.get("link") == "wifi" != bundle.link:
            self.tell("It leaves Wi-Fi, and forgets the password. To stay there it needs --wifi.")
        for warning in check_pins(bundle.board, settings, self.identity.lamps):
            self.tell(warning)
        return self.identity.files(settings)

    def _try_out(self, repl: Repl, bundle: Bundle) -> None:
        """Start the new firmware as far as its first step, with every pin, lamp and display."""
        try:
            if bundle.link == "wifi":
                repl.run("import network; network.WLAN")
        except BoardError:
            raise InputError(f"{repl.port}: has no Wi-Fi, or a MicroPython without it.") from None
        try:
            repl.run(f"sys.path.insert(0, {bundle.folder!r}); import {START}")
            repl.run(f"_board, _role = {START}.prepare({_STAGING!r})")
            if self.identity.lamps and not repl.value("_role._lamps.agree()"):
                raise BoardError(f"{repl.port}: a lamp's pin stays high when it is turned off")
        except BoardError as error:
            raise InputError(f"{error}. Check the pins; the board keeps what it had.") from None
        if fault := repl.value("_role.station and _role.station._last_fault"):
            self.tell(f"It started with a fault, {fault}. If it has an OLED, check the wiring.")
        if bundle.link == "wifi":
            self.tell(self._join(repl))

    def _join(self, repl: Repl) -> str:
        end, port = time.monotonic() + 2 * PATIENCE_S, self.identity.settings["tcp_port"]
        while not (host := repl.value("_board.line.waiting(), _board.line.host")[1]):
            if time.monotonic() > end:
                return "It has not joined the network, and will keep trying. Check the password."
            time.sleep(0.2)
        return f"It has joined the network, at socket://{host}:{port}."


def _summary(traceback: bytes) -> str:
    *where, error = traceback.decode(errors="replace").strip().splitlines() or [""]
    files = re.findall(r'File "(.*?)"', "".join(where))
    return f"{error} (in {files[-1]})." if files else f"{error}."


def present_settings(repl: Repl) -> dict[str, Any]:
    """The board's settings, or none if it has none that can be read."""
    try:
        settings = json.loads(repl.value(f"_get('{DATA_FOLDER}/{config.CONFIG_FILE}')") or "{}")
    except ValueError:
        return {}
    if not isinstance(settings, dict):
        return {}
    if settings.pop("format", config.FORMAT) != config.FORMAT:
        raise InputError(f"{repl.port}: flashed by a later Fingerpost. Upgrade first.")
    settings.pop("salt", None)
    return settings


def has_log(repl: Repl) -> bool:
    return any(name.startswith("log") for name in repl.value(f"_names({DATA_FOLDER!r})"))


def stage(
    repl: Repl, bundle: Bundle, identity: Mapping[str, bytes], on_progress: Callable[[float], None]
) -> None:
    """Copy everything, while the old firmware stays as it is."""
    files = {f"{bundle.folder}/{name}": data for name, data in bundle.code.items()}
    waiting = {**identity, **bundle.boot_files(identity)}
    files |= {f"{_STAGING}/{name}": data for name, data in waiting.items()}
    folders = {str(folder) for name in files for folder in PurePosixPath(name).parents[:-1]}
    if _STAGING in repl.value("_names('')"):
        repl.run(f"_remove({_STAGING!r})")
    for folder in sorted(folders | {DATA_FOLDER, BOOT_FOLDER}):
        repl.run(f"_mkdir({folder!r})")
    for done, (name, data) in enumerate(files.items(), 1):
        if not repl.holds(name, data):
            repl.put(name, data)
        on_progress(done / len(files))


def switch(repl: Repl, bundle: Bundle, identity: Mapping[str, bytes], *, forget: bool) -> None:
    """`forget` drops the table and log, which belong to the board's former place."""
    names = repl.value(f"_names({DATA_FOLDER!r})")
    for name in {"trial", "tried"}.intersection(names):  # which would bring other files in
        repl.run(f"_remove('{DATA_FOLDER}/{name}')")
    for name in names:
        former = name in (config.KEY_FILE, junction.FILE, _FAILURE) and name not in identity
        if former or (forget and name.startswith(("log", "table"))):
            repl.run(f"_remove('{DATA_FOLDER}/{name}')")
    for name in identity:
        repl.run(f"os.rename('{_STAGING}/{name}', '{DATA_FOLDER}/{name}')")
    if repl.value(
        f"not (_get('main.py') or {MAIN_MARK.encode()!r}).startswith({MAIN_MARK.encode()!r})"
    ):
        repl.run(f"os.rename('main.py', {_THEIR_MAIN!r})")
    for name in bundle.boot_files(identity):
        repl.run(f"os.rename('{_STAGING}/{name}', {name!r})")
    for name in filter(is_of_an_upgrade, repl.value(f"_names({DATA_FOLDER!r})")):
        repl.run(f"_remove('{DATA_FOLDER}/{name}')")
    for name in repl.value("_names('')"):
        if name.startswith(CODE_PREFIX) and name != bundle.folder:
            repl.run(f"_remove({name!r})")
