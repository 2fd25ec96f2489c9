"""Commands for the serial bench."""

import contextlib
import errno
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fingerpost_central.model.errors import InputError, writing_to
from fingerpost_protocol import ir
from fingerpost_protocol.codes import format_code, parse_code
from fingerpost_protocol.names import STATUS_NAMES
from fingerpost_tools.cli.arguments import Json, SitePath
from fingerpost_tools.cli.inputs import open_site, site_keys
from fingerpost_tools.cli.output import printable, result, say, stop_on_signals

if TYPE_CHECKING:
    import serial

    from fingerpost_central.site.model import Site

SiteOption = Annotated[
    str | None, typer.Option("--site", metavar="SITE", help="The site, to name places and links.")
]
Baud = Annotated[int, typer.Option(min=300, max=1_000_000, help="The port's speed.")]


def destination(site: "Site | None", to: str) -> tuple[int, int]:
    """The link number and zone for a place in a site or, without a site, for a destination code."""
    if site:
        from fingerpost_central.guidance.coverage import Destinations
        from fingerpost_central.network.places import find_place

        return Destinations(site.network, site.settings.destinations).code(
            find_place(site.network, to)
        )
    try:
        return parse_code(to)
    except ValueError as error:
        raise InputError(f"--to {to}: {error}. To give a link's id, name the site too.") from None


@contextlib.contextmanager
def _opened(url: str, baud: int) -> Iterator["serial.Serial"]:
    from fingerpost_central.field.ports import make_port

    try:
        with make_port(url, baud) as port:
            yield port
    except BrokenPipeError:
        raise  # our own output has been closed, which is not the port's fault
    except OSError as error:
        reason = "no such port or file" if error.errno == errno.ENOENT else str(error)
        cure = "Check the name and the cable. A TCP port is written socket://HOST:PORT."
        raise InputError(f"{url}: {reason}. {cure}") from None


def code(
    path: SitePath,
    link: Annotated[
        str, typer.Argument(metavar="PLACE", help="A link's id, a street, or 'STREET & STREET'.")
    ],
    as_json: Json = False,
) -> None:
    """Print a place's destination code, for a vehicle unit."""
    text = format_code(*destination(open_site(path)[1], link))
    result(as_json, {"code": text}, [text])


def probe(
    url: Annotated[str, typer.Argument(metavar="PORT", help="The port on a beacon's IR side.")],
    to: Annotated[str, typer.Option(help="A destination code or, with --site, a place.")],
    path: SiteOption = None,
    baud: Baud = 115_200,
    timeout: Annotated[float, typer.Option(min=0.1, help="Seconds to keep trying.")] = 3.0,
    as_json: Json = False,
) -> None:
    """Ask a beacon for a route, as a vehicle would. Exits 1 if none answers."""
    import secrets

    from fingerpost_tools.devices.probe import ask
    from fingerpost_tools.devices.sniff import describe_downlink

    site = open_site(path)[1] if path else None
    uplink = ir.Uplink(secrets.randbits(32), *destination(site, to))
    with _opened(url, baud) as port:
        answer = ask(port, uplink, timeout)
    if not answer:
        problem = f"No beacon answered on {url}. Check power, --baud, and that TX goes to RX."
        result(as_json, {"answered": False}, [problem])
        raise typer.Exit(1)
    downlink, ids = answer.downlink, site.network.links.ids if site else ()
    links = [ids[n - 1] if 0 < n <= len(ids) else str(n) for n in downlink.links()]
    values = {
        "answered": True,
        "beacon": downlink.beacon,
        "status": dict(enumerate(STATUS_NAMES)).get(downlink.status, str(downlink.status)),
        "links": links,
        "seconds": None if downlink.seconds == ir.NOT_KNOWN else downlink.seconds,
        "table_age_s": downlink.age_s if downlink.live() else None,
        "tries": answer.tries,
        "round_trip_ms": round(answer.seconds * 1000, 1),
    }
    lines = [describe_downlink(downlink)] + ([f"route: {' '.join(links)}"] if ids and links else [])
    result(as_json, values, [*lines, f"{values['round_trip_ms']} ms, on try {answer.tries}"])


def sniff(
    source: Annotated[
        str, typer.Argument(metavar="PORT|FILE", help="A port to listen on, or a raw capture.")
    ],
    path: Annotated[
        str | None,
        typer.Option(
            "--site", metavar="SITE", help="Check that frames are authentic, with this site's keys."
        ),
    ] = None,
    baud: Baud = 9600,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Add the port's raw bytes to a file.")
    ] = None,
    seconds: Annotated[float, typer.Option(min=0, help="Stop after this many seconds.")] = 1e9,
) -> None:
    """Print the frames on a line or on IR in words. It never sends."""
    from fingerpost_central.field.ports import read_some
    from fingerpost_central.files.textfile import read_bytes
    from fingerpost_tools.devices.sniff import Sniffer

    sniffer = Sniffer(site_keys(*open_site(path)) if path else None)
    if Path(source).is_file():
        data = read_bytes(Path(source))
        if b"\xc0" not in data:
            raise InputError(f"{source}: no frames in its {len(data):,} bytes. Name a raw capture.")
        for words in sniffer.feed(data):
            print(printable(words))
        return
    stop, end = stop_on_signals(), time.monotonic() + seconds
    with contextlib.ExitStack() as stack:
        with writing_to(save):
            capture = stack.enter_context(save.open("ab", buffering=0)) if save else None
        port = stack.enter_context(_opened(source, baud))
        say(f"Listening on {source}.")
        while not stop.is_set() and time.monotonic() < end:
            data = read_some(port)
            if capture:
                capture.write(data)
            for words in sniffer.feed(data):
                print(time.strftime("%H:%M:%S"), printable(words), flush=True)


def cable(
    port: Annotated[str, typer.Argument(help="The USB port of a board flashed with --usb.")],
    tcp: Annotated[
        int | None,
        typer.Option(
            metavar="PORT", min=0, help="Use loopback TCP ports from this one (0: any), not ptys."
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Split a board's USB cable into a line port and an IR port.

    They serve `run`, `probe` or any serial client.
    """
    from fingerpost_central.field.cable import CANNOT_OPEN, PATIENCE_S, Cable
    from fingerpost_tools.emulator.cable_ports import CablePorts

    with Cable(port) as link:
        if not link.wait(PATIENCE_S / 2):
            problem = "no board answers. Flash it with --usb." if link.opened else CANNOT_OPEN
            raise InputError(f"{port}: {problem}")
        with CablePorts(link, tcp) as ports:
            stop, lines = stop_on_signals(), [f'line: port = "{ports.line}"', f"IR: {ports.ir}"]
            result(as_json, {"line": ports.line, "ir": ports.ir}, lines)
            while not stop.wait(1):
                pass
