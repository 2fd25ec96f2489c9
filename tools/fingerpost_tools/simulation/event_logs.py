"""The signals' event logs of a run, as they came over the lines."""

from pathlib import Path

from fingerpost_central.model.errors import InputError, writing_to
from fingerpost_central.site.model import Line, Site
from fingerpost_central.store.event_export import EventExport
from fingerpost_tools.emulator.system import System

_FETCHING_S = 60.0
_DAY_S = 86_400


def with_events(site: Site) -> Site:
    def logging(line: Line) -> Line:
        signals = tuple(entry.model_copy(update={"events": True}) for entry in line.signals)
        return line.model_copy(update={"signals": signals})

    return site.with_settings(lines=tuple(map(logging, site.settings.lines)))


def prepare_folder(folder: Path, system: System | None) -> None:
    """Before the traffic starts, so that a mistake costs no run."""
    if not system or not system.site.signals:
        raise InputError("--events: this scenario has no signal that a board runs. Leave it out.")
    with writing_to(folder, "folder"):
        folder.mkdir(parents=True, exist_ok=True)


def write_events(folder: Path, system: System, period: tuple[float, float], begin_s: float) -> None:
    """The `period`'s start is written as `begin_s` after midnight: the scenario's own clock."""
    system.scheduler.run_until(system.scheduler.now + _FETCHING_S)
    for table in EventExport.COLUMNS:
        export = EventExport(
            system.store.database, system.site, table, (period[0] - 0.1, period[1])
        )
        export.offset_s = round(begin_s - period[0] % _DAY_S, 1)
        with writing_to(folder, "folder"), (folder / f"{table}.csv").open("wb") as file:
            export.write_csv(file)
