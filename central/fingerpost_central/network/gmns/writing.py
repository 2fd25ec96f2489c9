"""A network as a GMNS folder. What GMNS has no column for goes in its opt_ columns."""

import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fingerpost_central.files.table_writing import write_table
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.geojson import coordinates
from fingerpost_central.network.gmns.links import CLOSED
from fingerpost_central.network.gmns.timing import PROTECTION
from fingerpost_central.network.model import Network
from fingerpost_central.network.rings import Timing, to_timings
from fingerpost_central.network.turns import by_geometry
from fingerpost_protocol import ir

_Row = dict[str, object]
_TYPES = {
    ir.LEFT: "left",
    ir.BEAR_LEFT: "left",
    ir.RIGHT: "right",
    ir.BEAR_RIGHT: "right",
    ir.U_TURN: "uturn",
}
_PROTECTION = {lamp: word for word, lamp in PROTECTION.items()}
_FASTEST_KMH = 200  # that GMNS allows


def write_gmns(network: Network, folder: Path) -> None:
    """Into a new or empty folder, so that no table of another network is left among them."""
    tables = {
        "config": [_config(network)],
        "node": list(_nodes(network)),
        "link": list(_links(network)),
        "movement": list(_movements(network)),
        **_signals(network),
    }
    files = {folder / f"{name}.csv": rows for name, rows in tables.items() if rows}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise InputError(f"{folder}: not empty, and left alone. Name a new folder.")
        for path, rows in files.items():
            write_table(path, rows)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}. Name a new folder.") from None


def _config(network: Network) -> _Row:
    return {
        "dataset_name": network.name,
        "short_length": "meter",
        "long_length": "km",
        "speed": "kph",
        "crs": "EPSG:4326" if network.frame else "",
        "geometry_field_format": "wkt",
        "version_number": "0.96",
        "id_type": "string",
        "opt_driving_side": "left" if network.left_hand else "right",
        "opt_all_movements": 1,
    }


def _nodes(network: Network) -> Iterator[_Row]:
    nodes, ends = network.nodes, network.links.end[network.turns.source]
    signalled = {int(ends[turn]) for turn in network.signal_of_turn}
    for at, (x, y) in enumerate(coordinates(network, nodes.xy).tolist()):
        yield {
            "node_id": nodes.ids[at],
            "x_coord": "" if math.isnan(x) else x,
            "y_coord": "" if math.isnan(y) else y,
            "ctrl_type": "signal" if at in signalled else "",
            "zone_id": nodes.zones[at] if nodes.zones else "",
        }


def _links(network: Network) -> Iterator[_Row]:
    links, nodes, copies = network.links, network.nodes.ids, set(network.copies)
    points = coordinates(network, links.shape_xy)
    for at, link in enumerate(links.ids):
        shape = points[links.shape_at[at] : links.shape_at[at + 1]]
        drawn = ", ".join(f"{x} {y}" for x, y in shape.tolist())
        metres, seconds = float(links.length_m[at]), float(links.free_s[at])
        kmh = 3.6 * metres / seconds if seconds else 0
        by_speed = 0.1 < kmh <= _FASTEST_KMH
        yield {
            "link_id": link,
            "name": links.names[at],
            "from_node_id": nodes[links.start[at]],
            "to_node_id": nodes[links.end[at]],
            "directed": 1,
            "geometry": f"LINESTRING ({drawn})" if np.isfinite(shape).all() else "",
            "dir_flag": 1,
            "length": round(metres / 1000, 7),
            "facility_type": "centroid_connector" if links.connector[at] else "",
            "capacity": round(links.capacity_vph[at] / links.lanes[at], 2),
            "free_speed": round(kmh, 5) if by_speed else "",
            "lanes": links.lanes[at],
            "allowed_uses": "auto",
            "opt_seconds": "" if by_speed else CLOSED if seconds == math.inf else seconds,
            "opt_copy": 1 if at in copies else "",
        }


def _movements(network: Network) -> Iterator[_Row]:
    links, turns = network.links, network.turns
    controller = network.signal_of_turn
    drawn = by_geometry(links, turns.source, turns.target)
    manoeuvre = np.where(
        (turns.manoeuvre == ir.FOLLOW) & (drawn != ir.U_TURN), drawn, turns.manoeuvre
    )
    for at, (source, target) in enumerate(zip(turns.source, turns.target, strict=True)):
        count, mask, yields = int(links.lanes[source]), int(turns.lanes[at]), turns.yields[at]
        lanes = [count - lane for lane in range(count) if mask >> lane & 1] or [1, count]
        yield {
            "mvmt_id": at + 1,
            "node_id": network.nodes.ids[links.end[source]],
            "ib_link_id": links.ids[source],
            "start_ib_lane": min(lanes),
            "end_ib_lane": max(lanes),
            "ob_link_id": links.ids[target],
            "type": _TYPES.get(manoeuvre[at], "thru"),
            "penalty": round(turns.delay_s[at], 4),
            "ctrl_type": "signal" if at in controller else "yield" if yields else "no_control",
            "opt_yields": int(yields),
            "opt_controller": controller.get(at, ""),
        }


def _signals(network: Network) -> dict[str, list[_Row]]:
    tables: dict[str, list[_Row]] = defaultdict(list)

    def add(table: str, id_column: str, **row: object) -> int:
        tables[table].append({id_column: len(tables[table]) + 1, **row})
        return len(tables[table])

    for signal in network.signals:
        tables["signal_controller"].append({"controller_id": signal.id})
        if not (cycle_s := sum(phase.duration_s for phase in signal.phases)):
            continue
        timings, offset_s = to_timings(signal)
        plan = add(
            "signal_timing_plan",
            "timing_plan_id",
            controller_id=signal.id,
            time_day="11111111_0000_2359",
            cycle_length=round(cycle_s, 3),
        )
        add(
            "signal_coordination",
            "coordination_id",
            timing_plan_id=plan,
            controller_id=signal.id,
            coord_contr_id=next(s.id for s in network.signals if s.phases),
            coord_phase=1,
            coord_ref_to="begin_of_green",
            offset=round(offset_s % cycle_s, 3),
        )
        for timing in timings:
            phase = add(
                "signal_timing_phase", "timing_phase_id", timing_plan_id=plan, **_times(timing)
            )
            for turn, lamp in timing.turns.items():
                served = {"timing_phase_id": phase, "mvmt_id": turn + 1}
                add(
                    "signal_phase_mvmt",
                    "signal_phase_mvmt_id",
                    **served,
                    protection=_PROTECTION[lamp],
                )
    return tables


def _times(timing: Timing) -> _Row:
    least_s, most_s = timing.limits or (timing.green_s, timing.green_s)
    return {
        "signal_phase_num": timing.number,
        "min_green": min(least_s, timing.green_s),
        "max_green": max(most_s, timing.green_s),
        "clearance": timing.clearance_s,
        "ring": timing.ring,
        "barrier": timing.barrier,
        "position": timing.position,
        "opt_green": timing.green_s,
        "opt_yellow": timing.yellow_s,
    }
