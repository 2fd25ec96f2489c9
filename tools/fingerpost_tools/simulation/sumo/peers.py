"""SUMO's own signal control and rerouting, set up as rivals to compare with."""

import xml.etree.ElementTree as ET

from fingerpost_central.network.model import Network
from fingerpost_tools.simulation.options import SUMO_ACTUATED, TUNED_ACTUATED
from fingerpost_tools.simulation.sumo.inputs import node, program

# Seconds between vehicles that end a green, and from the detector to the stop line.
_GAPS = {SUMO_ACTUATED: {}, TUNED_ACTUATED: {"max-gap": 2, "detector-gap": 1}}


def programs(signals: str, network: Network) -> list[ET.Element]:
    """Gap-based control on each signal's own stages, if `signals` names that."""
    found = [program(signal, actuated=True) for signal in network.signals if signals in _GAPS]
    for logic in found:
        logic.extend([node("param", key=key, value=s) for key, s in _GAPS[signals].items()])
    return found


def rerouting(share: float) -> dict[str, object]:
    """Every 30 s, on each link's true speed over the last minute, and shy of U-turns."""
    return {
        "device.rerouting.probability": share,
        "device.rerouting.period": 30,
        "device.rerouting.adaptation-steps": 60,
        "weights.turnaround-penalty": 20,
    }
