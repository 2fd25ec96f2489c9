"""A junction's plan as a SUMO program. Its heads come first in a state, and then its crossings."""

import xml.etree.ElementTree as ET
from collections.abc import Iterator

from fingerpost_tools.benchmarks.towns.layout import MAIN, SIDE, Junction, Turn
from fingerpost_tools.benchmarks.towns.stages import Stage
from fingerpost_tools.benchmarks.towns.timing import LEAST_GREEN_S, WALK_CLEARANCE_S, Plan
from fingerpost_tools.simulation.sumo.inputs import node

_FREE_RUNNING = 1.5  # an uncoordinated phase's maximum green, over its fixed one


def fixed_program(junction: Junction, plan: Plan) -> ET.Element:
    phases = [node("phase", duration=s, state=state) for s, state in _phases(junction, plan) if s]
    return node(
        "tlLogic", *phases, id=junction.name, type="static", programID=0, offset=plan.offset_s
    )


def _phases(junction: Junction, plan: Plan) -> Iterator[tuple[int, str]]:
    traits, turns = junction.traits, [head.turn for head in junction.heads]
    crossings = list(junction.arms.values()) if traits.walkers_per_hour else []
    no_walks, rests = "r" * len(crossings), _lamps(junction, Stage(()))
    for at, (stage, green_s) in enumerate(zip(plan.stages, plan.greens_s, strict=True)):
        following = plan.stages[(at + 1) % len(plan.stages)]
        lamps = _lamps(junction, stage)
        clearing_s = WALK_CLEARANCE_S - plan.intergreen_s if stage.walks else 0
        walks = "".join("G" if arm in stage.walks else "r" for arm in crossings)
        yield green_s - clearing_s, lamps + walks
        yield clearing_s, lamps + no_walks
        ending = [_ends(turn, stage, following) for turn in turns]
        for seconds, shown in ((traits.yellow_s, "y" * len(turns)), (traits.all_red_s, rests)):
            state = "".join(shown[n] if ends else lamps[n] for n, ends in enumerate(ending))
            yield seconds, state + no_walks


def _ends(turn: Turn, stage: Stage, following: Stage) -> bool:
    """An arrow has its yellow even if the turn goes on as a permissive one."""
    loses_arrow = bool(following.opposing(turn)) and not stage.opposing(turn)
    return turn in stage.turns and (turn not in following.turns or loses_arrow)


def _lamps(junction: Junction, stage: Stage) -> str:
    def lamp(turn: Turn) -> str:
        near = turn.kind == "near"
        if turn not in stage.turns:
            return "s" if near and junction.traits.turn_on_red else "r"
        over_bus_lane = near and turn.source.bus_lane
        return "g" if stage.opposing(turn) or turn.target in stage.walks or over_bus_lane else "G"

    return "".join(lamp(head.turn) for head in junction.heads)


def ring_program(junction: Junction, plan: Plan) -> ET.Element:
    """NEMA's eight phases, from a plan of four stages in which the far turns lead."""
    traits = junction.traits
    coordinated = traits.across * traits.down > 1
    phases = {}
    for at, (stage, green_s) in enumerate(zip(plan.stages, plan.greens_s, strict=True)):
        sides = (MAIN, SIDE)[at // 2]
        # In each ring a far turn is followed by the traffic that it crosses.
        for ring, side in enumerate(sides if at % 2 else sides[::-1]):
            turns = tuple(turn for turn in stage.turns if turn.source.side == side)
            number = 4 * ring + at + 1
            phases[number] = node(
                "phase",
                duration=green_s,
                minDur=LEAST_GREEN_S,
                maxDur=green_s if coordinated else round(_FREE_RUNNING * green_s),
                vehext=2,
                yellow=traits.yellow_s,
                red=traits.all_red_s,
                name=number,
                state=_lamps(junction, Stage(turns)),
            )
    settings = {
        "controllerType": "TS2",  # whose offset is the start of phases 2 and 6
        "coordinate-mode": str(coordinated).lower(),
        "total-cycle-length": plan.cycle_s,
        "detector-length": 20,
        "detector-length-leftTurnLane": 20,
        "ring1": "1,2,3,4",
        "ring2": "5,6,7,8",
        "barrierPhases": "4,8",
        "barrier2Phases": "2,6",
        "minRecall": "2,6",
        "maxRecall": "",
    }
    return node(
        "tlLogic",
        *(node("param", key=key, value=value) for key, value in settings.items()),
        *(phases[number] for number in sorted(phases)),
        id=junction.name,
        type="NEMA",
        programID=0,
        offset=(plan.offset_s + plan.start_s(1)) % plan.cycle_s,
    )
