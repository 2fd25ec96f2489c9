"""A whole SUMO scenario from a town's traits."""

import dataclasses
import json
import random
import xml.etree.ElementTree as ET
from pathlib import Path

from fingerpost_central.model.errors import InputError
from fingerpost_tools.benchmarks.towns.demand import draw_flows, travellers, turning_flows
from fingerpost_tools.benchmarks.towns.layout import lay_out
from fingerpost_tools.benchmarks.towns.network import build_network
from fingerpost_tools.benchmarks.towns.programs import fixed_program, ring_program
from fingerpost_tools.benchmarks.towns.timing import plan_signals, saturation
from fingerpost_tools.benchmarks.towns.traits import LOADS, Traits
from fingerpost_tools.simulation.sumo.inputs import node, write_xml

_SCALINGS = 8  # half steps, since a permissive turn's capacity falls as the flows rise


def write_town(traits: Traits, folder: Path) -> Path:
    """Returns its .sumocfg. The same traits give the same bytes."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        described = dataclasses.asdict(traits) | {"kinds": traits.kinds()}
        (folder / "traits.json").write_text(json.dumps(described, indent=1) + "\n")
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}. Name another folder.") from None
    town, rng = lay_out(traits), random.Random(f"demand {traits.seed}")
    flows = draw_flows(town, traits, rng)
    for _ in range(_SCALINGS):
        scale = (LOADS[traits.load] / saturation(town, turning_flows(flows))) ** 0.5
        flows = {route: vph * scale for route, vph in flows.items()}
    plans = plan_signals(town, turning_flows(flows))
    net = build_network(town, [fixed_program(town[name], plan) for name, plan in plans.items()])
    # Rings go in afterwards, since netconvert cannot tell from them who gives way on red.
    for at, element in enumerate(net if traits.program == "dual-ring" else ()):
        if element.tag == "tlLogic":
            net[at] = ring_program(town[element.attrib["id"]], plans[element.attrib["id"]])
    ET.indent(net)
    ET.ElementTree(net).write(folder / "town.net.xml", encoding="utf-8")
    write_xml(folder / "town.rou.xml", "routes", travellers(town, traits, flows, rng))
    settings = {"net-file": "town.net.xml", "route-files": "town.rou.xml"}
    settings |= {"begin": "0", "end": str(traits.demand_s)}
    elements = (node(name, value=value) for name, value in settings.items())
    return write_xml(folder / "town.sumocfg", "configuration", elements)
