"""What the queue engine leaves out of a scenario.

These lists say what it honours and what changes no traffic. Whatever is in neither is named, so
that something new in SUMO is never passed over in silence.
"""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from fingerpost_central.files.xmlfile import Element
from fingerpost_tools.simulation.sumo_files.config import Config

_NUMBER = r"[-+.\de]+"
_NO = r"(?i:false|f|no|off|0|-)"

# Outputs, decorations, and places that matter only through the stops that name them.
_HARMLESS = """metadata location vTypeProbe e1Detector inductionLoop instantInductionLoop e2Detector
    laneAreaDetector e3Detector entryExitDetector edgeData laneData routeProbe timedEvent poly poi
    access space overheadWire overheadWireSegment overheadWireClamp tractionSubstation"""
_ANYWHERE = "id name color"
_DRIVEN = """type route from to via fromTaz toTaz fromJunction toJunction viaJunctions fromXY toXY
    viaXY fromLonLat toLonLat viaLonLat departLane departPos departSpeed departEdge arrivalEdge
    arrivalLane arrivalPos arrivalSpeed speedFactor departPosLat arrivalPosLat line personNumber
    containerNumber arrival routeLength reroute"""
_RATE = "begin end number period probability vehsPerHour perHour personsPerHour"
_DRIVING = "accel decel sigma tau"
_PLACE = """lane startPos endPos friendlyPos lines angle width length personCapacity lefthand
    containerCapacity power totalPower efficiency chargeInTransit chargeDelay chargeType"""
_ATTRIBUTES = {
    "vehicle": f"{_DRIVEN} depart",
    "trip": f"{_DRIVEN} depart",
    "flow": f"{_DRIVEN} {_RATE}",
    "route": """edges repeat cycleTime probability refId cost savings exitTimes routeLength reason
        replacedOnEdge replacedOnIndex replacedAtTime""",
    "routeDistribution": "routes probabilities last",
    "vType": f"""{_DRIVING} refId vClass length minGap maxSpeed desiredMaxSpeed speedFactor speedDev
        probability scale carFollowModel emissionClass guiShape width height mass imgFile osgFile
        personCapacity containerCapacity emergencyDecel latAlignment""",
    "carFollowing-Krauss": _DRIVING,
    "vTypeDistribution": "vTypes probabilities",
    "stop": """lane edge busStop trainStop containerStop chargingStation parkingArea startPos endPos
        friendlyPos duration until parking triggered actType tripId line arrival posLat started
        ended actualArrival depart priorEdges priorEdgesLength""",
    **dict.fromkeys(("busStop", "trainStop", "containerStop", "chargingStation"), _PLACE),
    "parkingArea": _PLACE,
    "taz": "edges shape center fill",
    **dict.fromkeys(("tazSource", "tazSink"), "weight"),
    "variableSpeedSign": "lanes pos",
    "step": "time speed",
    "rerouter": "edges probability off pos visible",
    "interval": "begin end",
    **dict.fromkeys(("closingReroute", "closingLaneReroute"), "allow disallow"),
    "tlLogic": "type programID offset",
    "phase": "duration state minDur maxDur yellow red vehext",
    "WAUT": "refTime startProg period",
    "wautSwitch": "time to",
    "wautJunction": "wautID junctionID procedure synchron",
}
_KNOWN = {tag: {*names.split(), *_ANYWHERE.split()} for tag, names in _ATTRIBUTES.items()}
# Attributes that are honoured only with these values.
_VALUES = {
    "departLane": r"\d+|first|best|best_prob|free|allowed|random",
    "departPos": f"{_NUMBER}|base|free|random|random_free",
    "arrivalLane": "current",
    "arrivalSpeed": "current",
    "departEdge": r"\d+|random",
    "arrivalEdge": r"\d+|random",
    "carFollowModel": "Krauss",
    "triggered": _NO,
    "reroute": _NO,
    "procedure": "|JustSwitch",
}
_LOGICS = ("static", "actuated", "NEMA")
# A <param> is the user's own, unless SUMO gives its key a meaning.
_MEANT = re.compile(
    r"(has\.|device\.)(?!battery|emissions|fcd|ssm|tripinfo|vehroute|bt).*"
    r"|(junctionModel|carFollowModel|laneChangeModel|parking)\..*"
)
_LOGIC_PARAMETERS = re.compile(
    r"max-gap|ring[12]|barrier2?Phases|coordinate(Phases|-mode)|total-cycle-length|m..Recall"
    r"|fixForceOff|controllerType|detector-length.*|show-detectors|whetherOutputState|file|freq"
    r"|hotkeyAbort|orig(Id|EdgeIds)|buffer_stop"
)
_OPTIONS = re.compile(
    r"(net-file|route-files|additional-files|begin|end|step-length|scale|scale-suffix|junction-taz"
    r"|time-to-teleport|ignore-route-errors|tls\.all-off|default\.(speeddev|departspeed|departlane)"
    r"|route-steps|threads|thread-rngs|xml-validation.*|routing-algorithm|astar\..*|phemlight.*"
    r"|tls\.actuated\.show-detectors|keep-after-arrival|waiting-time-memory|emergencydecel\..*"
    r"|device\.battery\..*|device\.rerouting\.threads|routing-threads)"
)
_SILENT = {*_HARMLESS.split(), "person", "personFlow"}  # people are counted as they are read


def options_left_out(config: Config) -> list[str]:
    names = [name for name in config.traffic_options() if not _OPTIONS.fullmatch(name)]
    notes = [_note(config.options[names[0]].path, names)] if names else []
    return notes + config.notes()


def left_out(elements: Iterable[Element]) -> list[str]:
    """A note for each file that has any."""
    found: dict[Path, dict[str, int]] = {}
    for element, what in _unknown(elements):
        found.setdefault(element.path, {}).setdefault(what, element.line)
    return [
        _note(path, [f"{what} (line {line})" for what, line in lines.items()])
        for path, lines in found.items()
    ]


def _note(path: Path, names: list[str]) -> str:
    return (
        f"{path.name}: the queue engine leaves out {', '.join(names)}. "
        f"Add --engine sumo to have {'it' if len(names) == 1 else 'them'}."
    )


def _unknown(elements: Iterable[Element], parent: str = "") -> Iterator[tuple[Element, str]]:
    for element in elements:
        tag, attributes = element.tag, element.attributes
        if tag in _KNOWN:
            for name, value in attributes.items():
                if name not in _KNOWN[tag]:
                    yield element, f"<{tag} {name}>"
                elif name in _VALUES and not re.fullmatch(_VALUES[name], value):
                    yield element, f'<{tag} {name}="{value}">'
            if tag == "tlLogic" and element.get("type", "static") not in _LOGICS:
                yield element, f'<tlLogic type="{element.get("type")}">'
            if element.children:
                yield from _unknown(element.children, tag)
        elif tag == "param":
            if _matters(element.get("key"), parent):
                yield element, f'<param key="{element.get("key")}">'
        elif tag not in _SILENT:
            yield element, f"<{tag}>"


def _matters(key: str, parent: str) -> bool:
    if parent == "tlLogic":
        return not (_LOGIC_PARAMETERS.fullmatch(key) or key.startswith("linkSignalID"))
    return bool(_MEANT.fullmatch(key))
