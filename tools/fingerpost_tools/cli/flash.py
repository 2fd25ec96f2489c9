"""The `flash` command."""

import contextlib
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal
from urllib.parse import urlsplit

import typer

from fingerpost_central.model.errors import InputError
from fingerpost_tools.cli.arguments import Json
from fingerpost_tools.cli.inputs import open_site
from fingerpost_tools.cli.output import note, progress, result
from fingerpost_tools.cli.questions import ask, choose_port
from fingerpost_tools.devices import catalogue, pins

if TYPE_CHECKING:
    from fingerpost_central.site.model import Site
    from fingerpost_tools.devices.identities import Identity

    Role = str
    Board = str
else:
    Role, Board = Literal[*catalogue.ROLES], Literal[*catalogue.BOARDS]

_TCP_PORT = 7000
_PASSWORD = "FINGERPOST_WIFI_PASSWORD"


def flash(
    path: Annotated[
        str | None, typer.Argument(metavar="[SITE]", help="The site. A vehicle unit needs none.")
    ] = None,
    beacon: Annotated[int | None, typer.Option(metavar="ID", help="Make it this beacon.")] = None,
    signal: Annotated[int | None, typer.Option(metavar="ID", help="Make it this signal.")] = None,
    sign: Annotated[int | None, typer.Option(metavar="ID", help="Make it this sign.")] = None,
    role: Annotated[Role, typer.Option(help="What the board is to be.")] = "beacon",
    board_id: Annotated[
        int | None, typer.Option("--id", metavar="ID", help="The board's id, with --role.")
    ] = None,
    port: Annotated[
        str | None, typer.Option(help="The board's USB port, if several are plugged in.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the files here, not to a board.")
    ] = None,
    board: Annotated[Board, typer.Option(help="The kind of board, with --output.")] = "pico",
    usb: Annotated[
        bool,
        typer.Option(
            "--usb",
            help="Make a bench board, whose line, IR, detectors and lamps use its USB cable.",
        ),
    ] = False,
    wifi: Annotated[
        bool,
        typer.Option("--wifi", help="Carry the line over Wi-Fi. You are asked for the password."),
    ] = False,
    ssid: Annotated[
        str | None, typer.Option(envvar="FINGERPOST_WIFI_SSID", help="The Wi-Fi network's name.")
    ] = None,
    new_key: Annotated[bool, typer.Option("--new-key", help="Replace the board's key.")] = False,
    pin: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=GPIO",
            help=f"Move a pin, or set it to none. The names are {', '.join(pins.NAMES)}.",
        ),
    ] = None,
    detectors: Annotated[
        str | None,
        typer.Option(metavar="GPIO,...", help="The detectors' pins, one a lane, or none."),
    ] = None,
    lamps: Annotated[
        str | None,
        typer.Option(
            metavar="GPIO,...",
            help="A pin for each lamp of a signal, or a shift register's data,clock,latch,oe.",
        ),
    ] = None,
    oled: Annotated[
        str | None, typer.Option(metavar="SDA,SCL", help="The pins of a sign's SSD1306 display.")
    ] = None,
    enrol: Annotated[
        str | None,
        typer.Option(metavar="bus|emergency:NUMBER", help="Give a vehicle priority at signals."),
    ] = None,
    via: Annotated[
        str | None, typer.Option(metavar="PLACE,...", help="A bus's route, as places in order.")
    ] = None,
    ir_baud: Annotated[
        int | None,
        typer.Option(
            min=1200,
            max=115_200,
            help="The speed of IR. Under 9600, the board makes a 38 kHz carrier and replies "
            "with only the next turn.",
        ),
    ] = None,
    to: Annotated[
        str | None,
        typer.Option(help="A vehicle unit's destination at power-on: a place, or a code."),
    ] = None,
    forget: Annotated[
        bool, typer.Option("--forget", help="Drop the log of a board that was another beacon.")
    ] = False,
    junction_by_line: Annotated[
        bool,
        typer.Option("--junction-by-line", help="Let `upgrade` replace a signal's intergreens."),
    ] = False,
    cable_only: Annotated[
        bool, typer.Option("--cable-only", help="Let `upgrade` change nothing on this board.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Put the firmware, an identity and a key on a board.

    Its log is kept, and so is any pin or baud rate that you do not give again.
    """
    from fingerpost_tools.devices import identities
    from fingerpost_tools.devices.install import Installer

    ids = {"signal": signal, "sign": sign, "beacon": beacon}
    if board_id is not None:
        ids[role] = board_id
    named = {kind for kind, given in ids.items() if given is not None}
    if len(named | ({role} - {"beacon"})) > 1:
        raise InputError("Name one board: --beacon, --signal, --sign or --role vehicle.")
    if wifi and (usb or role == "vehicle"):
        raise InputError("--wifi carries a central line, so it suits neither --usb nor a vehicle.")
    if role == "vehicle":
        files, site = open_site(path) if path else (None, None)
        identity = identities.vehicle(files, site, to, enrol, via)
    elif to or enrol or via:
        raise InputError("--to, --enrol and --via are for a vehicle unit. Add --role vehicle.")
    else:
        role = next(iter(named), role)
        if path is None or (number := ids.get(role)) is None:
            how = f"--{role} ID" if role in ids else f"--role {role} --id ID"
            raise InputError(f"A {role} needs its site and id: fingerpost flash SITE {how}.")
        files, site = open_site(path)
        identity = identities.roadside(files, site, role, number, new_key)
        if wifi:
            _use_wifi(identity, site, ssid, has_radio=not (output and board == "unix"))
    identity.limit_upgrades(junction_by_line=junction_by_line, cable_only=cable_only)
    if usb:
        identity.put_on_bench()
    identity.settings["pins"] = dict(map(pins.parse_pin, pin or ()))
    identity.settings |= pins.parse_lists(identity.lamps, detectors, lamps, oled, usb)
    if ir_baud:
        identity.settings["ir_baud"] = ir_baud
    installer = Installer(role, identity, note, forget)
    if output:
        where, bundle = str(output), installer.write(output, board)
    else:
        where = port or choose_port()
        with progress("copying", 1) as advance_to:
            bundle = installer.install(where, advance_to)
    lines = [f"{where} is {identity.words} ({bundle.board}).", *identity.notes]
    lines += _how_to_reach(bundle.link, path, ids.get(role), "PORT" if output else where)
    if new_key:
        lines.append("Its key is new. A running central takes it up by itself.")
    values = {"role": role, "board": bundle.board, "id": ids.get(role), "written_to": where}
    result(as_json, values, lines)


def _use_wifi(identity: "Identity", site: "Site", ssid: str | None, *, has_radio: bool) -> None:
    line, port = site.line_of(identity.settings["id"]), _TCP_PORT
    with contextlib.suppress(ValueError):
        port = (line.port.startswith("socket://") and urlsplit(line.port).port) or port
    identity.settings |= {"link": "wifi", "tcp_port": port}
    host = f"fingerpost-{identity.settings['id']}.local" if has_radio else "127.0.0.1"
    if len(line.boards) > 1 or not line.port.startswith("socket://"):
        identity.notes.append(f'Give it a line of its own, with port = "socket://{host}:{port}".')
    if not has_radio:
        return
    ssid = ssid or ask("Wi-Fi network:", "--wifi needs the network's name. Add --ssid.")
    if (password := os.environ.get(_PASSWORD)) is None:
        missing = f"--wifi needs a password. Type it, pipe it in, or set {_PASSWORD}."
        password = ask(f"Password of {ssid} (none if it is open):", missing, secret=True)
    if not 0 < len(ssid.encode(errors="replace")) <= 32:
        raise InputError("--ssid: a network's name has 1 to 32 bytes.")
    if password and not 8 <= len(password.encode(errors="replace")) <= 64:
        raise InputError("A Wi-Fi password has 8 to 64 characters. Try again.")
    identity.more_keys = {**identity.more_keys, "wifi": [ssid, password]}


def _how_to_reach(link: str, site: str | None, board: int | None, port: str) -> list[str]:
    if link == "bench" and board:
        return [
            f"Put it in traffic with `fingerpost run {site} --emulate --attach {board}={port}`."
        ]
    if link == "cable" and board:
        return [f'Its line is its USB cable. Give it one of its own, with port = "usb://{port}".']
    if link in ("bench", "cable"):
        return [f"`fingerpost cable {port}` opens its ports."]
    return []
