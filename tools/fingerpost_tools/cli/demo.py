"""The `demo` command."""

import dataclasses
import time
from typing import TYPE_CHECKING, Annotated

import typer

from fingerpost_tools.cli.network import open_network
from fingerpost_tools.cli.output import (
    Json,
    NetworkPath,
    counted,
    minutes_seconds,
    result,
    say,
    table,
)

if TYPE_CHECKING:
    from fingerpost_tools.simulation.demo import Demo

_STEP_S = 5.0
_SPEED = 150  # times real time, so that the story can be read


def demo(
    source: NetworkPath = "town",
    minutes: Annotated[float, typer.Option(min=0.1, max=1440, help="Simulated time.")] = 30,
    headless: Annotated[bool, typer.Option("--headless", help="Run flat out, unwatched.")] = False,
    beacons: Annotated[int | None, typer.Option(min=1, max=60_000, help="How many.")] = None,
    seed: Annotated[int, typer.Option(min=0)] = 1,
    as_json: Json = False,
) -> None:
    """Guide traffic through a network with the real firmware and central, emulated."""
    from fingerpost_tools.simulation.demo import Demo

    story = Demo(open_network(source), minutes, seed, beacons)
    site = story.system.site
    lines = counted(len(site.settings.lines), "line")
    say(f"{site.network.name}: {counted(len(site.beacons), 'beacon')} on {lines}.")
    say(f"Tables loaded at 9600 bps in {minutes_seconds(story.commission())} min. Traffic starts.")
    _watch(story, headless)
    story.system.drain()
    _summarise(story, as_json)


def _watch(story: "Demo", headless: bool) -> None:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    console = Console(stderr=True)
    shown = console.is_terminal and not headless
    columns = (BarColumn(), TextColumn("{task.description}"))
    slowdown, told, now_s, began = story.slowdown, 0, 0.0, time.monotonic()
    with Progress(*columns, console=console, transient=True, disable=not shown) as progress:
        task = progress.add_task("", total=story.length_s)
        while now_s < story.length_s:
            now_s += _STEP_S
            story.run_to(now_s)
            clock = minutes_seconds(now_s).rjust(6)
            if slowdown and told == 0 and now_s >= slowdown.start_s:
                say(f"{clock}  {story.network.label(slowdown.link)} slows to a crawl.")
                told = 1
            if told == 1 and story.noticed_s:
                say(f"{clock}  Uplinks show {story.reckoned_extra_s():.0f} s of delay there.")
                told = 2
            counts = f"{story.system.uplinks_sent:,} uplinks"
            progress.update(task, completed=now_s, description=f"{clock} min, {counts}")
            if shown:
                time.sleep(max(began + now_s / _SPEED - time.monotonic(), 0))
            elif now_s % 300 == 0:
                say(f"{clock}  {counts}")


def _summarise(story: "Demo", as_json: bool) -> None:
    totals, detour = story.system.store.totals(), story.detour()
    counts = {
        "beacons": len(story.system.site.beacons),
        "vehicles": len(story.journeys),
        "vehicles_guided": sum(journey.guided for journey in story.journeys),
        "uplinks_sent": story.system.uplinks_sent,
        "uplinks_stored": totals.uplinks,
        "counts_stored": totals.counts,
        "records_dropped": totals.dropped,
    }
    slow = story.slowdown
    values = {
        **counts,
        "slow_link": story.network.links.ids[slow.link] if slow else None,
        "noticed_after_s": story.noticed_s - slow.start_s if slow and story.noticed_s else None,
        "detour": dataclasses.asdict(detour) if detour else None,
    }
    lines = ["", *table((name.replace("_", " "), f"{count:,}") for name, count in counts.items())]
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
        lines += ["", "The demo ended before uplinks revealed the slow road. Try more --minutes."]
    result(as_json, values, lines)
