"""The user's own files and options, as SUMO is given them.

They run as they are, but for what would stop a run in this process, spoil its scores or lose some
of its vehicles.
"""

import re
import subprocess
import xml.etree.ElementTree as ET
from collections.abc import Iterator, Sequence
from pathlib import Path

from fingerpost_central.files.xmlfile import Element
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.sumo_time import seconds
from fingerpost_tools.simulation.demand.trips import has_sumo_demand
from fingerpost_tools.simulation.options import SIGNAL_PEERS
from fingerpost_tools.simulation.run import Run
from fingerpost_tools.simulation.sumo.inputs import sumo_program, write_xml
from fingerpost_tools.simulation.sumo_files.config import Config
from fingerpost_tools.simulation.sumo_files.elements import read_elements
from fingerpost_tools.simulation.timetable import by_signal

_OUTPUTS = ("file", "output", "dest")
_SOCKET = re.compile(r".*:\d+")


class OwnFiles:
    def __init__(self, run: Run, folder: Path) -> None:
        """Any file that has to be changed is copied to `folder`."""
        scenario, encoding = run.scenario, run.scenario.choices.encoding
        config = Config(scenario.sumo.config, encoding)
        if scenario.sumo.net:
            _check_loads(scenario.sumo.net)
        self.notes = config.notes()
        self.settings: dict[str, object] = dict(config.traffic_options())
        self.settings.pop("route-files", None)
        self.settings["scale"] = 1.0
        if has_sumo_demand(scenario):
            self.settings["scale"] = config.number("scale", 1.0) * run.options.scale
            if not all(_in_order(read_elements([path], encoding)) for path in scenario.sumo.routes):
                self.settings["route-steps"] = 0  # read in steps, what comes too late is ignored
        if config.flag("mesosim") and (run.system or run.blocks):
            self.settings["mesosim"] = False
            self.notes.append("mesosim is switched off, since detectors and blocks need lanes.")
        self.steered = set(run.system.roadside.junctions if run.system else ())
        if run.options.signals in SIGNAL_PEERS:
            self.steered = {signal.id for signal in scenario.network.signals}
        given = by_signal(scenario)
        self._taken = self.steered | given.keys()
        programs = {**(scenario.roads.programs if scenario.roads else {}), **given}
        # These signals change their programs, so that no one program says what they may show.
        self.switching = {name for name, own in programs.items() if len(own) > 1} - self.steered
        self.additional = [
            self._amended(path, folder / f"own{number}.add.xml", encoding)
            for number, path in enumerate(scenario.sumo.additional)
        ]

    def _amended(self, path: Path, copy: Path, encoding: str | None) -> Path:
        """No timetable may take a signal from its board, and no output may fail or be sent away."""
        elements = read_elements([path], encoding)
        kept = [e for e in elements if e.get("junctionID") not in self._taken]
        if len(kept) == len(elements) and not any(map(_has_bad_output, kept)):
            return path
        for element in kept:
            element.attributes |= {name: "NUL" for name in _OUTPUTS if element.get(name)}
        return write_xml(copy, "additional", _plain(kept))


def _has_bad_output(element: Element) -> bool:
    return any(
        _SOCKET.fullmatch(name) or not (element.path.parent / name).parent.is_dir()
        for name in filter(None, map(element.get, _OUTPUTS))
    )


def _plain(elements: Sequence[Element]) -> Iterator[ET.Element]:
    for element in elements:
        copy = ET.Element(element.tag, element.attributes)
        copy.extend(list(_plain(element.children)))
        yield copy


def _in_order(elements: Sequence[Element]) -> bool:
    names = ((element, "begin" if "low" in element.tag else "depart") for element in elements)
    times = [
        seconds(element, name, 0.0)
        for element, name in names
        if element.get(name, "0" if name == "begin" else "")[:1].isdigit()
    ]
    return times == sorted(times)


def _check_loads(net: Path) -> None:
    """SUMO trusts a network to come from netconvert, and would take this process down with it."""
    command = [sumo_program("sumo"), "--net-file", str(net), "--end", "0", "--no-warnings"]
    status = subprocess.run(command, capture_output=True).returncode
    if not 0 <= status < 256:
        raise InputError(
            f"{net}: SUMO itself crashes on this network, which is incomplete or was edited by "
            f"hand. Rebuild it with `netconvert -s {net.name} -o new.net.xml`, or use "
            "--engine queue."
        )
