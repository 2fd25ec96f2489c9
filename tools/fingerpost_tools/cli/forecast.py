"""The `forecast` commands that work on a history file."""

from pathlib import Path
from typing import Annotated

import typer

from fingerpost_central.model.errors import InputError, check_choice
from fingerpost_tools.cli.arguments import (
    Country,
    DayFirst,
    HistoryPath,
    Json,
    Unit,
    Zone,
)
from fingerpost_tools.cli.inputs import open_history
from fingerpost_tools.cli.output import counted, result, say, table
from fingerpost_tools.cli.tables import Column, Encoding, Repeats, Sheet, Where, choices_of
from fingerpost_tools.cli.targets import check_picture, writable

app = typer.Typer(help="Forecast link speeds and route times.", no_args_is_help=True)

_option = typer.Option
Horizons = Annotated[
    str, _option(metavar="MINUTES,...", help="How far ahead to forecast, up to 180.")
]
Regions = Annotated[
    Path | None,
    _option(metavar="FILE", help="A CSV of link and region, for three-range's weights."),
]


def parse_horizons(text: str) -> list[int]:
    try:
        return list(dict.fromkeys(int(word) for word in text.split(",")))
    except ValueError:
        raise InputError(f"--horizons {text}: list whole minutes, as in 15,30,60,120.") from None


@app.command()
def evaluate(
    path: HistoryPath,
    unit: Unit,
    horizons: Horizons = "15,30,60,120",
    country: Country = "",
    predictions: Annotated[
        Path | None, _option(metavar="FILE", help="Save the default method's forecasts as CSV.")
    ] = None,
    plot: Annotated[Path | None, _option(metavar="FILE", help="Draw the errors.")] = None,
    regions: Regions = None,
    timezone: Zone = None,
    day_first: DayFirst = None,
    encoding: Encoding = None,
    column: Column = None,
    where: Where = None,
    sheet: Sheet = None,
    repeats: Repeats = None,
    as_json: Json = False,
) -> None:
    """Score every method on the last fifth of a history."""
    from fingerpost_central.forecast import evaluation
    from fingerpost_central.forecast.history_file import read_regions, write_forecasts
    from fingerpost_central.model.days import Calendar

    choices = choices_of(encoding, column, where, sheet, repeats)
    minutes, calendar = parse_horizons(horizons), Calendar(country)
    check_picture(plot)
    writable(predictions, plot, inputs=(path, regions))
    file = open_history(path, unit, timezone, day_first, choices)
    history = file.history
    say(f"Fitting on {len(history.links):,} links and {len(history):,} steps.")
    scores = evaluation.evaluate(
        history, calendar, file.unit, minutes, read_regions(regions, history.links, choices)
    )
    if predictions:
        rows = (
            (label, ahead, scores.forecasts[ahead][step - scores.first])
            for step, label in sorted(file.labels.items())
            if step >= scores.first
            for ahead in minutes
        )
        write_forecasts(predictions, history.links, file.unit, rows)
    if plot:
        from fingerpost_tools.plots.forecast import plot_evaluation

        plot_evaluation(plot, history, scores, file.unit)
    values = {
        "mae": scores.mae,
        "default": evaluation.DEFAULT,
        "unit": file.unit,
        "fit_seconds": round(scores.fit_seconds, 1),
        "three_range_weights": {
            m: w.astype(float).round(2).tolist() for m, w in scores.weights.items()
        },
    }
    cells = [(name, *(f"{e:.2f}" for e in errors.values())) for name, errors in scores.mae.items()]
    result(
        as_json,
        values,
        table([(f"mean error, {file.unit}", *(f"{m} min" for m in minutes)), *cells]),
    )


@app.command()
def fit(
    path: HistoryPath,
    unit: Unit,
    output: Annotated[Path, _option(metavar="FILE", help="Where to save the model.")],
    country: Country = "",
    timezone: Zone = None,
    day_first: DayFirst = None,
    encoding: Encoding = None,
    column: Column = None,
    where: Where = None,
    sheet: Sheet = None,
    repeats: Repeats = None,
    as_json: Json = False,
) -> None:
    """Fit the default forecast to a whole history, and save it."""
    from fingerpost_central.forecast.fitting import fit
    from fingerpost_central.model.days import Calendar

    choices = choices_of(encoding, column, where, sheet, repeats)
    writable(output, inputs=[path])
    calendar, file = Calendar(country), open_history(path, unit, timezone, day_first, choices)
    model = fit(file.history, calendar, file.unit)
    model.save(output)
    kind = (
        "profile and boosted trees"
        if model.trees
        else "profile alone (trees need two days and some 5,000 values)"
    )
    values = {"model": str(output), "links": len(model.link_ids), "boosted": bool(model.trees)}
    result(as_json, values, [f"{output}: {counted(len(model.link_ids), 'link')}, {kind}."])


@app.command()
def predict(
    path: HistoryPath,
    unit: Unit,
    model: Annotated[
        Path | None,
        _option(metavar="FILE", help="A model from `fit`. Without one, it is fitted now."),
    ] = None,
    method: Annotated[
        str, _option(metavar="NAME", help="Any method that `evaluate` lists.")
    ] = "auto",
    horizons: Horizons = "15,30,60,120",
    output: Annotated[Path | None, _option(metavar="FILE", help="Save as CSV.")] = None,
    country: Country = "",
    regions: Regions = None,
    timezone: Zone = None,
    day_first: DayFirst = None,
    encoding: Encoding = None,
    column: Column = None,
    where: Where = None,
    sheet: Sheet = None,
    repeats: Repeats = None,
    as_json: Json = False,
) -> None:
    """Forecast every link from the end of a history."""
    from fingerpost_central.forecast import history_file, prediction
    from fingerpost_central.forecast.history import clock_text
    from fingerpost_central.forecast.model import load_model
    from fingerpost_central.model.days import Calendar

    choices = choices_of(encoding, column, where, sheet, repeats)
    writable(output, inputs=(path, model, regions))
    if model and method != "auto":
        raise InputError(f"--model holds the default method. Leave it out to use {method}.")
    check_choice("--method", method, prediction.METHODS)
    minutes, file = parse_horizons(horizons), open_history(path, unit, timezone, day_first, choices)
    history, by_region = (
        file.history,
        history_file.read_regions(regions, file.history.links, choices),
    )
    if model:
        speeds = prediction.with_model(file, load_model(model), minutes)
    else:
        speeds = prediction.afresh(file, method, Calendar(country), minutes, by_region)
    times = [clock_text(history.clock(len(history) - 1) + 60 * ahead) for ahead in minutes]
    if output:
        history_file.write_forecasts(
            output, history.links, file.unit, zip(times, minutes, speeds, strict=True)
        )
    rounded = [
        [round(v, 3) if v == v else None for v in row]
        for row in history_file.in_unit(speeds, file.unit).tolist()
    ]
    forecasts = [
        {"time": when, "horizon_min": ahead, "links": dict(zip(history.links, row, strict=True))}
        for when, ahead, row in zip(times, minutes, rounded, strict=True)
    ]
    cells = [
        (link, *("-" if v is None else f"{v:.1f}" for v in row))
        for link, *row in zip(history.links, *rounded, strict=True)
    ]
    start = f"From {clock_text(history.clock(len(history) - 1))}:"
    lines = table([(f"link ({file.unit})", *(f"+{ahead} min" for ahead in minutes)), *cells])
    result(as_json, {"forecasts": forecasts}, [f"Wrote {output}."] if output else [start, *lines])
