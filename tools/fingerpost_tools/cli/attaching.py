"""Getting a board ready for `--attach`, which may mean flashing it."""

import contextlib
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import platformdirs

from fingerpost_central.field.cable import CANNOT_OPEN, PATIENCE_S, Cable
from fingerpost_central.model.errors import InputError, writing_to
from fingerpost_central.site.files import SiteFiles
from fingerpost_central.site.keys import FLEET, new_keys, read_keys, write_keys
from fingerpost_central.site.model import Site
from fingerpost_firmware.runtime.identity import identity as identity_of
from fingerpost_tools.cli.output import note, progress, say
from fingerpost_tools.cli.questions import ask, choose_port
from fingerpost_tools.devices import identities
from fingerpost_tools.devices.catalogue import BOARDS
from fingerpost_tools.devices.install import Installer
from fingerpost_tools.emulator.attached import Attached
from fingerpost_tools.emulator.flash import MemoryFlash
from fingerpost_tools.emulator.micropython import UnixBoard

UNIX_PORT = "micropython"

_DEMO = 1  # in place of a board's id, in the file of the demo's key


def attach_to_demo(
    stack: contextlib.ExitStack, site: Site, board: int, port: str, yes: bool
) -> Attached:
    """The demo has no site to keep a key in, so the user has one for all demos."""
    keys, port = new_keys([_DEMO]), _find(port)
    if port != UNIX_PORT:
        path = platformdirs.user_data_path("fingerpost") / "demo.keys.toml"
        if not path.exists():
            with writing_to(path.parent, "folder"):
                path.parent.mkdir(parents=True, exist_ok=True)
                write_keys(path, keys)
        keys |= read_keys(path)
    identity = identities.in_site(site, board, {board: keys[_DEMO]})
    return _attach(stack, site, identity, port, yes)


def attach_to_site(
    stack: contextlib.ExitStack, files: SiteFiles, site: Site, wanted: Sequence[str], yes: bool
) -> list[Attached]:
    attached = []
    for board, port in _parse(files, site, wanted).items():
        if port == UNIX_PORT:
            identity = identities.in_site(site, board, new_keys([board, FLEET]))
        else:
            identity = identities.roadside(files, site, site.entries[board].role, board, False)
        attached.append(_attach(stack, site, identity, port, yes))
    return attached


def _find(port: str) -> str:
    if port != "auto":
        return port
    return choose_port(f"With no board, give `{UNIX_PORT}` in the place of `auto`.")


def _parse(files: SiteFiles, site: Site, wanted: Sequence[str]) -> Mapping[int, str]:
    ports: dict[int, str] = {}
    for text in wanted:
        number, _, port = (part.strip() for part in text.partition("="))
        if not (number.isdecimal() and len(number) < 9 and port):
            raise InputError(f"--attach {text}: write ID=PORT, as in 1=/dev/ttyACM0.")
        if int(number) not in site.entries:
            raise InputError(f"--attach {text}: {files.settings} has no board {int(number)}.")
        if int(number) in ports or (port != UNIX_PORT and port in ports.values()):
            raise InputError(f"--attach {text}: that board or port is attached already.")
        ports[int(number)] = _find(port)
    return ports


def _attach(
    stack: contextlib.ExitStack, site: Site, identity: identities.Identity, port: str, yes: bool
) -> Attached:
    board = identity.settings["id"]
    identity.put_on_bench()
    installer, device = Installer(site.entries[board].role, identity, note), port
    if port == UNIX_PORT:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        installer.write(folder, "unix")
        device = stack.enter_context(UnixBoard(folder)).usb
    else:
        _flash_if_needed(installer, port, yes)
    link = stack.enter_context(Cable(device))
    if not link.wait(2 * PATIENCE_S):
        raise InputError(f"{port}: the firmware does not answer. Plug it in again, and retry.")
    say(f"{port} is {identity.words}.")
    assert identity.key
    return Attached(link, board, identity.key, port, site.network)


def _flash_if_needed(installer: Installer, port: str, yes: bool) -> None:
    with Cable(port) as link:
        about = link.wait(PATIENCE_S / 3)
        if not link.opened:
            raise InputError(f"{port}: {CANNOT_OPEN}")
        if about and _is_wanted(about, installer) and link.reset():
            return
    what = f"{port} has to be flashed as {installer.identity.words}, for the bench."
    question = f"{what} Any main.py of your own is kept under another name. Flash it? [y/N]"
    if not (yes or ask(question, f"{what} Add --yes.").strip().lower() in ("y", "yes")):
        raise InputError(f"{port}: left as it was. `--attach {UNIX_PORT}` needs no board.")
    say(f"Flashing {port}.")
    with progress("copying", 1) as advance_to:
        installer.install(port, advance_to)


def _is_wanted(about: Mapping[str, Any], installer: Installer) -> bool:
    identity = installer.identity
    wanted = identity.settings["id"], identity_of(MemoryFlash(identity.files(identity.settings)))
    current = any(about.get("build") == installer.bundle_for(kind).build for kind in BOARDS)
    return current and (about.get("id"), about.get("identity")) == wanted
