"""The table of a network's signals and their stages, for an engineer to fill in."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from fingerpost_central.network.model import Network, Phase, Signal
from fingerpost_central.network.streets import junction_name
from fingerpost_central.signals.derive import with_derived_programs
from fingerpost_tools.studies.timings.movements import Movements

_LONGEST_ALL_RED_S = 10


class Step(NamedTuple):
    """A stage, and the change that follows it."""

    state: str
    green_s: float
    yellow_s: float
    all_red_s: float
    min_s: float | None = None
    max_s: float | None = None


def stages_of(phases: Sequence[Phase]) -> list[list[Phase]]:
    """Each stage's green, and the phases of its change.

    A phase that only lacks some of the greens of the stage before it is an all-red.
    """

    def going(phase: Phase) -> set[int]:
        return {head for head, lamp in enumerate(phase.state) if lamp in "Gg"}

    calm = [not set(phase.state) & set("yYu") for phase in phases]
    changing = [
        not calm[at]
        or not going(phase)
        or (
            going(phase) <= going(phases[at - 1])
            and not calm[at - 1]
            and phase.duration_s < _LONGEST_ALL_RED_S
        )
        for at, phase in enumerate(phases)
    ]
    starts = [at for at, own in enumerate(changing) if not own]
    twice = [*phases, *phases]
    return [
        twice[a:b] for a, b in itertools.pairwise(starts + [len(phases) + at for at in starts[:1]])
    ]


def is_yellow(phase: Phase) -> bool:
    return "y" in phase.state.lower()


def step_of(stage: Sequence[Phase]) -> Step:
    green, *change = stage
    yellow_s = sum(phase.duration_s for phase in change if is_yellow(phase))
    red_s = sum(phase.duration_s for phase in change if not is_yellow(phase))
    return Step(green.state, green.duration_s, yellow_s, red_s, green.min_s, green.max_s)


def first_green_s(signal: Signal) -> float:
    """The offset of its first stage, which need not be its first phase."""
    stages = stages_of(signal.phases)
    before = itertools.takewhile(lambda phase: phase is not stages[0][0], signal.phases)
    return signal.offset_s + sum(phase.duration_s for phase in before if stages)


def rows_of(
    network: Network, signal: Signal, usual: Signal, actuated: bool
) -> list[dict[str, object]]:
    """`usual` has a program. If `signal` has none, that is a guess, and the greens are blank."""
    movements, own, rows = Movements(network, signal), bool(signal.phases), []
    nodes = network.links.end[list(movements.approaches.values())].tolist()
    for number, step in enumerate(map(step_of, stages_of(usual.phases)), 1):
        going = [
            name
            for name in movements.approaches
            if any(
                m.approach == name and step.state[min(m.heads)] in "Gg"
                for m in movements.named.values()
            )
        ]
        varies = actuated and step.min_s != step.max_s
        rows.append(
            {
                "junction": signal.id,
                "name": junction_name(network, nodes),
                "from": "",
                "stage": number,
                "movements": movements.words(step.state) if own else " ".join(going),
                "green_s": _plain(step.green_s if own else None),
                "yellow_s": _plain(step.yellow_s),
                "all_red_s": _plain(step.all_red_s),
                "cycle_s": "",
                "offset_s": _plain(first_green_s(usual) if number == 1 else None),
                "min_green_s": _plain(step.min_s if varies else None),
                "max_green_s": _plain(step.max_s if varies else None),
                "approaches": "; ".join(
                    f"{n} is {network.label(movements.approaches[n])}" for n in going
                ),
            }
        )
    return rows


def blank_table(network: Network, actuated: set[str]) -> list[dict[str, object]]:
    signals = zip(network.signals, with_derived_programs(network).signals, strict=True)
    return [
        row
        for signal, usual in signals
        if signal.heads
        for row in rows_of(network, signal, usual, signal.id in actuated)
    ]


def _plain(seconds: float | None) -> str:
    return "" if seconds is None else f"{seconds:g}"
