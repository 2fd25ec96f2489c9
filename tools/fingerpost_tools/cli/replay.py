"""The `replay` command."""

from pathlib import Path
from typing import Annotated

import typer

from fingerpost_central.model.errors import InputError
from fingerpost_tools.cli.arguments import (
    Country,
    DayFirst,
    HistoryPath,
    Json,
    NetworkPath,
    Unit,
    Zone,
)
from fingerpost_tools.cli.inputs import open_history, open_network
from fingerpost_tools.cli.output import progress, result, say, table
from fingerpost_tools.cli.tables import Column, Encoding, Repeats, Sheet, Where, choices_of
from fingerpost_tools.cli.targets import make_folder

_option = typer.Option


def replay(
    source: NetworkPath,
    path: HistoryPath,
    unit: Unit,
    country: Country = "",
    trees: Annotated[
        str, _option(metavar="N,...", help="The numbers of candidate trees to try.")
    ] = "8,12,16,24",
    hysteresis: Annotated[
        str, _option(metavar="SECONDS,...", help="The thresholds of hysteresis to try.")
    ] = "10,20,40,80",
    origins: Annotated[int, _option(min=1, max=64, help="How many origins to route from.")] = 8,
    beyond_km: Annotated[float, _option(min=0, help="The least distance to a destination.")] = 5,
    days: Annotated[int, _option(min=1, help="The most working days to score.")] = 10,
    seed: Annotated[int, _option(min=0, help="The same seed gives the same run.")] = 1,
    output: Annotated[
        Path, _option(metavar="DIR", help="The folder for the table and the plot.")
    ] = Path("replay"),
    timezone: Zone = None,
    day_first: DayFirst = None,
    encoding: Encoding = None,
    column: Column = None,
    where: Where = None,
    sheet: Sheet = None,
    repeats: Repeats = None,
    as_json: Json = False,
) -> None:
    """Score guidance strategies on a history of link times."""
    from fingerpost_central.files.table_writing import write_table
    from fingerpost_central.model.days import Calendar
    from fingerpost_tools.studies.replay import plots, study
    from fingerpost_tools.studies.replay.long_trips import LONG_S, long_trips
    from fingerpost_tools.studies.replay.recording import Recording

    choices = choices_of(encoding, column, where, sheet, repeats)
    plan = study.cases(_numbers(trees, "--trees", 24), _numbers(hysteresis, "--hysteresis", 3600))
    network, file = (
        open_network(source, choices),
        open_history(path, unit, timezone, day_first, choices),
    )
    recording = Recording(network, file, Calendar(country), days)
    trial = study.Study(network, recording, origins, beyond_km * 1000, seed)
    make_folder(output)
    say(f"Fitting the forecast, then replaying {len(recording.steps):,} steps.")
    with progress("methods", len(plan)) as advance_to:
        scores = list(trial.run(plan, advance_to))
    rows = [
        score.case._asdict()
        | {
            name: None if value is None else round(value, 4)
            for name, value in zip(score._fields[1:], score[1:], strict=True)
        }
        for score in scores
    ]
    write_table(output / "replay.csv", rows)
    plots.plot_replay(output / "replay.png", scores)
    lines = [("method", "times", "excess (s)", "changed", "different", "candidates")] + [
        (
            plots.label(s.case),
            s.case.times,
            f"{s.excess_s:.1f}",
            f"{s.changed:.1%}",
            f"{s.different:.1%}",
            f"{s.candidates:.2f}" if s.candidates else "",
        )
        for s in scores
    ]
    report = [*table(lines), ""]
    if trips := list(long_trips(network, recording, trial.origins)):
        heads = ("auto, on the times", "trip (s)", "excess (s)", "promise off by (s)", "late (s)")
        cells = [(score.times, *(f"{value:.1f}" for value in score[2:])) for score in trips]
        title = f"{trips[0].trips:,} trips that usually take over {LONG_S // 60} minutes:"
        report += [title, *table([heads, *cells]), ""]
    long_rows = [
        {name: round(v, 2) if isinstance(v, float) else v for name, v in score._asdict().items()}
        for score in trips
    ]
    values = {"cases": rows, "long_trips": long_rows}
    result(as_json, values, [*report, f"See {output / 'replay.png'}."])


def _numbers(text: str, option: str, most: int) -> list[int]:
    words = [word.strip() for word in text.split(",")]
    if not all(word.isdecimal() and len(word) < 6 and 1 <= int(word) <= most for word in words):
        raise InputError(f"{option} {text}: list whole numbers from 1 to {most}, as in 8,12.")
    return list(dict.fromkeys(map(int, words)))
