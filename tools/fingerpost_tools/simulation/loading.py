"""From what the user names to a scenario."""

import dataclasses
import os
from pathlib import Path
from urllib.parse import unquote

from fingerpost_central.files import textfile, xmlfile
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.gmns.folder import Folder
from fingerpost_central.network.reading import gmns_folder, network_format, read_network
from fingerpost_central.network.sumo_programs import with_programs
from fingerpost_tools.simulation.demand.od import read_flows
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
    """A GMNS folder brings its own demand.csv, unless `demand` names another."""
    path, kind = Path(source), network_format(source)
    if kind == "sumo" and _xml_root(path).lower().endswith("configuration"):
        files, begin_s, end_s = _read_config(path)
        network = read_network(str(files.net))
    else:
        network = read_network(source)
        files, begin_s, end_s = SumoFiles(path.absolute() if kind == "sumo" else None), None, None
    network = with_programs(network, files.additional)
    if kind == "gmns" and not demand and (demand := Folder(gmns_folder(path)).find("demand")):
        network = dataclasses.replace(network, notes=(*network.notes, f"The demand is {demand}."))
    if demand and not _xml_root(demand):
        duration_s = max(flow.end_s for flow in read_flows(demand, network))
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
    return xmlfile.root_name(path, textfile.read_opening(path))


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
