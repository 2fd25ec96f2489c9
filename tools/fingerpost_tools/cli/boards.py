"""The commands that list, add, move and remove a site's boards."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fingerpost_tools.cli.arguments import Json, SitePath
from fingerpost_tools.cli.inputs import changing, open_site
from fingerpost_tools.cli.output import result

if TYPE_CHECKING:
    from fingerpost_central.editing.placing import Placed, Placing

app = typer.Typer(
    help="List, add, move or remove a site's boards. A running central takes up each change.",
    no_args_is_help=True,
)

_PLACE = "A street, 'STREET & STREET' (the first, as it enters that junction), or a link's id."
_Board = Annotated[int, typer.Argument(metavar="ID", help="The board's id, from `boards list`.")]
_Destinations = Annotated[
    list[str] | None,
    typer.Option("--to", metavar="PLACE", help="A sign's destination. Give one or two."),
]


@app.command("list")
def list_boards(path: SitePath, as_json: Json = False) -> None:
    """Show each line, and where its boards stand."""
    _, site = open_site(path)
    rows, lines = [], []
    for line in site.settings.lines:
        lines.append(f"{line.name} ({line.port or 'no port'})")
        for entry in line.entries:
            name = site.describe(entry.id)
            rows.append(entry.model_dump() | {"role": entry.role, "name": name, "line": line.name})
            lines.append(f"    {name}")
    result(as_json, {"boards": rows}, lines)


@app.command()
def add(
    path: SitePath,
    role: Annotated[str, typer.Argument(metavar="beacon|sign|signal", help="The kind of board.")],
    place: Annotated[str, typer.Argument(metavar="PLACE", help=_PLACE)],
    destinations: _Destinations = None,
    line: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Its line. By default, the nearest that has room."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Add a board. A signal may go at a junction where the map has none."""
    _change(path, "add", as_json, lambda p: p.add(role, place, destinations or (), line))


@app.command()
def move(
    path: SitePath,
    board: _Board,
    place: Annotated[str | None, typer.Argument(metavar="PLACE", help=_PLACE)] = None,
    destinations: _Destinations = None,
    as_json: Json = False,
) -> None:
    """Move a board, or give a sign other destinations. It keeps its id, its key and its line."""
    _change(path, "move", as_json, lambda p: p.move(board, place, destinations or ()))


@app.command()
def events(
    path: SitePath,
    board: _Board,
    wanted: Annotated[bool, typer.Option("--on/--off", help="Start or stop the log.")] = True,
    as_json: Json = False,
) -> None:
    """Start or stop a signal's high-resolution event log.

    The signal's performance measures come from it.
    """
    _change(path, "change", as_json, lambda placing: placing.log_events(board, wanted))


@app.command()
def remove(path: SitePath, board: _Board, as_json: Json = False) -> None:
    """Take a board out of the site. Its records stay."""
    _change(path, "remove", as_json, lambda placing: placing.remove(board))


@app.command()
def port(
    path: SitePath,
    line: Annotated[
        str, typer.Argument(metavar="LINE", help="The line's name, from `boards list`.")
    ],
    port: Annotated[str, typer.Argument(metavar="PORT", help="A device, or socket://HOST:PORT.")],
    as_json: Json = False,
) -> None:
    """Say which serial port a line is on."""
    from fingerpost_central.editing.placing import Placing
    from fingerpost_central.field.ports import make_port
    from fingerpost_central.site.files import SiteFiles

    if port:
        make_port(port, 9600)  # which refuses what is no port's name
    files, what = SiteFiles.at(Path(path)), {"line": line, "port": port}
    with changing(files, "change line", what):
        Placing(files).connect(line, port)
    result(as_json, what, [f"Line {line} is on {port or 'no port'}."])


def _change(path: str, action: str, as_json: bool, work: Callable[["Placing"], "Placed"]) -> None:
    from fingerpost_central.editing.placing import Placing
    from fingerpost_central.site.files import SiteFiles

    files, what = SiteFiles.at(Path(path)), dict[str, object]()
    with changing(files, f"{action} board", what):
        placed = work(Placing(files))
        what["board"] = placed.name
    done = {"add": "Added", "move": "It is now", "change": "Changed", "remove": "Removed"}[action]
    lines = [f"{done} {placed.name}, on line {placed.line}.", *placed.notes]
    flash = [f"Plug a board in, and run: {placed.flash}"] if placed.flash else []
    result(as_json, placed._asdict(), lines + flash)
