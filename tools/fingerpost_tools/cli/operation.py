"""Commands for a site that has been running: `status`, `export`, `wzdx`, `backup` and `restore`."""

import contextlib
import enum
import json
import sqlite3
import time
from pathlib import Path
from typing import Annotated, Any

import typer

from fingerpost_central.model.errors import InputError, check_choice, writing_to
from fingerpost_central.model.upgrade import State
from fingerpost_tools.cli.arguments import DayFirst, Emulated, Json, SitePath
from fingerpost_tools.cli.inputs import changing, open_site
from fingerpost_tools.cli.output import counted, note, result, table
from fingerpost_tools.cli.targets import make_folder, writable

_option = typer.Option
_QUIET_S = 60.0


class Format(enum.StrEnum):
    csv = "csv"
    parquet = "parquet"


def status(path: SitePath, emulated: Emulated = False, as_json: Json = False) -> None:
    """Show a site's alarms, and its boards' versions.

    Each alarm has its cause and its cure. Exits 1 if there is any.
    """
    from fingerpost_central.operations.upgrade_files import UpgradeFiles
    from fingerpost_central.store import spare
    from fingerpost_central.store.schema import cure_of, open_database
    from fingerpost_central.store.upkeep import read_status

    files, site = open_site(path)
    reports: list[dict[str, Any]] = [{"time": 0, "boards": len(site.boards), "alarms": []}]
    records, now = files.records(emulated), time.time()
    if records == files.emulated_database and not emulated:
        note("This site has only been emulated, so these are its emulated boards.")
    # While the database fails, the central leaves its status beside it.
    reports += filter(None, [spare.read_status(records)])
    try:
        with contextlib.closing(open_database(records)) as database:
            reports += filter(None, [read_status(database)])
    except (sqlite3.Error, OSError) as error:
        note(f"{records}: {error}. {cure_of(error)}")
    found = min(reports, key=lambda report: abs(now - report["time"]))
    if abs(now - found["time"]) > _QUIET_S:
        cause = "It has stopped, or cannot write its database. What follows is as it last was."
        cure = "See its log. Start it with `fingerpost run`, or free some disk space."
        central = {"kind": "central", "subject": "the central", "cause": cause, "cure": cure}
        found["alarms"].insert(0, central | {"board": None})
    lines = [f"{found.get('boards_up', 0)} of {counted(found['boards'], 'board')} up."]
    lines += [
        f"Boards with firmware {name}: {ids}." for name, ids in found.get("firmware", {}).items()
    ]
    upgrade = UpgradeFiles(records).read_progress()
    found["upgrade"] = upgrade and upgrade.as_json()
    if upgrade and (not upgrade.finished or upgrade.time > found["time"]):
        lines.append(upgrade.words())
        for row in (row for row in upgrade.rows.values() if row.state != State.WAITING):
            lines.append(f"    board {row.board} runs {row.version or '?'}: {row.words()}")
    for alarm in found["alarms"]:
        lines += ["", f"{alarm['subject']}: {alarm['cause']}", f"    {alarm['cure']}"]
    result(as_json, found, lines if found["alarms"] else [*lines, "No alarms."])
    raise typer.Exit(bool(found["alarms"]))


def export(
    path: SitePath,
    tables: Annotated[
        str,
        _option(metavar="NAME,...", help="Any of uplinks, counts, times, od, records and events."),
    ] = "uplinks,counts,times,od",
    kind: Annotated[Format, _option("--format", help="The format of the files.")] = Format.csv,
    output: Annotated[Path, _option(metavar="DIR", help="The folder to write them in.")] = Path(
        "export"
    ),
    since: Annotated[
        str | None, _option(metavar="TIME", help="Export from this time, in the site's time zone.")
    ] = None,
    until: Annotated[str | None, _option(metavar="TIME", help="Export up to this time.")] = None,
    day_first: DayFirst = None,
    emulated: Emulated = False,
    as_json: Json = False,
) -> None:
    """Write a site's records as CSV or Parquet.

    For privacy, OD pairs with under five trips are left out.
    """
    from fingerpost_central.files.dates import parse_time, unix_time
    from fingerpost_central.store.event_export import export_of
    from fingerpost_central.store.export import LATEST, TABLES
    from fingerpost_central.store.schema import connect

    names = list(dict.fromkeys(name.strip().lower() for name in tables.split(",")))
    for name in names:
        check_choice("--tables", name, TABLES)
    names += ["detectors"] * ("events" in names and "detectors" not in names)
    files, site = open_site(path)
    try:
        start, end = (
            unix_time(parse_time(text, day_first), site.zone) if text else default
            for text, default in ((since, 0.0), (until, LATEST))
        )
    except ValueError as error:
        raise InputError(f"--since and --until: {error}") from None
    rows = {}
    with contextlib.closing(connect(files.records(emulated))) as database:
        make_folder(output)
        with writing_to(output, "folder"):
            for name in names:
                made = export_of(database, site, name, (start, end))
                with (output / f"{name}.{kind}").open("wb") as file:
                    (made.write_csv if kind is Format.csv else made.write_parquet)(file)
                rows[name] = made.rows
    lines = table(
        (output / f"{name}.{kind}", counted(count, "row")) for name, count in rows.items()
    )
    result(as_json, {"folder": str(output), "rows": rows}, lines)


def wzdx(
    path: SitePath,
    feed: Annotated[
        Path | None,
        typer.Argument(
            metavar="FEED", help="A feed to take in. Without one, the site's own is printed."
        ),
    ] = None,
    emulated: Emulated = False,
    as_json: Json = False,
) -> None:
    """Take in a WZDx work zone feed, or print the site's own.

    Its closures and warnings are taken whether or not the central is running.
    """
    from fingerpost_central.console.work_zones import publishing, reading, taking
    from fingerpost_central.files import textfile
    from fingerpost_central.store import orders, spare
    from fingerpost_central.store.schema import connect

    (files, site), now = open_site(path), time.time()
    if not feed:
        with contextlib.closing(connect(files.records(emulated))) as database:
            notices = orders.read_notices(database, now)
        print(json.dumps(publishing.feed_of(site, notices, now)))
        return
    text = textfile.decode(textfile.read_bytes(feed, reading.MOST_BYTES), feed)
    try:
        events = reading.read_feed(text, site.network, now)
    except InputError as error:
        raise InputError(f"{feed}: {error}") from None
    records = files.records(emulated) if files.emulated_database.exists() else files.database
    what = {"publisher": events.publisher, "matched": len(events.notices)}
    with changing(files, "wzdx", what, records) as database:
        done = taking.take_feed(database, events, now)
        spare.copy_notices(records, database)
    lines = [
        f"{counted(done['matched'], 'event')} from {done['publisher']} matched. In {records}: "
        + "{added} added, {updated} updated, {unchanged} unchanged, {ended} ended.".format_map(done)
    ]
    for words, key in (("Not matched", "unmatched"), ("Passed over", "ignored")):
        lines += [f"{words}: {e['id']} ({e['road']}): {e['reason']}." for e in done[key]]
    result(as_json, done, lines)


def backup(
    path: SitePath,
    target: Annotated[Path, typer.Argument(metavar="FILE", help="The zip file to write.")],
    as_json: Json = False,
) -> None:
    """Copy a whole site into one zip file.

    The central may go on running. The file holds the keys, so keep it private.
    """
    from fingerpost_central.operations.backup import back_up

    files, _ = open_site(path)
    writable(target, inputs=files.settings.parent.glob(f"{files.settings.stem}.*[!p]"))
    back_up(files, target)
    result(as_json, {"backup": str(target)}, [f"{target} holds the site and its keys."])


def restore(
    source: Annotated[Path, typer.Argument(metavar="FILE", help="A zip file from `backup`.")],
    path: SitePath,
    as_json: Json = False,
) -> None:
    """Make a site from a backup. It never overwrites one."""
    from fingerpost_central.operations.backup import restore
    from fingerpost_central.site.files import SiteFiles

    files = SiteFiles.at(Path(path))
    restore(source, files)
    result(as_json, {"site": str(files.settings)}, [f"{files.settings} is ready to run."])
