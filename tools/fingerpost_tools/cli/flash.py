"""The `flash` command."""

import contextlib
import enum
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

import typer

from fingerpost_central.errors import InputError
from fingerpost_tools.cli.output import Json, progress, result, say
from fingerpost_tools.cli.site import open_site
from fingerpost_tools.flash import pins


class Role(enum.StrEnum):
    beacon = "beacon"
    vehicle = "vehicle"


class Board(enum.StrEnum):
    pico = "pico"
    esp32 = "esp32"
    unix = "unix"


@dataclass
class _Identity:
    settings: dict[str, Any] = field(default_factory=dict)
    key: bytes | None = None
    save_key: Callable[[], None] = lambda: None
    words: str = "a vehicle unit"


def flash(
    path: Annotated[
        str | None, typer.Argument(metavar="[SITE]", help="The site; a vehicle needs none.")
    ] = None,
    beacon: Annotated[int | None, typer.Option(metavar="ID", help="Which beacon.")] = None,
    role: Role = Role.beacon,
    port: Annotated[str | None, typer.Option(help="The board's USB port, if not obvious.")] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the files here, not to a board.")
    ] = None,
    board: Annotated[Board, typer.Option(help="The kind of board, with --output.")] = Board.pico,
    new_key: Annotated[bool, typer.Option("--new-key", help="Replace the beacon's key.")] = False,
    pin: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=GPIO", help=f"Move a pin, or none it: {', '.join(pins.NAMES)}."),
    ] = None,
    detectors: Annotated[
        str | None, typer.Option(metavar="GPIO,...", help="Detector inputs, or none.")
    ] = None,
    ir_baud: Annotated[
        int | None, typer.Option(min=1200, max=115_200, help="Under 9600: carrier and short reply.")
    ] = None,
    to: Annotated[
        str | None, typer.Option(help="A vehicle's destination at power-on: a link, or a code.")
    ] = None,
    forget: Annotated[
        bool, typer.Option("--forget", help="Drop the log of a board that was another beacon.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Put the firmware, an identity and a key on a board. Its log and other settings are kept."""
    identity = _beacon(path, beacon, new_key) if role is Role.beacon else _vehicle(path, to)
    identity.settings["pins"] = dict(map(pins.parse_pin, pin or ()))
    if detectors is not None:
        numbers = [] if detectors.lower() == "none" else detectors.split(",")
        identity.settings["detector_pins"] = [
            pins.parse_gpio(number, "--detectors") for number in numbers
        ]
    if ir_baud:
        identity.settings["ir_baud"] = ir_baud
    if output:
        from fingerpost_tools.flash.bundle import make_bundle
        from fingerpost_tools.identity import identity_files

        kind, where = board.value, str(output)
        pins.check_pins(kind, identity.settings)
        make_bundle(role, kind).write(output, identity_files(identity.key, **identity.settings))
        identity.save_key()
    else:
        kind, where = _install(port, role, identity, forget)
    lines = [f"{where} is {identity.words} ({kind})."]
    if new_key:
        lines.append("Its key is new: restart the central.")
    result(as_json, {"role": role, "board": kind, "id": beacon, "written_to": where}, lines)


def _beacon(path: str | None, beacon: int | None, new_key: bool) -> _Identity:
    from fingerpost_central.site.keys import new_keys, read_keys, write_keys

    if path is None or beacon is None:
        raise InputError("A beacon needs its site and id: fingerpost flash SITE --beacon ID.")
    files, site = open_site(path)
    if beacon not in site.beacons:
        raise InputError(f"{files.settings}: no beacon {beacon}. Use an id from this file.")
    keys = read_keys(files.keys) if files.keys.exists() else {}
    settings = {
        "id": beacon,
        "region": site.settings.region,
        "line_baud": site.line_of(beacon).baud,
    }
    words = f"beacon {beacon} on {site.network.label(site.beacons[beacon])}"
    if beacon in keys and not new_key:
        return _Identity(settings, keys[beacon], words=words)
    keys |= new_keys([beacon])
    return _Identity(settings, keys[beacon], lambda: write_keys(files.keys, keys), words)


def _vehicle(path: str | None, to: str | None) -> _Identity:
    from fingerpost_protocol.codes import format_code
    from fingerpost_tools.cli.serial import destination

    settings: dict[str, Any] = {"id": 0, "line_baud": 9600}
    if to:
        site = open_site(path)[1] if path else None
        name = site.network.links.names[site.network.find_link(to)] or to if site else ""
        settings["destination"] = f"{format_code(*destination(site, to))} {name}"
    return _Identity(settings)


def _install(port: str | None, role: str, identity: _Identity, forget: bool) -> tuple[str, str]:
    from fingerpost_tools.flash import install
    from fingerpost_tools.flash.bundle import make_bundle
    from fingerpost_tools.flash.repl import Repl, find_port
    from fingerpost_tools.identity import identity_files

    with contextlib.closing(Repl(port or find_port())) as repl:
        repl.enter()
        try:
            kind, former = install.board_kind(repl), install.present_settings(repl)
            settings = former | identity.settings
            settings["pins"] = former.get("pins", {}) | identity.settings["pins"]
            moved = any(former.get(k, settings.get(k)) != settings.get(k) for k in ("id", "region"))
            if moved and not forget and install.has_log(repl):
                raise InputError(
                    f"{repl.port}: holds records from when it was beacon {former['id']}. "
                    "Let the central collect them, or add --forget."
                )
            if kind == "esp32" and not install.is_plain_esp32(repl):
                pins.require_every_pin(repl.port, settings)
            pins.check_pins(kind, settings)
            bundle, files = make_bundle(role, kind), identity_files(identity.key, **settings)
            say(f"Copying {len(bundle.code)} modules to the {kind} on {repl.port}.")
            with progress("copying", 1) as advance_to:
                install.stage(repl, bundle, files, advance_to)
            identity.save_key()
            install.switch(repl, bundle, files, forget=moved or forget)
        finally:
            repl.reset()
        return kind, repl.port
