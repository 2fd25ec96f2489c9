"""A comparison on disk: CSV tables, and one HTML page that needs nothing else."""

import dataclasses
from collections.abc import Sequence
from html import escape
from pathlib import Path

import numpy as np

from fingerpost_central.files.tablefile import write_table
from fingerpost_firmware import VERSION
from fingerpost_tools.plots.figures import data_url
from fingerpost_tools.simulation.options import Options
from fingerpost_tools.simulation.scenario import Scenario
from fingerpost_tools.studies.compare import plots
from fingerpost_tools.studies.compare.runs import Result
from fingerpost_tools.studies.compare.summary import Case, rows

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; max-width: 72rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: anywhere }
img { max-width: 100% }
.table { overflow-x: auto }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { padding: .3rem .55rem; text-align: right; border-bottom: 1px solid #ddd }
th { vertical-align: bottom; overflow-wrap: normal }
td { white-space: nowrap }
tr > :nth-child(-n+2) { text-align: left }
.small { color: #555; font-size: 14px }
"""
_VARIED = ("guidance", "signals", "equipped", "seed")


def write(
    folder: Path, scenario: Scenario, results: Sequence[Result], cases: Sequence[Case]
) -> Path:
    runs = [{name: getattr(run.options, name) for name in _VARIED} | run.figures for run in results]
    write_table(folder / "runs.csv", runs)
    write_table(folder / "summary.csv", [case.flat() for case in cases])
    page = folder / "report.html"
    page.write_text(_page(scenario, cases), encoding="utf-8")
    return page


def _page(scenario: Scenario, cases: Sequence[Case]) -> str:
    first, name = cases[0], escape(scenario.name)
    best = min(cases, key=lambda case: case.figures["mean_trip_s"].mean)
    header, *body = rows(cases, wide=True)
    size = f"{first.figures['vehicles'].mean:,.0f} vehicles, {len(first.runs)} seeds for each case"
    table = _row(header, "th") + "".join(_row(cells, "td") for cells in body)
    finding = f"No case has a lower mean trip time than the first ({first.title})."
    if best is not first:
        change = best.figures["change_percent"].text("+.1f")
        finding = f"Trips are shortest with {best.title}: {change}% against {first.title}."
    delay_map = "<p>This network has no coordinates, so there is no map.</p>"
    if np.isfinite(scenario.network.nodes.xy).all():
        drawn = plots.delay_map(scenario.network, [first] if best is first else [first, best])
        delay_map = f'<img alt="Time lost on each link" src="{data_url(drawn)}">'
    notes = dict.fromkeys(note for case in cases for run in case.runs for note in run.notes)
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{name}: Fingerpost comparison</title>
<style>{_STYLE}</style>
<h1>{name}</h1>
<p><strong>{escape(finding)}</strong></p>
<p>{size},
{escape(_settings(first.runs[0].options))}. {escape(" ".join(notes))}</p>
<div class="table"><table>{table}</table></div>
<p class="small">± is the 95% interval over seeds. A trip runs from its wanted departure to its
arrival, or to the end of the run if it is unfinished. Change is against the first row, seed by
seed. OD variation is the coefficient of variation of trip time between one origin and destination.
A promise is kept when the first time that a beacon gave is within 20% of the time taken.</p>
<h2>Trip time</h2>
<img alt="Mean trip time by share of vehicles equipped" src="{data_url(plots.trip_times(cases))}">
<h2>Where time is lost</h2>
{delay_map}
<p class="small">Simulated with Fingerpost {VERSION}.</p>
</html>
"""


def _row(cells: Sequence[str], tag: str) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>\n"


def _settings(options: Options) -> str:
    """The engine, and whatever else is not the default."""
    words = [f"{options.engine} engine"]
    for field in dataclasses.fields(options):
        value = getattr(options, field.name)
        if field.name in (*_VARIED, "engine", "by_link") or value == field.default:
            continue
        if field.name == "signs":
            value = " and ".join(f"on {link} for {to}" for link, to in value)
        elif isinstance(value, tuple):
            value = " and ".join(f"{p.what} from {p.start_s:g} to {p.end_s:g} s" for p in value)
        words.append(f"{field.name.replace('_', ' ')} {getattr(value, 'name', value)}")
    return ", ".join(words)
