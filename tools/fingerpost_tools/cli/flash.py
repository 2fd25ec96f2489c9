"""The `flash` command."""

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from fingerpost_central.model.errors import InputError
from fingerpost_tools.cli.arguments import Json
from fingerpost_tools.cli.inputs import open_site
from fingerpost_tools.cli.output import progress, result, say
from fingerpost_tools.devices import catalogue, pins

if TYPE_CHECKING:
    from fingerpost_tools.devices.identities import Identity

    Role = str
    Board = str
else:
    Role, Board = Literal[*catalogue.ROLES], Literal[*catalogue.BOARDS]


def flash(
    path: Annotated[
        str | None, typer.Argument(metavar="[SITE]", help="The site; a vehicle needs none.")
    ] = None,
    beacon: Annotated[int | None, typer.Option(metavar="ID", help="Which beacon.")] = None,
    signal: Annotated[int | None, typer.Option(metavar="ID", help="Or which signal board.")] = None,
    sign: Annotated[int | None, typer.Option(metavar="ID", help="Or which sign.")] = None,
    role: Role = "beacon",
    board_id: Annotated[
        int | None, typer.Option("--id", metavar="ID", help="Which board of that --role.")
    ] = None,
    port: Annotated[str | None, typer.Option(help="The board's USB port, if not obvious.")] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the files here, not to a board.")
    ] = None,
    board: Annotated[Board, typer.Option(help="The kind of board, with --output.")] = "pico",
    new_key: Annotated[bool, typer.Option("--new-key", help="Replace the board's key.")] = False,
    pin: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=GPIO", help=f"Move a pin, or none it: {', '.join(pins.NAMES)}."),
    ] = None,
    detectors: Annotated[
        str | None, typer.Option(metavar="GPIO,...", help="Detector inputs, or none.")
    ] = None,
    lamps: Annotated[
        str | None,
        typer.Option(metavar="GPIO,...", help="A signal's lamps: a pin each, or data,clock,latch."),
    ] = None,
    oled: Annotated[str | None, typer.Option(metavar="SDA,SCL", help="A sign's SSD1306.")] = None,
    enrol: Annotated[
        str | None,
        typer.Option(metavar="bus|emergency:NUMBER", help="Give a vehicle priority at signals."),
    ] = None,
    via: Annotated[
        str | None, typer.Option(metavar="LINK,...", help="A bus's line, as places in order.")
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
    from fingerpost_tools.devices import identities

    ids = {"signal": signal, "sign": sign, "beacon": beacon}
    if board_id is not None:
        ids[role] = board_id
    named = {kind for kind, given in ids.items() if given is not None}
    if len(named | ({role} - {"beacon"})) > 1:
        raise InputError("Name one board: --beacon, --signal, --sign or --role vehicle.")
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
        identity = identities.roadside(*open_site(path), role, number, new_key)
    identity.settings["pins"] = dict(map(pins.parse_pin, pin or ()))
    identity.settings |= pins.parse_lists(identity.lamps, detectors, lamps, oled)
    if ir_baud:
        identity.settings["ir_baud"] = ir_baud
    if output:
        from fingerpost_tools.devices.bundle import make_bundle

        kind, where = board, str(output)
        pins.check_pins(kind, identity.settings, identity.lamps)
        make_bundle(role, kind).write(output, identity.files(identity.settings))
        identity.save_key()
    else:
        kind, where = _install(port, role, identity, forget)
    lines = [f"{where} is {identity.words} ({kind})."]
    lines += identity.notes
    if new_key:
        lines.append("Its key is new: restart the central.")
    result(as_json, {"role": role, "board": kind, "id": ids.get(role), "written_to": where}, lines)


def _install(port: str | None, role: str, identity: "Identity", forget: bool) -> tuple[str, str]:
    from fingerpost_tools.devices import install
    from fingerpost_tools.devices.bundle import make_bundle
    from fingerpost_tools.devices.repl import Repl, find_port

    with contextlib.closing(Repl(port or find_port())) as repl:
        repl.enter()
        try:
            (kind, usual_pins), former = install.board_kind(repl), install.present_settings(repl)
            settings = former | identity.settings
            settings["pins"] = former.get("pins", {}) | identity.settings["pins"]
            moved = any(former.get(k, settings.get(k)) != settings.get(k) for k in ("id", "region"))
            if moved and not forget and install.has_log(repl):
                raise InputError(
                    f"{repl.port}: holds records from when it was board {former['id']}. "
                    "Let the central collect them, or add --forget."
                )
            if not usual_pins:
                pins.require_every_pin(repl.port, settings)
            pins.check_pins(kind, settings, identity.lamps)
            bundle, files = make_bundle(role, kind), identity.files(settings)
            say(f"Copying {len(bundle.code)} modules to the {kind} on {repl.port}.")
            with progress("copying", 1) as advance_to:
                install.stage(repl, bundle, files, advance_to)
            identity.save_key()
            install.switch(repl, bundle, files, forget=moved or forget)
        finally:
            repl.reset()
        return kind, repl.port
