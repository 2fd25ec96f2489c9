"""The `traffic` commands: what a site's records, or a user's own, say about the traffic."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated

import typer

from fingerpost_tools.cli.arguments import DayFirst, Emulated, Json, SitePath
from fingerpost_tools.cli.output import note, result, say, table
from fingerpost_tools.cli.tables import Column, Encoding, Repeats, Sheet, Where, choices_of
from fingerpost_tools.cli.targets import writable

app = typer.Typer(help="Estimate link times, turning flows and an OD matrix.", no_args_is_help=True)

_option = typer.Option
AnySite = Annotated[
    str | None,
    typer.Argument(metavar="[SITE]", help="The site, unless you give --uplinks and --counts."),
]
Uplinks = Annotated[
    Path | None,
    _option(metavar="FILE", help="Your own uplinks: time, link, vehicle[, destination]."),
]
Counts = Annotated[
    Path | None, _option(metavar="FILE", help="Your own counts: time, link, vehicles[, occupancy].")
]
Start = Annotated[
    str | None, _option(metavar="TIME", help="Use the site's records from this time.")
]
End = Annotated[str | None, _option(metavar="TIME", help="Use the site's records up to this time.")]
Output = Annotated[Path | None, _option(metavar="FILE", help="Save as CSV.")]

_SHOWN = 20


def _print_or_save(
    rows: Sequence[Mapping[str, object]], output: Path | None, as_json: bool, **more: object
) -> None:
    from fingerpost_central.files.table_writing import write_table

    if output:
        write_table(output, rows)
        lines = [f"Wrote {len(rows):,} rows to {output}."]
    else:
        shown = [["-" if cell is None else cell for cell in row.values()] for row in rows[:_SHOWN]]
        lines = table([list(rows[0]), *shown]) if rows else ["Nothing to show."]
        lines += [f"... and {len(rows) - _SHOWN:,} more. --output saves them all."] * (
            len(rows) > _SHOWN
        )
    result(as_json, {"rows": rows, **more}, lines)


def _rounded(value: float, digits: int = 1) -> float | None:
    return round(float(value), digits) if abs(value) < float("inf") else None


@app.command()
def times(
    path: SitePath,
    uplinks: Uplinks = None,
    counts: Counts = None,
    emulated: Emulated = False,
    start: Start = None,
    end: Annotated[
        str | None,
        _option(
            metavar="TIME", help="The moment to estimate. By default, that of the last record."
        ),
    ] = None,
    turns: Annotated[
        bool, _option("--turns", help="Give each turn's time, with the link before it.")
    ] = False,
    output: Output = None,
    day_first: DayFirst = None,
    encoding: Encoding = None,
    column: Column = None,
    where: Where = None,
    sheet: Sheet = None,
    repeats: Repeats = None,
    as_json: Json = False,
) -> None:
    """Estimate the time of every link or turn.

    The most delayed come first. Incidents and failed detectors are listed too.
    """
    from fingerpost_central.traffic.monitor import Monitor
    from fingerpost_tools.studies.survey.selection import select

    choices = choices_of(encoding, column, where, sheet, repeats)
    writable(output, inputs=(uplinks, counts))
    source = select(path, uplinks, counts, emulated, (start, end), day_first, choices)
    note(*source.records.notes)
    assert source.site
    network, beacons, seen = source.site.network, source.site.beacons, source.records.observations
    monitor = Monitor(network, beacons)
    monitor.observe(seen)
    now = max([passage.time for passage in seen.passages] + [count.time for count in seen.counts])
    traffic = monitor.assess(now, dict.fromkeys(beacons, now))
    estimate, ids, free_s = traffic.estimate, network.links.ids, network.links.free_s
    places: list[dict[str, object]] = [{"link": link} for link in ids]
    seconds, sd_s, observed = estimate.link_s, estimate.link_sd_s, estimate.observed
    if turns:
        before = network.turns.source
        places = [
            {"from": ids[a], "to": ids[b]}
            for a, b in zip(before, network.turns.target, strict=True)
        ]
        seconds, sd_s = estimate.times.link_s[before] + estimate.times.turn_s, estimate.turn_sd_s
        free_s, observed = free_s[before] + network.turns.delay_s, observed[before]
    rows = [
        places[at]
        | {
            "seconds": _rounded(seconds[at]),
            "sd_s": _rounded(sd_s[at]),
            "free_flow_s": _rounded(free_s[at]),
            "observed": bool(observed[at]),
        }
        for at in (free_s.clip(max=1e9) - seconds.clip(max=1e9)).argsort(kind="stable")
    ]
    incidents = [ids[incident.link] for incident in traffic.incidents]
    faults = [
        {"link": ids[beacons[board]], "fault": fault}
        for (board, _), fault in traffic.detector_faults.items()
    ]
    say(f"At {source.text(now)}.")
    note(*(f"incident on {link}" for link in incidents))
    note(*(f"{found['fault']} detector on {found['link']}" for found in faults))
    _print_or_save(rows, output, as_json, incidents=incidents, detector_faults=faults)


@app.command()
def turning(
    path: AnySite = None,
    uplinks: Uplinks = None,
    counts: Counts = None,
    emulated: Emulated = False,
    start: Start = None,
    end: End = None,
    interval: Annotated[
        float, _option(metavar="MINUTES", min=1, help="The length of each period.")
    ] = 60,
    paper: Annotated[bool, _option("--paper", help="Use the published estimator.")] = False,
    output: Output = None,
    day_first: DayFirst = None,
    encoding: Encoding = None,
    column: Column = None,
    where: Where = None,
    sheet: Sheet = None,
    repeats: Repeats = None,
    as_json: Json = False,
) -> None:
    """Estimate turning flows and rates, with 90% intervals.

    A turn here leads from one counted link to the next.
    """
    from fingerpost_central.traffic.turning import as_published, pooled, rates
    from fingerpost_tools.studies.survey.selection import need_both, select
    from fingerpost_tools.studies.survey.tallies import turning_survey

    choices = choices_of(encoding, column, where, sheet, repeats)
    writable(output, inputs=(uplinks, counts))
    source = select(path, uplinks, counts, emulated, (start, end), day_first, choices)
    note(*source.records.notes)
    note(*need_both(source))
    survey, places = turning_survey(source.records, interval * 60), source.records.places
    flows = (as_published if paper else pooled)(survey)
    figures = dict(
        zip(
            ("vehicles", "low", "high", "rate", "rate_low", "rate_high"),
            (*flows, *rates(flows, survey.entry)),
            strict=True,
        )
    )
    rows = [
        {
            "time": source.text(time),
            "from": places[entry],
            "to": places[exit_],
            "probes": int(survey.probes[period, turn]),
        }
        | {
            name: _rounded(values[period, turn], 3 if "rate" in name else 1)
            for name, values in figures.items()
        }
        for period, time in enumerate(survey.times)
        for turn, (entry, exit_) in enumerate(zip(survey.entry, survey.exit, strict=True))
    ]
    _print_or_save(rows, output, as_json)


@app.command()
def od(
    path: AnySite = None,
    uplinks: Uplinks = None,
    counts: Counts = None,
    emulated: Emulated = False,
    start: Start = None,
    end: End = None,
    output: Output = None,
    day_first: DayFirst = None,
    encoding: Encoding = None,
    column: Column = None,
    where: Where = None,
    sheet: Sheet = None,
    repeats: Repeats = None,
    as_json: Json = False,
) -> None:
    """Estimate the trips from link to link.

    Uplinks are scaled up to the counts. `simulate --demand` reads the result.
    """
    from fingerpost_tools.studies.survey.selection import need_both, select
    from fingerpost_tools.studies.survey.tallies import od_matrix

    choices = choices_of(encoding, column, where, sheet, repeats)
    writable(output, inputs=(uplinks, counts))
    source = select(path, uplinks, counts, emulated, (start, end), day_first, choices)
    note(*source.records.notes)
    note(*need_both(source))
    places, (first, last) = source.records.places, source.records.span()
    names = dict(enumerate(source.records.link_ids, 1)) | {-b: link for b, link in places.items()}
    rows = [
        {
            "from_link": places[origin],
            "to_link": names[destination],
            "trips": _rounded(trips),
            "start": 0,
            "end": round(last - first),
            "probes": int(probes),
        }
        for origin, destination, probes, trips in sorted(
            zip(*od_matrix(source.records), strict=True), key=lambda row: -row[3]
        )
        if destination in names
    ]
    _print_or_save(rows, output, as_json)
