"""Which program each of a SUMO scenario's signals runs, and from when."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial

from fingerpost_central.files.xmlfile import Element
from fingerpost_central.network.model import Network, Signal
from fingerpost_central.network.nema import phases_named, read_timings
from fingerpost_central.network.rings import lay_out
from fingerpost_central.network.sumo_programs import with_logic
from fingerpost_central.network.sumo_time import seconds
from fingerpost_tools.simulation.roads import Program, Rings
from fingerpost_tools.simulation.sumo_files.config import is_true
from fingerpost_tools.simulation.sumo_files.elements import tagged

_OFF = "off"
_GAP_S, _PASSAGE_S = 3.0, 2.0
_AHEAD_S = 14 * 86_400.0  # of a timetable that repeats
_MOST_SWITCHES = 10_000


def read_programs(
    logics: Iterable[Element], additional: Sequence[Element], begin_s: float
) -> dict[str, tuple[Program, ...]]:
    """By signal. It runs the program that was loaded last, unless a `<WAUT>` switches it."""
    known: dict[str, dict[str, Program]] = defaultdict(dict)
    for logic in (*logics, *tagged(additional, "tlLogic")):
        programs, name = known[logic.text("id")], logic.get("programID")
        if any(tagged(logic.children, "phase")):
            programs.pop(name, None)
            programs[name] = _program(logic, begin_s)
        elif name == _OFF:
            programs[name] = Program(Signal(logic.text("id"), 0.0, (), ()))
        elif programs:
            name = name if name in programs else list(programs)[-1]
            moved = with_logic(programs[name].signal, logic, begin_s)
            programs[name] = programs[name]._replace(signal=moved)
    found: dict[str, tuple[Program, ...]] = {
        name: (list(programs.values())[-1],) for name, programs in known.items() if programs
    }
    timetables = {waut.text("id"): waut for waut in tagged(additional, "WAUT")}
    for junction in tagged(additional, "wautJunction"):
        name = junction.text("junctionID")
        if junction.text("wautID") not in timetables or name not in found:
            raise junction.error("names a WAUT or a signal that no file defines. Correct it.")
        programs = {_OFF: Program(Signal(name, 0.0, (), ())), **known[name]}
        found[name] = _by_time_of_day(timetables[junction.text("wautID")], programs, begin_s)
    return found


def with_programs(network: Network, programs: Mapping[str, Sequence[Program]]) -> Network:
    """Each signal gets the first program that it runs, which is the one that a board is given."""

    def first(signal: Signal) -> Signal:
        own = next((p.signal for p in programs.get(signal.id, ()) if p.signal.phases), signal)
        return dataclasses.replace(own, heads=signal.heads, movements=signal.movements)

    return dataclasses.replace(network, signals=tuple(map(first, network.signals)))


def _program(logic: Element, begin_s: float) -> Program:
    signal = with_logic(Signal(logic.text("id"), 0.0, (), ()), logic, begin_s)
    if logic.get("type") == "NEMA":
        return Program(signal, rings=_rings(logic))
    gaps = [p.number("value") for p in tagged(logic.children, "param") if p.get("key") == "max-gap"]
    static = logic.get("type", "static") == "static"
    return Program(signal, gap_s=None if static else [_GAP_S, *gaps][-1])


def _rings(logic: Element) -> Rings:
    """A TS2 controller's offset is to the first coordinated green, a Type 170's to its yellow."""
    phases = list(tagged(logic.children, "phase"))
    parameters = {p.get("key"): p.get("value") for p in tagged(logic.children, "param")}
    timings = read_timings(logic, phases, parameters)
    windows, listed = lay_out(timings), partial(phases_named, parameters)
    names = listed("coordinatePhases") or listed("barrier2Phases")
    held = [w for w in windows if w.timing.number in names]
    held = held if is_true(parameters.get("coordinate-mode", "")) else []
    to_yellow = parameters.get("controllerType", "").lower() == "type170"
    zero_s = min((w.yellow_s if to_yellow else w.start_s for w in held), default=0.0)
    return Rings(
        timings,
        {phase.text("name"): seconds(phase, "vehext", _PASSAGE_S) for phase in phases},
        listed("minRecall") if "minRecall" in parameters else [t.number for t in timings],
        listed("maxRecall"),
        max(max(w.end_s for w in windows), 1.0),
        {w.timing.number: w.yellow_s - zero_s for w in held},
    )


def _by_time_of_day(
    waut: Element, programs: Mapping[str, Program], begin_s: float
) -> tuple[Program, ...]:
    found: list[Program] = []
    for time_s, element, name in (
        (begin_s, waut, waut.text("startProg")),
        *_switches(waut, begin_s),
    ):
        if name not in programs:
            signal = programs[_OFF].signal.id
            raise element.error(f"names program {name!r}, which signal {signal!r} lacks. Add it.")
        found = found if time_s > begin_s else []
        found.append(programs[name]._replace(from_s=max(time_s - begin_s, 0.0)))
    return tuple(found)


def _switches(waut: Element, begin_s: float) -> Iterator[tuple[float, Element, str]]:
    reference_s, period_s = seconds(waut, "refTime", 0.0), seconds(waut, "period", 0.0)
    switches = [(reference_s + seconds(s, "time"), s) for s in tagged(waut.children, "wautSwitch")]
    if period_s > 0 and switches:
        first = max(int(begin_s // period_s) - 1, 0)
        count = min(int(_AHEAD_S // period_s), _MOST_SWITCHES // len(switches)) + 3
        switches = [
            (time_s % period_s + period_s * (first + n), switch)
            for n in range(count)
            for time_s, switch in switches
        ]
    for time_s, switch in sorted(switches, key=lambda pair: pair[0]):
        yield time_s, switch, switch.text("to")
