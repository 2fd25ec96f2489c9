"""Reading a table of timings on to a scenario's signals, and checking it."""

import dataclasses
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from fingerpost_central.files.dates import clock_span
from fingerpost_central.files.header import Form
from fingerpost_central.files.headings import names
from fingerpost_central.files.row_times import DAY_S
from fingerpost_central.files.tablefile import Row, is_gap, listed, open_table
from fingerpost_central.model.errors import InputError, suggestion
from fingerpost_central.network.model import Phase, Signal
from fingerpost_central.signals.clearances import yellow_for
from fingerpost_tools.simulation.roads import Program
from fingerpost_tools.simulation.scenario import Scenario
from fingerpost_tools.simulation.timetable import with_programs
from fingerpost_tools.studies.timings.blank import (
    Step,
    first_green_s,
    is_yellow,
    rows_of,
    stages_of,
    step_of,
)
from fingerpost_tools.studies.timings.movements import Movements, Stage

_SECONDS = ("green", "yellow", "all_red", "cycle", "offset", "min_green", "max_green")
_FORM = Form(
    "timings",
    {
        "junction": names("junction signal intersection junction_id signal_id intid"),
        "from": names("from start time time_of_day plan_start"),
        "stage": names("stage phase"),
        "movements": names("movements movement"),
        **{name: [name, f"{name}_s"] for name in _SECONDS},
        "yellow": names("yellow yellow_s amber"),
        "all_red": names("all_red all_red_s red_clearance red"),
    },
    ["junction", "movements", "green", "yellow"],
    _SECONDS,
)
_GAP_S = 3.0  # between vehicles, that ends an actuated green
_SHORTEST_GREEN_S, _LONGEST_S = 4, 600


def with_timings(scenario: Scenario, path: Path) -> tuple[Scenario, list[str]]:
    """The scenario under these timings, and notes on them."""
    network, table = scenario.network, open_table(path, _FORM, scenario.choices)
    table.check_twins()
    for column in _SECONDS:
        if (unit := table.unit(column, "time")) and unit.size != 1:
            raise table.error(f"{table.heading(column)!r} is in {unit.name}. Give it in seconds.")
    places = {signal.id: at for at, signal in enumerate(network.signals)}
    plans: dict[str, dict[float, list[Row]]] = defaultdict(lambda: defaultdict(list))
    name, from_s = "", 0.0
    for row in table:  # a blank junction or time is that of the row above
        if row.key("junction") not in ("", name):
            name, from_s = row.key("junction"), 0.0
        if name not in places:
            raise row.error(
                f"{network.name} has no signal {name!r}.{suggestion(name, places)} "
                "`fingerpost signals sheet` lists them."
            )
        from_s = _time_of_day(row) if row.text("from") else from_s
        plans[name][from_s].append(row)
    programs: dict[int, tuple[Program, ...]] = {}
    notes = [table.account()]
    for name, own in plans.items():
        if any(row.text("green") for rows in own.values() for row in rows):
            signal = network.signals[places[name]]
            if _is_its_own(scenario, signal, [*own.values()]):
                programs[places[name]] = ()
                continue
            day = {at: _program(scenario, signal, rows, notes) for at, rows in sorted(own.items())}
            programs[places[name]] = tuple(_during(day, scenario.begin_s))
    if not programs:
        raise table.error("no junction has its greens. Fill in green_s from the timing sheets.")
    if missing := [s.id for at, s in enumerate(network.signals) if at not in programs]:
        notes.append(f"{len(missing):,} signals have no timings there: {listed(missing)}.")
    timed = with_programs(scenario, programs)
    return dataclasses.replace(timed, timings=path.name), list(dict.fromkeys(notes))


def actuated_signals(scenario: Scenario) -> set[str]:
    programs = scenario.roads.programs if scenario.roads else {}
    return {name for name, own in programs.items() if own[0].gap_s or own[0].rings}


def _time_of_day(row: Row) -> float:
    text = row.text("from").rpartition("T")[2].removeprefix("1899-12-31 ")
    if not (span := clock_span(text)) or span[0] > DAY_S:
        raise row.error(f"{row.text('from')!r} is not a time of day. Write it as in 07:30.")
    return span[0] % DAY_S


def _during(day: dict[float, Program], begin_s: float) -> Iterator[Program]:
    """The plan in force at the start, and those of the next 24 hours."""
    ahead = sorted(((at - begin_s) % DAY_S, at) for at in day)
    if ahead[0][0]:
        yield day[ahead[-1][1]]
    for after_s, at in ahead if len(day) > 1 or not ahead[0][0] else ():
        yield day[at]._replace(from_s=after_s)


def _program(scenario: Scenario, signal: Signal, rows: list[Row], notes: list[str]) -> Program:
    if all(row.text("stage").isdecimal() for row in rows):
        rows = sorted(rows, key=lambda row: int(row.text("stage")))
        if twice := [b for a, b in itertools.pairwise(rows) if a.text("stage") == b.text("stage")]:
            raise twice[0].error("this stage comes twice. Give a second plan its time in 'from'.")
    offset_s = _once(rows, "offset", -math.inf) or 0.0
    movements, own = Movements(scenario.network, signal), stages_of(signal.phases)
    # The table cannot say all that a program can, such as a staggered change. So those are kept.
    same = [row.text("movements") for row in rows] == [movements.words(s[0].state) for s in own]
    states = [stage[0].state for stage in own] if same else _states(movements, signal, rows)
    steps = list(map(_step, rows, states))
    actuated = any(step.max_s for step in steps)
    phases: list[Phase] = []
    for at, (row, step, after) in enumerate(zip(rows, steps, [*steps[1:], steps[0]], strict=True)):
        limits = (step.min_s or step.green_s, step.max_s or step.green_s) if actuated else ()
        phases.append(Phase(step.green_s, step.state, *limits))
        if same and (kept := _stretched(own[at], step)) is not None:
            phases += kept
        else:
            phases += _change(movements, step, after)
            notes += _doubts(movements, row, step, after)
    _check_cycle(rows, phases)
    timed = dataclasses.replace(signal, offset_s=offset_s, phases=tuple(phases), ring_stages=())
    return Program(timed, gap_s=_GAP_S if actuated else None)


def _states(movements: Movements, signal: Signal, rows: Sequence[Row]) -> list[str]:
    stages = []
    for row in rows:
        try:
            stages.append(movements.read(row.text("movements")))
        except InputError as error:
            raise row.error(f"at junction {signal.id}, {error}") from None
    _complete(movements, signal, stages, rows[0])
    return list(map(movements.state, stages))


def _stretched(stage: Sequence[Phase], step: Step) -> list[Phase] | None:
    """A stage's own change at the step's lengths, if it has the same parts."""
    old = step_of(stage)
    lengths = {True: (old.yellow_s, step.yellow_s), False: (old.all_red_s, step.all_red_s)}
    if any(bool(before) != bool(after) for before, after in lengths.values()):
        return None
    return [
        Phase(round(phase.duration_s * after / before, 3), phase.state)
        for phase in stage[1:]
        for before, after in [lengths[is_yellow(phase)]]
        if before
    ]


def _is_its_own(scenario: Scenario, signal: Signal, plans: Sequence[Sequence[Row]]) -> bool:
    if len(plans) > 1 or not _is_unchanged(scenario, signal, plans[0]):
        return False
    _check_cycle(plans[0], signal.phases)
    return abs((_once(plans[0], "offset", -math.inf) or 0) - first_green_s(signal)) < 0.01


def _is_unchanged(scenario: Scenario, signal: Signal, rows: Sequence[Row]) -> bool:
    blank = rows_of(scenario.network, signal, signal, signal.id in actuated_signals(scenario))
    columns = ("green", "yellow", "all_red", "min_green", "max_green")
    return len(blank) == len(rows) and all(
        row.text("movements") == own["movements"]
        and all(_seconds(row, name) == float(str(own[f"{name}_s"]) or 0) for name in columns)
        for row, own in zip(rows, blank, strict=True)
    )


def _number(row: Row, column: str, least: float = 0.0) -> float:
    return row.parse_number(row.text(column).removesuffix("s"), column, least)


def _seconds(row: Row, column: str) -> float:
    if (seconds := 0.0 if is_gap(row.text(column)) else _number(row, column)) > _LONGEST_S:
        raise row.error(f"the {column} is {seconds:g}. Give it in seconds, {_LONGEST_S} at most.")
    return seconds


def _step(row: Row, state: str) -> Step:
    green_s, least_s, most_s = (_seconds(row, name) for name in ("green", "min_green", "max_green"))
    if not green_s:
        raise row.error("this stage has no green. Fill in green_s, or remove the row.")
    if least_s > most_s:
        raise row.error("max_green_s must be at least min_green_s. Or leave both blank.")
    return Step(state, green_s, _seconds(row, "yellow"), _seconds(row, "all_red"), least_s, most_s)


def _once(rows: Sequence[Row], column: str, least: float = 0.0) -> float | None:
    """A value of the whole plan, which may stand in any of its rows."""
    said = {_number(row, column, least): row for row in rows if not is_gap(row.text(column))}
    if len(said) > 1:
        raise [*said.values()][1].error(f"this plan has a different {column} above. Keep one.")
    return next(iter(said), None)


def _check_cycle(rows: Sequence[Row], phases: Sequence[Phase]) -> None:
    total_s, cycle_s = sum(phase.duration_s for phase in phases), _once(rows, "cycle")
    if cycle_s and abs(cycle_s - total_s) > 0.5:
        raise rows[0].error(
            f"the greens, yellows and all-reds add up to {total_s:g} s, and the cycle is "
            f"{cycle_s:g} s. If the sheet gives splits, take each yellow and all-red off its split."
        )


def _complete(movements: Movements, signal: Signal, stages: list[Stage], row: Row) -> None:
    """A U-turn that is not named goes with its approach. Every other movement needs a stage."""
    named = {name for stage in stages for name in stage}
    for name in [name for name in movements.named if name[-1] == "U" and name not in named]:
        beside = [name[:-1] + letter for letter in "LTR" if name[:-1] + letter in named][:1]
        for stage in (stage for stage in stages if stage.keys() & beside):
            stage[name] = False
    states = [movements.state(stage) for stage in stages]
    for name, (_, heads, _) in movements.named.items():
        used = not signal.phases or any(p.state[h] in "Gg" for p in signal.phases for h in heads)
        if used and all(state[head] == "r" for state in states for head in heads):
            raise row.error(
                f"at junction {signal.id}, {name} never gets green. Add it to a stage, in brackets "
                "if it gives way."
            )


def _change(movements: Movements, step: Step, after: Step) -> Iterator[Phase]:
    """What goes on in the next stage keeps its green. A crossing has no yellow."""
    for seconds, ending in ((step.yellow_s, "y"), (step.all_red_s, "r")):
        lamps = [
            "r"
            if now not in "Gg"
            else (ending, "r")[head in movements.walked]
            if then not in "Gg"
            else max(now, then)
            for head, (now, then) in enumerate(zip(step.state, after.state, strict=True))
        ]
        if seconds:
            yield Phase(seconds, "".join(lamps))


def _doubts(movements: Movements, row: Row, step: Step, after: Step) -> Iterator[str]:
    pairs = enumerate(zip(step.state, after.state, strict=True))
    ending = {
        head for head, (now, then) in pairs if now in "Gg" and then not in "Gg"
    } - movements.walked
    if ending and not step.yellow_s:
        raise row.error("traffic is stopped here with no yellow. Fill in yellow_s.")
    needed_s = max((yellow_for(movements.speed.get(head, 0)) for head in ending), default=0)
    if step.yellow_s < needed_s - 0.5:
        yield f"{row.place}: a yellow of {step.yellow_s:g} s is short here. {needed_s} s is usual."
    if ending and step.green_s < _SHORTEST_GREEN_S:
        yield f"{row.place}: a green of {step.green_s:g} s is very short."
