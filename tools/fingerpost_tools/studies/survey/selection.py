"""The records that a study is asked for: a period of a site's, or the user's own files."""

from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from pathlib import Path

from fingerpost_central.files.choices import NO_CHOICES, Choices
from fingerpost_central.files.dates import parse_time, unix_time
from fingerpost_central.model.errors import InputError
from fingerpost_central.site.files import SiteFiles
from fingerpost_central.site.model import Site
from fingerpost_tools.studies.survey.records import Records, from_database, from_tables


@dataclass(frozen=True)
class Selection:
    site: Site | None
    zone: tzinfo
    records: Records

    def text(self, time: float) -> str:
        return f"{datetime.fromtimestamp(time, self.zone):%Y-%m-%d %H:%M:%S}"


def select(
    path: str | None,
    uplinks: Path | None,
    counts: Path | None,
    emulated: bool,
    period: tuple[str | None, str | None],
    day_first: bool | None,
    choices: Choices = NO_CHOICES,
) -> Selection:
    files = SiteFiles.at(Path(path)) if path else None
    site = files.load(choices.encoding) if files else None
    zone = site.zone if site else UTC
    if uplinks or counts:
        if any(period):
            raise InputError(
                "--start and --end choose among a site's records. Cut the files instead."
            )
        records = from_tables(uplinks, counts, site, zone, day_first, choices)
    elif files and site:
        start, end = (
            _moment(text, zone, unset, day_first)
            for text, unset in zip(period, (0, 1e11), strict=True)
        )
        records = from_database(site, files.records(emulated), start, end)
    else:
        raise InputError("Name a SITE, or give --uplinks and --counts.")
    if not (records.observations.passages or records.observations.counts):
        cure = (
            "Check --start and --end." if any(period) else "Run the site, or give files with rows."
        )
        said = " ".join((cure, *records.notes))
        raise InputError(f"{uplinks or counts or path}: no records. {said}")
    return Selection(site, zone, records)


def _moment(text: str | None, zone: tzinfo, unset: float, day_first: bool | None) -> float:
    try:
        moment = parse_time(text, day_first) if text else None
    except ValueError as error:
        raise InputError(str(error)) from None
    return unix_time(moment, zone) if moment else unset


def need_both(source: Selection) -> list[str]:
    """Refuse uplinks and counts that cannot be set against one another. Returns notes."""
    seen = source.records.observations
    if not (seen.passages and seen.counts):
        missing = "counts" if seen.passages else "uplinks"
        raise InputError(f"This needs uplinks and counts, and there are no {missing}.")
    places, (first, last) = source.records.places, source.records.span()
    passed, watched = {p.beacon for p in seen.passages}, {count.board for count in seen.counts}
    if not passed & watched:
        raise InputError(
            f"No link has both uplinks (such as {places[min(passed)]!r}) and counts "
            f"(such as {places[min(watched)]!r}). Use the same ids in both."
        )
    if not any(first <= passage.time <= last for passage in seen.passages):
        raise InputError(
            f"The counts are from {source.text(first)} to {source.text(last)}, and no uplink is "
            f"(one is at {source.text(seen.passages[0].time)}). Give both for one period."
        )
    if uncounted := passed - watched:
        return [f"{len(uncounted)} links have no counts, such as {places[min(uncounted)]!r}."]
    return []
