"""Signals: from the timing tables, or from a ctrl_type where there are none."""

import dataclasses
from collections import defaultdict

from fingerpost_central.files.tablefile import Row
from fingerpost_central.network import model
from fingerpost_central.network.gmns.folder import Folder, key, number
from fingerpost_central.network.gmns.links import Roads
from fingerpost_central.network.rings import Timing, Window, allowed_stages, lay_out, to_phases
from fingerpost_protocol import ir

PROTECTION = {"protected": "G", "permitted": "g", "rtor": "s"}

_SHORTEST_GREEN_S = 5.0
_MOST_PHASES = 64


def read_signals(
    folder: Folder, roads: Roads, turns: model.Turns, movements: dict[int, list[Row]]
) -> tuple[model.Signal, ...]:
    node_of = roads.links.end[turns.source].tolist()
    plans = _Plans(folder)
    turn_of = {key(row, "mvmt_id"): turn for turn, rows in movements.items() for row in rows}
    for row in folder.rows("signal_phase_mvmt"):
        if (movement := key(row, "mvmt_id")) and (turn := turn_of.get(movement)) is not None:
            lamp = PROTECTION.get(
                row.text("protection").lower(), "g" if turns.yields[turn] else "G"
            )
            plans.serve(row, turn, lamp, roads.nodes.ids[node_of[turn]])
    signals = plans.signals()

    timed = {node_of[turn] for signal in signals for turn, _ in signal.heads}
    marked = {at for at, row in enumerate(roads.node_rows) if _has_signal(row)}
    marked |= {node_of[turn] for turn, rows in movements.items() if any(map(_has_signal, rows))}
    marked -= timed
    untimed = defaultdict(list)
    for turn, node in enumerate(node_of):
        if node in marked:
            shared = key(movements[turn][0], "opt_controller") if turn in movements else ""
            untimed[shared or roads.nodes.ids[node]].append(turn)
    taken = {signal.id for signal in signals}
    return signals + tuple(
        model.Signal(f"node_{name}" if name in taken else name, 0.0, (), _heads(here))
        for name, here in untimed.items()
        if (turns.manoeuvre[here] != ir.U_TURN).any()  # not one at the edge of the map
    )


class _Plans:
    """Each controller runs the first plan that is listed for it."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._rows: dict[str, Row] = {}
        self._plan_of: dict[str, str] = {}
        self._coordination: dict[tuple[str, str], Row] = {}
        for row in folder.rows("signal_timing_plan"):
            self._rows[plan := key(row, "timing_plan_id")] = row
            self._plan_of.setdefault(key(row, "controller_id"), plan)
        if len(self._rows) > len(self._plan_of):
            folder.notes.append("Of a signal's several timing plans, the first listed is used.")
        for row in folder.rows("signal_coordination"):
            controller, plan = key(row, "controller_id"), key(row, "timing_plan_id")
            self._coordination[controller, plan] = row
            self._plan_of.setdefault(controller, plan)
        self._phases: dict[str, list[Row]] = defaultdict(list)
        self._by_id: dict[str, Row] = {}
        for row in folder.rows("signal_timing_phase"):
            self._phases[key(row, "timing_plan_id")].append(row)
            self._by_id[key(row, "timing_phase_id")] = row
        self._served: dict[str, dict[Row, dict[int, str]]] = defaultdict(dict)
        self._by_number: list[Row] = []
        self._lost: list[Row] = []

    def serve(self, row: Row, turn: int, lamp: str, node: str) -> None:
        """Take a row of signal_phase_mvmt."""
        if phase_id := key(row, "timing_phase_id"):
            phase = self._by_id.get(phase_id)
            plan = key(phase, "timing_plan_id") if phase else ""
            controller = key(self._rows[plan], "controller_id") if plan in self._rows else None
            if controller and (node, plan) in self._coordination:
                controller = node  # it shares its neighbour's plan
        else:
            controller, wanted = key(row, "controller_id"), key(row, "signal_phase_num")
            plan = self._plan_of.get(controller, "")
            phases = (p for p in self._phases[plan] if key(p, "signal_phase_num") == wanted)
            phase = next(phases, None)
            self._by_number.append(row)
        if not (phase and controller):
            self._lost.append(row)
        elif self._plan_of[controller] == plan:
            self._served[controller].setdefault(phase, {})[turn] = lamp

    def signals(self) -> tuple[model.Signal, ...]:
        note = self._folder.note_rows
        note(self._by_number, "no timing_phase_id, so the phase is found by its number.")
        note(self._lost, "its phase is in no timing plan, so it is left out.")
        signals, misfits = [], []
        doubled: dict[Row, None] = {}
        for controller, served in self._served.items():
            plan = self._plan_of[controller]
            cycle_s = number(self._rows[plan], "cycle_length", 0) if plan in self._rows else 0
            windows = _fitted(self._timings(plan, served, doubled), cycle_s)
            if cycle_s and abs(_cycle_s(windows) - cycle_s) > 0.5:
                misfits.append(self._rows[plan])
            turns = sorted({turn for lamps in served.values() for turn in lamps})
            offset_s = _offset_s(self._coordination.get((controller, plan)), windows)
            phases = to_phases(windows, turns)
            stages = allowed_stages([window.timing for window in windows], turns)
            signals.append(model.Signal(controller, offset_s, phases, _heads(turns), (), stages))
        note(doubled, "another phase has this ring, barrier and position, and its times count.")
        note(misfits, "the phases do not add up to the cycle_length, and their times count.")
        return tuple(signals)

    def _timings(
        self, plan: str, served: dict[Row, dict[int, str]], doubled: dict[Row, None]
    ) -> list[Timing]:
        rows = self._phases[plan]
        if len(rows) > _MOST_PHASES:
            raise rows[-1].error(f"its plan has over {_MOST_PHASES} phases. Check timing_plan_id.")
        slots: dict[tuple[float, ...], Timing] = {}
        for at, row in enumerate(rows):
            timing = _timing(row, at)
            first = slots.setdefault((timing.ring, timing.barrier, timing.position), timing)
            first.turns |= served.get(row, {})
            if first is not timing:
                doubled[row] = None
        return list(slots.values())


def _timing(row: Row, at: int) -> Timing:
    walk_s = number(row, "walk_time", 0) + number(row, "ped_clearance", 0)
    least_s = number(row, "min_green", number(row, "max_green", walk_s or _SHORTEST_GREEN_S))
    most_s = max(number(row, "max_green", least_s + number(row, "extension", 0)), least_s)
    clearance_s = number(row, "clearance", 0)
    yellow_s = number(row, "opt_yellow", min(max(clearance_s - 2, 3), 5))
    return Timing(
        key(row, "signal_phase_num"),
        number(row, "ring", 1),
        number(row, "barrier", 1),
        number(row, "position", at),
        min(max(number(row, "opt_green", (least_s + most_s) / 2), least_s), most_s),
        min(yellow_s, clearance_s),
        clearance_s,
        (least_s, most_s) if most_s > least_s else None,
    )


def _fitted(timings: list[Timing], cycle_s: float) -> list[Window]:
    """Actuated greens are stretched or shrunk alike, within their limits, to fill the cycle."""

    def at(share: float) -> list[Window]:
        def green_s(t: Timing) -> float:
            limit = t.limits[share > 0] if t.limits else t.green_s
            return round(t.green_s + abs(share) * (limit - t.green_s), 2)

        return lay_out([dataclasses.replace(t, green_s=green_s(t)) for t in timings])

    low, high, windows = -1.0, 1.0, at(0)
    while cycle_s and high - low > 1e-6 and abs(over_s := _cycle_s(windows) - cycle_s) > 0.002:
        low, high = (low, (low + high) / 2) if over_s > 0 else ((low + high) / 2, high)
        windows = at((low + high) / 2)
    return windows


def _cycle_s(windows: list[Window]) -> float:
    return max(window.end_s for window in windows)


def _offset_s(row: Row | None, windows: list[Window]) -> float:
    """When the cycle starts. GMNS says when some point in some phase comes."""
    if not row or not _cycle_s(windows):
        return 0.0
    window = next((w for w in windows if w.timing.number == key(row, "coord_phase")), windows[0])
    points = {"begin_of_yellow": window.yellow_s, "begin_of_red": window.red_s}
    into_s = points.get(row.text("coord_ref_to").lower(), window.start_s)
    return (number(row, "offset", 0) - into_s) % _cycle_s(windows)


def _has_signal(row: Row) -> bool:
    """osm2gmns has written 1."""
    control = key(row, "ctrl_type").lower()
    return "signal" in control.removeprefix("unsignal") or control == "1"


def _heads(turns: list[int]) -> tuple[tuple[int, int], ...]:
    return tuple((turn, head) for head, turn in enumerate(turns))
