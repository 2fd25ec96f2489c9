"""A comparison on disk: CSV tables, and one HTML page that needs nothing else."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from fingerpost_central.files.table_writing import write_table
from fingerpost_central.model.errors import writing_to
from fingerpost_central.network.streets import is_from_osm
from fingerpost_firmware import VERSION
from fingerpost_tools.plots.figures import data_url
from fingerpost_tools.simulation.scenario import Scenario
from fingerpost_tools.studies.calibration.review import plot_fit
from fingerpost_tools.studies.compare import findings, plots, words
from fingerpost_tools.studies.compare.findings import Change, Findings
from fingerpost_tools.studies.compare.streets import changed_streets
from fingerpost_tools.studies.compare.summary import VARIED, Case, notes_of, rows

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff; max-width: 60rem;
       margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.1rem; font-weight: 400; color: #555 }
h2 { font-size: 1.2rem; margin: 2.2rem 0 .5rem; break-after: avoid }
img { max-width: 100% }
.answer { font-size: 1.6rem; font-weight: 600; line-height: 1.3; margin: .8rem 0 }
.warning { background: #fff4e0; border-left: 4px solid #d55e00; padding: .5rem .8rem }
.table { overflow-x: auto }
table { border-collapse: collapse; font-size: 15px; font-variant-numeric: tabular-nums }
th, td { padding: .3rem 1rem .3rem 0; text-align: left; border-bottom: 1px solid #ddd;
         vertical-align: top }
th { vertical-align: bottom }
.figure { text-align: right }
td.figure { white-space: nowrap }
.small, .small table { color: #444; font-size: 13px }
.small :is(th, td) { padding-right: .6rem; white-space: normal }
pre { white-space: pre-wrap; overflow-wrap: anywhere; background: #f4f4f4; padding: .6rem }
"""
_CHECKS = ("unfinished", "teleports", "light_faults")


def write(
    folder: Path,
    scenario: Scenario,
    cases: Sequence[Case],
    study: Findings,
    commands: Sequence[str],
) -> Path:
    """`cases` are those that were asked for. The study may have a fixed plan besides."""
    runs = [
        {name: getattr(run.options, name) for name in VARIED} | run.figures
        for case in cases
        for run in case.runs
    ]
    baseline = {"baseline_trip_s": round(findings.trip_s(study.baseline), 3)}
    page = folder / "report.html"
    with writing_to(folder, "folder"):
        write_table(folder / "runs.csv", runs)
        write_table(folder / "summary.csv", [case.flat() | baseline for case in cases])
        page.write_text("\n".join(_page(scenario, study, commands)), encoding="utf-8")
    return page


def _page(scenario: Scenario, study: Findings, commands: Sequence[str]) -> Iterator[str]:
    headline, *more = words.answer(scenario, study)
    yield '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">'
    yield '<meta name="viewport" content="width=device-width, initial-scale=1">'
    yield _tag("title", f"{scenario.name}: a traffic study")
    yield f"<style>{_STYLE}</style>"
    yield _tag("h1", f"A simulation of the traffic in {scenario.name}")
    yield from (_tag("p", text, "warning") for text in words.warnings(scenario, study))
    yield _tag("p", headline, "answer")
    yield _tag("p", " ".join(more))
    if case := study.featured:
        before = study.reference(case)
        yield _tag("p", " ".join(words.totals(scenario, before, case)))
        yield from _gains(scenario, study)
        yield from _winners(scenario, before, case)
        if parts := words.hardware(case):
            yield _tag("h2", "The hardware that it needs")
            yield _table([("Part", "Number"), *parts], figures=[1])
    yield _tag("h2", "What is measured and what is assumed")
    yield _table([("Input", "Basis", "Particulars"), *words.basis(scenario, study)])
    if record := words.calibration_of(scenario):
        yield _picture(plot_fit(record), "Modelled flows against counted ones")
        yield _list(record["contradictions"])
    yield from _checks(scenario, study)
    yield _tag("h2", "To repeat this study")
    yield _tag("pre", "\n".join(commands))
    yield _tag("p", f"Simulated with Fingerpost {VERSION}.", "small")
    yield "</html>\n"


def _gains(scenario: Scenario, study: Findings) -> Iterator[str]:
    gains = study.gains()
    body = [
        (_capital(words.name_of(case, scenario)), *_cells(found), words.outcome(found))
        for case, found in gains
    ]
    yield _tag("h2", "The gain from signals, from guidance and from both")
    yield _table(
        [("Average trip with", "Before (s)", "After (s)", "Change (%)", ""), *body], [1, 2, 3]
    )
    said = f"Before is with {words.name_of(study.baseline, scenario)}."
    if any(study.reference(case) is not study.baseline for case, _ in gains):
        said += " Guidance alone is set against the same signals with no guidance."
    if not any(case.runs[0].options.controls_signals() for case in study.cases):
        said += " Fingerpost's signal control was not tried." * bool(scenario.network.signals)
    yield _tag("p", said, "small")
    if len({case.equipped for case in study.cases if case.guidance != "none"}) > 1:
        yield _picture(plots.trip_times(study.cases), "Mean trip time by share equipped")


def _winners(scenario: Scenario, before: Case, after: Case) -> Iterator[str]:
    groups = findings.groups(before, after)
    body = [(name, *_cells(c), words.outcome(c, "gain", "lose")) for name, c in groups.items()]
    yield _tag("h2", "Who wins and who loses")
    yield _table([("Average trip", "Before (s)", "After (s)", "Change (%)", ""), *body], [1, 2, 3])
    shorter, longer = findings.noticed(before, after)
    said = (
        f"This is with {words.name_of(after, scenario)}. {shorter:.1%} of the trips become over a "
        f"minute shorter, and {longer:.1%} over a minute longer, some of them by chance."
    )
    if absent := [n for n in ("Buses", "Pedestrians") if not any(n in name for name in groups)]:
        said += f" {' and '.join(absent).capitalize()} were not scored, so they may gain or lose."
    yield _tag("p", said)
    streets = changed_streets(scenario, before, after)
    if np.isfinite(scenario.network.nodes.xy).all():
        drawn = plots.change_map(scenario, before, after, [street.links for street in streets])
        yield _picture(drawn, "A map of the change in traffic and in delay")
        if is_from_osm(scenario.network):
            yield _tag("p", f"{plots.OSM_CREDIT}, openstreetmap.org/copyright.", "small")
    body = [
        (f"{number}. {street.name}", *_span(street.vph, ",.0f"), *_span(street.hours_lost, ",.1f"))
        for number, street in enumerate(streets, 1)
    ]
    head = ("Streets that change most", "Vehicles an hour, each way", "", "Hours of delay", "")
    yield _table([head, *body], [1, 3]) if body else _tag("p", "No street changes clearly.")


def _checks(scenario: Scenario, study: Findings) -> Iterator[str]:
    worst = [max(run.figures[n] or 0 for case in study.cases for run in case.runs) for n in _CHECKS]
    yield _tag("h2", "Checks")
    yield _tag(
        "p",
        "The worst run of any case had {:,.0f} unfinished trips, {:,.0f} teleports (a vehicle was "
        "stuck, and was moved on) and {:,.0f} light faults (a signal showed what its own program "
        "never does).".format(*worst),
    )
    table = rows(study.cases, wide=True)
    yield f'<div class="small">{_table(table, range(2, len(table[0])))}</div>'
    yield _tag(
        "p",
        "A trip runs from its wanted departure to its arrival, or to the end of the run. Change is "
        "against the first row. OD variation is the coefficient of variation of trip time between "
        "one origin and destination. A promise is kept when the first time that a beacon gave is "
        "within 20% of the time taken.",
        "small",
    )
    record = words.calibration_of(scenario)
    notes = [*scenario.network.notes, *(record["notes"] if record else ())]
    if notes := notes + notes_of(run for case in study.cases for run in case.runs):
        yield _tag("p", "How the files were read, and what was left out:")
        yield f'<div class="small">{_list(dict.fromkeys(notes))}</div>'


def _cells(found: Change) -> tuple[str, str, str]:
    return f"{found.before:,.0f}", f"{found.after:,.0f}", found.percent.text("+.1f")


def _span(found: Change, pattern: str) -> tuple[str, str]:
    return f"{found.before:{pattern}} \u2192 {found.after:{pattern}}", words.outcome(
        found, "less", "more"
    )


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _tag(name: str, text: str, kind: str = "") -> str:
    opening = f'{name} class="{kind}"' if kind else name
    unbroken = escape(text, quote=False).replace("± ", "±\u00a0")
    return f"<{opening}>{unbroken}</{name}>"


def _table(body: Iterable[Sequence[str]], figures: Sequence[int] = ()) -> str:
    """The first row is the header, and `figures` are the columns that hold numbers."""
    lines = (
        "".join(
            _tag("td" if n else "th", c, "figure" * (at in figures)) for at, c in enumerate(row)
        )
        for n, row in enumerate(body)
    )
    return (
        '<div class="table"><table>\n'
        + "".join(f"<tr>{x}</tr>\n" for x in lines)
        + "</table></div>"
    )


def _list(items: Iterable[str]) -> str:
    return f"<ul>{''.join(_tag('li', item) for item in items)}</ul>"


def _picture(figure: Figure, alternative: str) -> str:
    return f'<p><img alt="{alternative}" src="{data_url(figure)}"></p>'
