"""The `upgrade` command."""

import contextlib
import dataclasses
import sys
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from fingerpost_central.model.errors import InputError, writing_to
from fingerpost_central.model.upgrade import (
    RUNS_IT,
    TRIAL_S,
    UNDER_WAY,
    State,
    UpgradeOrder,
    UpgradeProgress,
)
from fingerpost_tools.cli.arguments import Json, SitePath
from fingerpost_tools.cli.inputs import open_site, site_keys
from fingerpost_tools.cli.output import counted, note, result, say, stop_on_signals

if TYPE_CHECKING:
    from fingerpost_central.model.alarm import Alarm
    from fingerpost_central.site.files import SiteFiles
    from fingerpost_central.site.model import Site

_option = typer.Option
_TAKE_OVER_S = 30.0  # a central that has stopped may only be restarting
_UNHEEDED_S = 120.0
_TELL_EVERY_S, _TELL_A_LOG_EVERY_S = 5.0, 30.0
_MOST_NAMED = 3


def upgrade(
    path: SitePath,
    only: Annotated[
        list[str] | None, _option(metavar="ID,...", help="Upgrade only these boards. Repeatable.")
    ] = None,
    new_key: Annotated[bool, _option("--new-key", help="Give each board a new key too.")] = False,
    allow_older: Annotated[
        bool, _option("--allow-older", help="Send it even to boards that run a later release.")
    ] = False,
    trial: Annotated[
        int,
        _option(
            metavar="SECONDS",
            min=1,
            max=86_400,
            help="How long new firmware must run before it is kept.",
        ),
    ] = TRIAL_S,
    stop: Annotated[bool, _option("--stop", help="Call off an upgrade that is under way.")] = False,
    as_json: Json = False,
) -> None:
    """Send new firmware and settings to boards over their lines.

    One board goes first. A board whose new firmware fails goes back to the old by itself, and the
    rest are then left alone. Exits 1 unless all now run this release.
    """
    from fingerpost_central.operations.upgrade_files import UpgradeFiles
    from fingerpost_central.site.keys import change_keys, new_keys, read_keys, successor
    from fingerpost_tools.devices.release import make_order

    files, site = open_site(path)
    post = UpgradeFiles(files.database)
    if stop:
        ordered = post.order.exists()
        with writing_to(post.order, "file"):
            post.withdraw_order()
        words = (
            "Called off. Boards that are on trial finish it." if ordered else "None is under way."
        )
        result(as_json, {"stopped": ordered}, [words])
        return
    boards, keys = _chosen(files, site, only or ()), read_keys(files.keys)
    if not any(site.line_of(board).port for board in boards):
        cure = 'Set one, as in port = "/dev/ttyUSB0".'
        raise InputError(f"{files.settings}: no line with these boards has a port. {cure}")
    order = dataclasses.replace(
        make_order(site, boards), trial_s=trial, new_key=new_key, allow_older=allow_older
    )
    earlier = post.read_order()
    if earlier and dataclasses.replace(earlier, id=order.id, client=order.client) == order:
        say("Carrying on with the upgrade that is under way.")
        order = earlier
    else:
        with writing_to(post.order, "file"):
            if new_key:  # one that was sent before may be on the board already
                lacking = [successor(b) for b in boards if b in keys and successor(b) not in keys]
                change_keys(files.keys, new_keys(lacking))
            post.write_order(order)
    progress = _follow(files, site, order)
    done = all(row.state in RUNS_IT for row in progress.rows.values())
    result(as_json, progress.as_json() | {"all_current": done}, _report(site, path, progress))
    raise typer.Exit(not done)


def _chosen(files: "SiteFiles", site: "Site", only: Sequence[str]) -> list[int]:
    named = [part.strip() for text in only for part in text.split(",")]
    for text in named:
        if not (text.isdecimal() and len(text) < 9 and int(text) in site.entries):
            raise InputError(f"--only {text}: {files.settings} has no such board. Give its id.")
    return list(dict.fromkeys(map(int, named))) or site.boards


def _follow(files: "SiteFiles", site: "Site", order: UpgradeOrder) -> UpgradeProgress:
    """Until the order has been carried out: by the central if one runs, and otherwise here."""
    from fingerpost_central.operations.upgrade_files import UpgradeFiles

    post, teller, stop = UpgradeFiles(files.database), _Teller(), stop_on_signals()
    with contextlib.ExitStack() as stack:
        tend = _open_lines(stack, files, site)
        say(
            "The central is not running, so its lines are opened."
            if tend
            else "The central sends it."
        )
        latest, heard = None, time.monotonic()
        while not stop.wait(0.1):
            teller.alarms(tend() if tend else ())
            ordered, progress = post.order.exists(), post.read_progress()
            if progress and progress.order == order.id and progress != latest:
                latest, heard = progress, time.monotonic()
                if progress.finished:
                    return progress
                teller.progress(progress)
            elif latest and progress and progress.order != order.id:
                raise InputError(f"{post.order}: another upgrade has taken this one's place.")
            elif not (latest or ordered):
                break
            quiet_s = time.monotonic() - heard
            if quiet_s > _TAKE_OVER_S and not tend and (tend := _open_lines(stack, files, site)):
                say("The central has stopped, so its lines are opened.")
            elif quiet_s > _UNHEEDED_S:
                if not latest:
                    post.withdraw_order()
                raise InputError(
                    f"{post.progress}: no word of the upgrade. Check the disk. If the central is "
                    "the first release's, restart it."
                )
    if post.order.exists():
        say("Run this again to follow it, or with --stop to call it off. A central carries it on.")
    raise typer.Exit(1)


def _open_lines(
    stack: contextlib.ExitStack, files: "SiteFiles", site: "Site"
) -> "Callable[[], list[Alarm]] | None":
    """None if a central has them."""
    from fingerpost_central.operations.upgrading import without_central
    from fingerpost_central.store.lock import InUse, sole_central

    try:
        stack.enter_context(sole_central(files.database))
    except InUse:
        return None
    return stack.enter_context(without_central(site, site_keys(files, site), files.database))


class _Teller:
    def __init__(self) -> None:
        self._states: list[State] = []
        self._told_at = 0.0
        self._told: set[str] = set()

    def alarms(self, alarms: "Sequence[Alarm]") -> None:
        for alarm in alarms:
            if alarm.subject not in self._told:
                self._told.add(alarm.subject)
                note(f"{alarm.subject}: {alarm.cause} {alarm.cure}")

    def progress(self, progress: UpgradeProgress) -> None:
        rows, since_s = progress.rows.values(), time.monotonic() - self._told_at
        states, every_s = [row.state for row in rows], _TELL_A_LOG_EVERY_S
        if sys.stderr.isatty() or states != self._states:
            every_s = _TELL_EVERY_S
        if since_s >= every_s:
            self._states, self._told_at = states, time.monotonic()
            active = [row for row in rows if row.state in UNDER_WAY]
            named = [f"Board {row.board}: {row.words()}." for row in active]
            say(" ".join([progress.words(), *named[: _MOST_NAMED * (len(named) <= _MOST_NAMED)]]))


def _report(site: "Site", path: str, progress: UpgradeProgress) -> list[str]:
    rows = [("board", "role", "was", "runs", "result", "")]
    for board, row in progress.rows.items():
        role, detail = site.entries[board].role, row.detail
        if row.state == State.CABLE:
            detail += f" `fingerpost flash {path} --role {role} --id {board}`"
        rows.append((str(board), role, row.was or "?", row.version or "?", row.state, detail))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    count = sum(row.state in RUNS_IT for row in progress.rows.values())
    return [*lines, f"{count} of {counted(len(progress.rows), 'board')} now on {progress.version}."]
