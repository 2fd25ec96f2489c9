"""A SUMO network, with all that a scenario's options and additional files do to it."""

import dataclasses
import math
from pathlib import Path

from fingerpost_central.files import textfile, xmlfile
from fingerpost_central.network.model import Network, Signal
from fingerpost_central.network.sumo import network_of
from fingerpost_central.network.sumo_file import NetFile
from fingerpost_tools.simulation.roads import Program, Roads
from fingerpost_tools.simulation.scenario import SumoFiles
from fingerpost_tools.simulation.sumo_files.changes import read_closures, read_limits
from fingerpost_tools.simulation.sumo_files.config import Config
from fingerpost_tools.simulation.sumo_files.elements import read_elements
from fingerpost_tools.simulation.sumo_files.left_out import left_out, options_left_out
from fingerpost_tools.simulation.sumo_files.net import read_net
from fingerpost_tools.simulation.sumo_files.programs import read_programs, with_programs


def read_roads(
    net: Path, files: SumoFiles, begin_s: float, encoding: str | None
) -> tuple[Network, Roads]:
    file, config = NetFile(), Config(files.config, encoding)
    additional = read_elements(files.additional, encoding)
    xmlfile.parse(net, textfile.read_bytes(net), encoding, file.take)
    programs = read_programs(file.programs.every, additional, begin_s)
    network = with_programs(network_of(net, file), programs)
    if config.flag("tls.all-off"):
        programs = {name: (Program(Signal(name, 0.0, (), ())),) for name in programs}
    roads = read_net(file, network)
    patience_s = config.seconds("time-to-teleport", roads.patience_s)
    return network, dataclasses.replace(
        roads,
        programs=programs,
        limits=read_limits(roads, additional, begin_s),
        closures=tuple(read_closures(roads, additional, begin_s)),
        step_s=max(config.seconds("step-length", roads.step_s), 0.001),
        patience_s=patience_s if patience_s > 0 else math.inf,
        notes=(*options_left_out(config), *left_out([*file.programs.every, *additional])),
    )
