"""The `calibrate` command."""

from pathlib import Path
from typing import Annotated

import typer

from fingerpost_central.model.errors import InputError
from fingerpost_tools.cli.arguments import Counts, DayFirst, Emulated, Hours, Json, Seed
from fingerpost_tools.cli.inputs import is_site, open_scenario
from fingerpost_tools.cli.output import note, result, table
from fingerpost_tools.cli.studying import command_line
from fingerpost_tools.cli.tables import Column, Encoding, Repeats, Sheet, Where, choices_of
from fingerpost_tools.cli.targets import check_picture, writable

_option = typer.Option
_SHOWN = 20


def calibrate(
    source: Annotated[
        str, typer.Argument(metavar="NETWORK", help="A network, or a site with its own records.")
    ],
    counts: Counts = None,
    output: Annotated[Path, _option(metavar="FILE", help="The SUMO route file to write.")] = Path(
        "demand.rou.xml"
    ),
    hours: Hours = None,
    place: Annotated[
        list[str] | None,
        _option(
            metavar="NAME=PLACE", help="Say where a survey's own name for a place is. Repeatable."
        ),
    ] = None,
    skip_unknown: Annotated[
        bool, _option("--skip-unknown", help="Leave out counts whose place is not found.")
    ] = False,
    period: Annotated[
        float | None,
        _option(
            metavar="MINUTES", min=0.1, help="The length of each count, if the files do not say."
        ),
    ] = None,
    prior: Annotated[
        Path | None, _option(metavar="FILE", help="An old OD matrix, to say where traffic goes.")
    ] = None,
    uplinks: Annotated[
        Path | None, _option(metavar="FILE", help="A table of uplinks, in place of a site's.")
    ] = None,
    emulated: Emulated = False,
    start: Annotated[
        str | None, _option(metavar="TIME", help="Use a site's records from this time.")
    ] = None,
    end: Annotated[
        str | None, _option(metavar="TIME", help="Use a site's records up to this time.")
    ] = None,
    plot: Annotated[
        Path | None,
        _option(metavar="FILE", help="Where to draw the fit. By default, beside the output."),
    ] = None,
    seed: Seed = 1,
    day_first: DayFirst = None,
    encoding: Encoding = None,
    column: Column = None,
    where: Where = None,
    sheet: Sheet = None,
    repeats: Repeats = None,
    as_json: Json = False,
) -> None:
    """Make a demand that meets your traffic counts.

    It writes vehicles with routes, for `simulate`, `compare` or SUMO, and says how well they fit.
    """
    from fingerpost_central.files.table_writing import write_table
    from fingerpost_tools.plots.figures import save_figure
    from fingerpost_tools.studies.calibration import review
    from fingerpost_tools.studies.calibration.calibrate import Inputs, calibrate
    from fingerpost_tools.studies.calibration.counts import Reading
    from fingerpost_tools.studies.survey.selection import select

    choices = choices_of(encoding, column, where, sheet, repeats)
    stem = output.name.removesuffix(".gz").removesuffix(".xml").removesuffix(".rou")
    rows, plot = output.parent / f"{stem}.fit.csv", plot or output.parent / f"{stem}.fit.png"
    check_picture(plot)
    writable(output, rows, plot, inputs=(source, prior, uplinks, *(counts or ())))
    if not (counts or is_site(source)):
        raise InputError("Give the counts, as in --counts counts.csv.")
    site = None
    if uplinks or (is_site(source) and not counts):
        site = select(
            source if is_site(source) else None,
            uplinks,
            None,
            emulated,
            (start, end),
            day_first,
            choices,
        )
    network = open_scenario(source, None, choices).network
    reading = Reading(day_first, period and 60 * period, skip_unknown, choices)
    inputs = Inputs(counts or (), hours, place or (), reading, prior, site, command_line())
    record = calibrate(network, inputs, output, seed)
    note(*record["notes"])
    write_table(rows, record["counts"])
    save_figure(review.plot_fit(record), plot)
    worst = sorted(record["counts"], key=lambda row: -row["geh"])
    shown = [
        (row["place"], f"{row['counted_vph']:,.0f}", f"{row['modelled_vph']:,.0f}", row["geh"])
        for row in worst[:_SHOWN]
    ]
    lines = table([("vehicles an hour", "counted", "modelled", "GEH"), *shown])
    lines += [f"... and {len(worst) - _SHOWN:,} more that are met better."] * (len(worst) > _SHOWN)
    lines += ["", *review.verdict(record), *record["contradictions"]]
    lines.append(
        f"Wrote {record['vehicles']:,} vehicles from {review.hours_of(record)} to {output}, and "
        f"the fit to {rows} and {plot}."
    )
    result(as_json, {**record, "output": str(output), "plot": str(plot)}, lines)
