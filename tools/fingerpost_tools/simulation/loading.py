"""From what the user names to a scenario."""

import dataclasses
from pathlib import Path

from fingerpost_central.files import textfile, xmlfile
from fingerpost_central.files.choices import NO_CHOICES, Choices
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.gmns.folder import Folder
from fingerpost_central.network.reading import gmns_folder, network_format, read_network
from fingerpost_central.site.files import SiteFiles
from fingerpost_tools.simulation.demand.od import districts_beside, is_matrix, read_demand
from fingerpost_tools.simulation.demand.sumo_flows import first_and_last
from fingerpost_tools.simulation.scenario import Scenario, SumoFiles
from fingerpost_tools.simulation.sumo_files.config import Config
from fingerpost_tools.simulation.sumo_files.reading import read_roads

_HOUR_S = 3600.0


def load_scenario(
    source: str, demand: Path | None = None, choices: Choices = NO_CHOICES
) -> Scenario:
    """A site brings its own boards, and a GMNS folder its demand.csv unless `demand` is given."""
    files = SiteFiles.at(Path(source))
    if files.settings.suffix.lower() == ".toml" and files.settings.is_file():
        settings = files.load(choices.encoding).settings
        scenario = _load(str(files.network), demand, choices)
        return dataclasses.replace(scenario, name=Path(source).absolute().name, site=settings)
    return _load(source, demand, choices)


def _load(source: str, demand: Path | None, choices: Choices) -> Scenario:
    path, kind, encoding = Path(source), network_format(source), choices.encoding
    files, begin_s, end_s = (
        _sumo_files(path, encoding) if kind == "sumo" else (SumoFiles(None), None, None)
    )
    roads = None
    if files.net and network_format(files.net) == "sumo":
        network, roads = read_roads(files.net, files, begin_s or 0.0, encoding)
    else:
        network = read_network(files.net or source, choices=choices)
    if (
        kind == "gmns"
        and not demand
        and (demand := Folder(gmns_folder(path), choices).find("demand"))
    ):
        network = dataclasses.replace(network, notes=(*network.notes, f"The demand is {demand}."))
    if demand and is_matrix(demand):
        zones = () if files.config else districts_beside(demand, choices)
        matrix = read_demand(demand, network, (*files.additional, *zones), choices)
        network = dataclasses.replace(network, notes=(*network.notes, matrix.note))
        duration_s, begin_s = max(flow.end_s for flow in matrix.flows), begin_s or matrix.begin_s
        return Scenario(
            path.name,
            network,
            duration_s,
            begin_s or 0.0,
            demand,
            files,
            roads,
            zones=zones,
            choices=choices,
        )
    if demand:
        files = dataclasses.replace(files, routes=(demand.absolute(),))
    if (begin_s is None or end_s is None) and (files.routes or files.config):
        first_s, last_s = first_and_last(files.routes + files.additional, begin_s or 0.0, encoding)
        begin_s = first_s // 60 * 60 if begin_s is None else begin_s
        end_s = last_s // 1 + 1 if end_s is None else end_s
    begin_s = begin_s or 0.0
    duration_s = _HOUR_S if end_s is None else end_s - begin_s
    if duration_s <= 0:
        raise InputError(f"{path}: it ends before it begins. Check begin, end and the routes.")
    return Scenario(path.name, network, duration_s, begin_s, None, files, roads, choices=choices)


def _xml_root(path: Path) -> str:
    return xmlfile.root_name(path, textfile.read_opening(path))


def _sumo_files(path: Path, encoding: str | None) -> tuple[SumoFiles, float | None, float | None]:
    """Those of a configuration or a bare network, and the begin and end that are given."""
    root = _xml_root(path).lower()
    if root == "net" or not (root.endswith("configuration") or path.suffix.endswith("cfg")):
        return SumoFiles(path.absolute()), None, None
    config = Config(path, encoding)
    if len(nets := config.paths("net-file")) != 1:
        raise InputError(f'{path}: it must name one network, as in <net-file value="a.net.xml"/>.')
    routes, additional = config.paths("route-files"), config.paths("additional-files")
    begin_s, end_s = config.seconds("begin", 0.0), config.seconds("end", -1.0)
    files = SumoFiles(nets[0], routes, additional, path.absolute())
    return files, begin_s, end_s if end_s >= 0 else None
