"""The `demo` command."""

import contextlib
import dataclasses
import math
import os
import sys
import tempfile
import threading
import webbrowser
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fingerpost_tools.cli.arguments import Host, Json, NetworkPath, Port, Yes
from fingerpost_tools.cli.inputs import open_network
from fingerpost_tools.cli.output import (
    counted,
    minutes_seconds,
    result,
    say,
    stop_on_signals,
    table,
)
from fingerpost_tools.cli.tables import Column, Encoding, Repeats, Sheet, Where, choices_of

if TYPE_CHECKING:
    from fingerpost_central.console.server import Listener
    from fingerpost_tools.simulation.demo import Demo

_SPEED = 10  # times real time
_WATCHED_MINUTES, _HEADLESS_MINUTES = 120, 30
_COUNT_EVERY_S = 300


def demo(
    source: NetworkPath = "town",
    minutes: Annotated[
        float | None,
        typer.Option(
            min=0.1, max=1440, help="Minutes to simulate. By default 120, or 30 if headless."
        ),
    ] = None,
    headless: Annotated[
        bool, typer.Option("--headless", help="Run at full speed, with no console.")
    ] = False,
    port: Port = None,
    host: Host = "127.0.0.1",
    beacons: Annotated[
        int | None,
        typer.Option(
            min=1, max=60_000, help="How many beacons. By default, one before each choice of way."
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same run.")] = 1,
    attach: Annotated[
        str | None,
        typer.Option(
            metavar="PORT",
            help="Make a board on USB the busiest beacon. Give its port, or 'auto' to find it. "
            "With no board, 'micropython' runs MicroPython's unix port.",
        ),
    ] = None,
    yes: Yes = False,
    encoding: Encoding = None,
    column: Column = None,
    where: Where = None,
    sheet: Sheet = None,
    repeats: Repeats = None,
    as_json: Json = False,
) -> None:
    """Watch the real firmware and central guide simulated traffic."""
    from fingerpost_tools.simulation.demo import Demo

    choices = choices_of(encoding, column, where, sheet, repeats)
    minutes = minutes or (_HEADLESS_MINUTES if headless else _WATCHED_MINUTES)
    network, listener = open_network(source, choices), None
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        if port is not None or not headless:
            from fingerpost_central.console.server import Listener
            from fingerpost_central.site.token import new_token

            listener = Listener(host, port, new_token())
        story = Demo(network, minutes, seed, beacons, Path(folder, "demo.db") if listener else None)
        with contextlib.closing(story.system.store):
            site = story.system.site
            boards = (
                f"{counted(len(site.beacons), 'beacon')} and {counted(len(site.signals), 'signal')}"
            )
            say(f"{network.name}: {boards} on {counted(len(site.settings.lines), 'line')}.")
            if attach is not None:
                from fingerpost_tools.cli.attaching import attach_to_demo

                real = attach_to_demo(stack, site, story.busiest_beacon(), attach, yes)
                story.system.attach(real)
            say(f"Tables loaded at 9600 bps in {minutes_seconds(story.commission())} min.")
            _watch(story, listener, math.inf if headless else _SPEED)
            stopped = story.now_s < story.length_s - 1
            story.system.drain()
            _summarise(story, stopped, as_json)


def _watch(story: "Demo", listener: "Listener | None", speed: float) -> None:
    from fingerpost_tools.simulation.playback import Playback

    playback, stop, counted_s = Playback(story.system, story.traffic, speed), stop_on_signals(), 0.0

    def narrate() -> None:
        nonlocal counted_s
        clock, words = minutes_seconds(story.now_s).rjust(6), story.tell()
        if words != playback.story:
            playback.story = words
            say(f"{clock}  {words}")
        if story.now_s >= counted_s + _COUNT_EVERY_S:
            counted_s += _COUNT_EVERY_S
            real = "".join(f", {b.answers:,} answered by yours" for b in story.system.attached)
            say(f"{clock}  {story.system.uplinks_sent:,} uplinks{real}")

    with contextlib.ExitStack() as stack:
        if listener:
            from fingerpost_central.console.server import serving

            stack.enter_context(serving(story.backend(playback), listener))
            say(f"\nWatch it at {listener.link}\nCtrl-C ends it.\n")
            if sys.stderr.isatty() and (sys.platform != "linux" or os.environ.get("DISPLAY")):
                threading.Thread(target=webbrowser.open, args=(listener.link,), daemon=True).start()
        playback.play(story.traffic.start + story.length_s, stop, narrate)
    story.traffic.engine.halt()


def _summarise(story: "Demo", stopped: bool, as_json: bool) -> None:
    totals, detour = story.system.store.totals(), story.detour()
    counts = {
        "beacons": len(story.system.site.beacons),
        "vehicles": sum(journey.depart_s <= story.now_s for journey in story.journeys),
        "vehicles_guided": sum(journey.guided for journey in story.journeys),
        "uplinks_sent": story.system.uplinks_sent,
        "uplinks_stored": totals.uplinks,
        "counts_stored": totals.counts,
        "records_dropped": totals.dropped,
    }
    slow, real = story.slowdown, [board.picture() for board in story.system.attached]
    counts["attached_answers"] = sum(board["answers"] for board in real)
    values: dict[str, object] = {
        **counts,
        "slow_link": story.network.links.ids[slow.link] if slow else None,
        "noticed_after_s": story.noticed_s - slow.start_s if slow and story.noticed_s else None,
        "detour": dataclasses.asdict(detour) if detour else None,
    }
    if not real:
        del counts["attached_answers"]
    lines = ["", *table((name.replace("_", " "), f"{count:,}") for name, count in counts.items())]
    for board in real:
        values["attached"] = {name: value for name, value in board.items() if name != "replies"}
        if board["answers"]:
            times = f"{board['exchange_ms']} ms, and at most {board['slowest_exchange_ms']} ms"
            lines += ["", f"An IR exchange with the attached board usually took {times}."]
    if slow and detour:
        lines += ["", f"Later trips that would usually take {story.network.label(slow.link)}:"]
        rows = [
            ("guided", detour.guided, detour.guided_round, detour.guided_s),
            ("not guided", detour.others, detour.others_round, detour.others_s),
        ]
        lines += table(
            [("", "trips", "went round", "mean trip")]
            + [(*row[:3], minutes_seconds(row[3]) if row[3] else "-") for row in rows]
        )
    elif slow:
        cure = "Let it run for longer." if stopped else "Try more --minutes."
        lines += ["", f"The demo ended before uplinks revealed the slow road. {cure}"]
    result(as_json, values, lines)
