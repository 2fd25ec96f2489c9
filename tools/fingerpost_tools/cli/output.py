"""What every command shares: JSON on standard output, the rest on standard error."""

import contextlib
import json
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated

import typer

from fingerpost_central.errors import InputError

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
NetworkPath = Annotated[
    str,
    typer.Argument(
        metavar="NETWORK",
        help="An OpenStreetMap file, a GMNS folder, a SUMO .net.xml, a TNTP _net.tntp, or 'town'.",
    ),
]
SitePath = Annotated[str, typer.Argument(metavar="SITE", help="The site's folder or .toml file.")]
DayFirst = Annotated[
    bool | None, typer.Option("--day-first/--month-first", help="For dates such as 01/02/2024.")
]
_PLACE = "A link's id, a street, 'STREET & STREET', or latitude,longitude."
Origin = Annotated[str, typer.Option("--from", metavar="PLACE", help=_PLACE)]
Destination = Annotated[str, typer.Option("--to", metavar="PLACE", help="Likewise.")]


def _state_encoding(name: str | None) -> None:
    """The option takes effect as it is parsed, for every file that the command reads."""
    from fingerpost_central.textfile import state_encoding

    state_encoding(name)


Encoding = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        callback=_state_encoding,
        help="The code page of files that are not Unicode, as in cp1252 or cp932.",
    ),
]


def writable(*paths: Path | None, inputs: Iterable[str | Path | None] = ()) -> None:
    """Find out before the work that its result has nowhere to go, or would replace an input."""
    read = [Path(name) for name in inputs if name and Path(name).exists()]
    for path in paths:
        if path and path.exists() and any(map(path.samefile, read)):
            raise InputError(f"{path}: this is an input, and is left alone. Name another file.")
        if path and (path.is_dir() or not os.access(path.absolute().parent, os.W_OK)):
            raise InputError(f"{path}: cannot be written. Name a file in a folder that exists.")


def check_picture(path: Path | None) -> None:
    if path and path.suffix.lower() not in (".png", ".svg", ".pdf", ".jpg"):
        raise InputError(f"{path}: end the name with .png, .svg, .pdf or .jpg.")


def make_folder(folder: Path) -> None:
    """Find out that a folder for results is unusable before the work, not after."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}. Name another folder.") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder}: cannot be written. Name another folder.")


def say(text: str) -> None:
    """Progress and notes."""
    print(printable(text), file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """Names come from users' files and from IR: none may carry commands to the terminal."""
    return "".join(c if c.isprintable() or c in "\n\u3000\u00a0" else "?" for c in text)


def result(as_json: bool, values: Mapping[str, object], lines: Iterable[str]) -> None:
    text = json.dumps(values, allow_nan=False) if as_json else printable("\n".join(lines))
    print(text, flush=True)


def table(rows: Iterable[Iterable[object]]) -> list[str]:
    """Aligned columns: the first to the left, the rest to the right."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in cells
    ]


def counted(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"


def minutes_seconds(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(round(seconds), 60))


@contextlib.contextmanager
def progress(words: str, total: float) -> Iterator[Callable[[float], None]]:
    """A bar on a terminal. Yields the function that moves it."""
    from rich.console import Console
    from rich.progress import Progress

    if not sys.stderr.isatty():
        yield lambda _: None
        return
    # On a descriptor of its own, since SUMO's output is diverted while it runs.
    with (
        open(os.dup(2), "w") as terminal,
        Progress(console=Console(file=terminal), transient=True) as bar,
    ):
        task = bar.add_task(words, total=total)
        yield lambda done: bar.update(task, completed=done)


def stop_on_signals() -> threading.Event:
    """An event that Ctrl-C and SIGTERM set. The log goes to standard error."""
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s", datefmt="%H:%M:%S")
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        # In a thread, because the interrupted code may hold the event's lock.
        signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())
    return stop
