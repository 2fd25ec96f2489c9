"""From what the user names to a scenario."""

import dataclasses
import os
import re
from pathlib import Path
from urllib.parse import unquote

from fingerpost_central import textfile, xmlfile
from fingerpost_central.errors import InputError
from fingerpost_central.network.reading import BUILT_IN, read_network
from fingerpost_central.network.sumo import with_programs
from fingerpost_tools.simulation.demand.od import od_duration_s
from fingerpost_tools.simulation.demand.sumo_routes import departures, seconds
from fingerpost_tools.simulation.scenario import Scenario, SumoFiles

_HOUR_S = 3600.0
_SYNONYMS = {
    "net": "net-file",
    "n": "net-file",
    "routes": "route-files",
    "r": "route-files",
    "additional": "additional-files",
    "a": "additional-files",
    "b": "begin",
    "e": "end",
}


def load_scenario(source: str, demand: Path | None = None) -> Scenario:
    path = Path(source)
    root = "" if source == BUILT_IN and not path.is_file() else _xml_root(path)
    if root.lower().endswith("configuration"):
        files, begin_s, end_s = _read_config(path)
        network = read_network(str(files.net))
    else:
        network = read_network(source)
        files, begin_s, end_s = SumoFiles(path.absolute() if root else None), None, None
    network = with_programs(network, files.additional)
    if demand and not _xml_root(demand):
        duration_s = od_duration_s(demand, network)
        return Scenario(path.name, network, duration_s, begin_s or 0.0, demand, files)
    if demand:
        files = dataclasses.replace(files, routes=(demand.absolute(),))
    if (begin_s is None or end_s is None) and (files.routes or files.config):
        first_s, last_s = departures(files.routes + files.additional)
        begin_s = first_s // 60 * 60 if begin_s is None else begin_s
        end_s = last_s // 1 + 1 if end_s is None else end_s
    begin_s = begin_s or 0.0
    duration_s = _HOUR_S if end_s is None else end_s - begin_s
    if duration_s <= 0:
        raise InputError(f"{path}: it ends before it begins. Check begin, end and the routes.")
    return Scenario(path.name, network, duration_s, begin_s, None, files)


def _xml_root(path: Path) -> str:
    """The name of the first element, or "" if this is no XML."""
    text = textfile.decode(textfile.read_bytes(path)[:200_000], path, lenient=True)
    text = re.sub(r"<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^<>]*>", "", text, flags=re.DOTALL)
    first = re.match(r"\s*<([\w:!]+)(\s+[\w:]+\s*=|\s*/?>|(?<=DOCTYPE))", text)
    return first[1] if first else ""


def _read_config(path: Path) -> tuple[SumoFiles, float, float | None]:
    options: dict[str, xmlfile.Element] = {}

    def take(element: xmlfile.Element) -> None:
        if "v" in element.attributes:
            element.attributes["value"] = element.attributes["v"]
        options[_SYNONYMS.get(element.tag, element.tag)] = element

    def paths(option: str) -> tuple[Path, ...]:
        names = options[option].text("value").split(",") if option in options else []
        names = [os.path.expandvars(unquote(name.strip())) for name in names]
        return tuple((path.parent / name).expanduser().absolute() for name in names if name)

    xmlfile.parse(path, textfile.read_bytes(path), take)
    if len(paths("net-file")) != 1:
        raise InputError(f'{path}: it must name one network, as in <net-file value="a.net.xml"/>.')
    files = SumoFiles(
        paths("net-file")[0], paths("route-files"), paths("additional-files"), path.absolute()
    )
    begin_s = seconds(options["begin"], "value") if "begin" in options else 0.0
    end_s = seconds(options["end"], "value") if "end" in options else -1.0
    return files, begin_s, end_s if end_s >= 0 else None
