"""A calibration from end to end: from the user's files to a route file."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Network
from fingerpost_tools.studies.calibration import sources
from fingerpost_tools.studies.calibration.counts import Count, Reading, read_counts
from fingerpost_tools.studies.calibration.estimate import estimate
from fingerpost_tools.studies.calibration.locating import Locator
from fingerpost_tools.studies.calibration.periods import tabulate
from fingerpost_tools.studies.calibration.review import record_of
from fingerpost_tools.studies.calibration.vehicles import write_routes
from fingerpost_tools.studies.survey.selection import Selection


@dataclass(frozen=True)
class Inputs:
    counts: Sequence[Path] = ()
    hours: str | None = None
    places: Sequence[str] = ()  # NAME=PLACE
    reading: Reading = Reading()  # noqa: RUF009
    prior: Path | None = None
    site: Selection | None = None  # its uplinks, and its counts if no file has any
    command: str = ""  # that gave all this


def calibrate(
    network: Network, inputs: Inputs, output: Path, seed: int = 1, *, check: bool = True
) -> dict[str, Any]:
    """Writes the routes, and returns how well they meet the counts."""
    locator = Locator(network, sources.aliases(inputs.places))
    notes: list[str] = []
    counts: list[Count] = []
    for path in dict.fromkeys(inputs.counts):
        own, said = read_counts(path, locator, inputs.reading)
        counts, notes = counts + own, notes + said
    names, old = [path.name for path in inputs.counts], None
    if inputs.site:
        notes += inputs.site.records.notes
        if not counts:
            counts, names = sources.site_counts(network, inputs.site), ["the site's detectors"]
        old = None if inputs.prior else sources.uplink_trips(network, inputs.site)
        names += ["uplinks"] * bool(old)
    if inputs.prior:
        old, account = sources.old_matrix(network, inputs.prior, inputs.reading.choices)
        names, notes = [*names, inputs.prior.name], [*notes, account]
    if not counts:
        raise InputError("There are no counts. Give --counts FILE, or a site that has run a while.")
    survey = tabulate(counts, inputs.hours)
    found = estimate(network, survey, old, seed, check=check)
    record = record_of(network, found, names, notes + survey.notes)
    write_routes(output, network, found.pool, found.vehicles, record | {"command": inputs.command})
    return record
