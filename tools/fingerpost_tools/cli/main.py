"""The list of commands, and the one place where bad input becomes exit status 2."""

import gc
import io
import sqlite3
import sys
from typing import Annotated

import typer

from fingerpost_central.model.errors import InputError
from fingerpost_firmware import VERSION
from fingerpost_tools.cli import (
    bench,
    boards,
    calibrate,
    demo,
    examples,
    fit_choice,
    flash,
    forecast,
    network,
    operation,
    papers,
    replay,
    route,
    serial,
    signals,
    simulate,
    site,
    site_forecast,
    traffic,
    upgrade,
)
from fingerpost_tools.cli.output import say

app = typer.Typer(
    help="Roadside route guidance and signal control. Start with `fingerpost demo`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # they would print local variables, keys among them
    rich_markup_mode=None,  # importing Rich would double the time that --help takes
)
for command in (
    demo.demo,
    examples.examples,
    route.route,
    calibrate.calibrate,
    simulate.simulate,
    simulate.compare,
    fit_choice.fit_choice,
    replay.replay,
    papers.papers,
    papers.appraise,
    site.init,
    site.run,
    site.emulate,
    operation.status,
    operation.export,
    operation.wzdx,
    operation.backup,
    operation.restore,
    flash.flash,
    upgrade.upgrade,
    serial.code,
    serial.probe,
    serial.sniff,
    serial.cable,
):
    app.command()(command)
forecast.app.command("import")(site_forecast.import_history)
forecast.app.command()(site_forecast.route)
app.add_typer(boards.app, name="boards")
app.add_typer(network.app, name="network")
app.add_typer(traffic.app, name="traffic")
app.add_typer(forecast.app, name="forecast")
app.add_typer(signals.app, name="signals")
app.add_typer(bench.app, name="bench")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"fingerpost {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    gc.set_threshold(50_000)  # a run makes millions of small objects, and hardly any cycles
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a street name that the terminal lacks
    try:
        app(prog_name="fingerpost")
    except InputError as error:
        say(f"error: {error}")
        sys.exit(2)
    except sqlite3.DatabaseError as error:  # met in the middle of reading a site's records
        from fingerpost_central.store.schema import cure_of

        say(f"error: the site's database: {error}. {cure_of(error)}")
        sys.exit(2)
