"""Generated junctions: three to five legs, crossings, arrows, slip lanes and uneven clearances."""

import dataclasses
import math

from hypothesis import strategies as st

from fingerpost_central.network.model import Movement, Phase
from fingerpost_central.network.movements import movements_of
from tests.support.junctions import crossroads


@st.composite
def junctions(draw):
    """A network with one signal. Some keep the program that their geometry gives."""
    bearings = sorted(draw(st.sets(st.integers(0, 11), min_size=3, max_size=5)))
    arms = {
        name: (200 * math.cos(bearing * math.pi / 6), 200 * math.sin(bearing * math.pi / 6))
        for name, bearing in zip("abcde", bearings, strict=False)
    }
    network = crossroads(arms, left_hand=draw(st.booleans()))
    if draw(st.integers(0, 5)) == 0:
        return network
    ways = list(movements_of(network, network.signals[0]))
    source, target = network.turns.source, network.turns.target - len(arms)
    for arm in draw(st.sets(st.integers(0, len(arms) - 1))):
        foes = tuple(turn for turn in range(len(source)) if arm in (source[turn], target[turn]))
        length_m, button = draw(st.integers(5, 24)), draw(st.sampled_from(["", f"button {arm}"]))
        ways.append(Movement(len(ways), "crossing", length_m, 1.2, foes, button))
    phases = _phases(draw, _stages(draw, ways, source.tolist(), network.left_hand), ways)
    signal = dataclasses.replace(network.signals[0], phases=phases, movements=tuple(ways))
    return dataclasses.replace(network, signals=(signal,))


def _stages(draw, ways, source, left_hand):
    """Each is a state with no yellow. A turn yields to whatever it crosses that was lit first."""
    nearside, offside = ("left", "right") if left_hand else ("right", "left")
    foes = {(way.head, foe) for way in ways for foe in way.foes}
    foes |= {(b, a) for a, b in foes}
    driven, walked = ways[: len(source)], ways[len(source) :]

    def state(going):
        lamps = ["r"] * len(ways)
        for way in sorted(going, key=lambda w: ("crossing", "straight").count(w.direction) == 0):
            clash = any(lamps[h] == "G" and (way.head, h) in foes for h in range(len(ways)))
            turning = way.direction in (nearside, offside)
            lamps[way.head] = "G" if not clash else "g" if turning else "r"
        return lamps

    order, stages = draw(st.permutations(sorted(set(source)))), []
    slips = [way for way in driven if way.direction == nearside and draw(st.integers(0, 5)) == 0]
    while order:
        size = draw(st.integers(1, 2))
        together, order = order[:size], order[size:]
        going = [way for way in driven if source[way.head] in together]
        stages.append(state(going + slips + walked))
        if extra := draw(st.sampled_from(["", "arrows", "one side"])):
            kept = [
                way
                for way in going
                if (
                    way.direction == offside
                    if extra == "arrows"
                    else source[way.head] == together[0]
                )
            ]
            stages.insert(len(stages) - draw(st.booleans()), state(kept + slips))
    for way in ways:
        if all(stage[way.head] == "r" for stage in stages):
            stages.append(state(walked if way in walked else [way]))
    return [stage for stage in stages if set(stage) != {"r"}]


def _phases(draw, stages, ways):
    walked, phases = {way.head for way in ways if way.direction == "crossing"}, []
    for now, then in zip(stages, stages[1:] + stages[:1], strict=True):
        ending = {h for h in range(len(now)) if now[h] != "r" and then[h] == "r"}
        staying = [lamp if lamp == then[h] or lamp == "r" else "g" for h, lamp in enumerate(now)]

        def shown(lamps, walk, drive, ending=ending):
            return "".join(
                lamp if h not in ending else walk if h in walked else drive or lamp
                for h, lamp in enumerate(lamps)
            )

        phases += [
            Phase(draw(st.integers(6, 30)), "".join(now)),
            Phase(draw(st.integers(2, 6)) * bool(ending & walked), shown(now, "r", "")),
            Phase(draw(st.sampled_from([3, 3, 3.6, 4, 6])), shown(staying, "r", "y")),
            Phase(draw(st.sampled_from([0, 1, 1.5, 2, 4])), shown(staying, "r", "r")),
        ]
    return tuple(phases)
