"""What kind of town a seed gives, and the towns that have names."""

import random
import zlib
from dataclasses import dataclass, replace
from typing import Literal, get_args

Program = Literal["two-stage", "leading", "lagging", "split", "eight-stage", "dual-ring"]
Pockets = Literal["none", "far", "both"]  # the far turn is the one across oncoming traffic
Buses = Literal["none", "shared", "lane"]
Pattern = Literal["even", "tidal", "platoons"]

# The busiest lane's flow over its capacity, at the longest cycle.
LOADS = {"night": 0.12, "light": 0.4, "busy": 0.7, "saturated": 0.95, "oversaturated": 1.15}


@dataclass(frozen=True)
class Traits:
    seed: int = 0
    across: int = 1  # junctions along each main street
    down: int = 1  # main streets
    block_m: int = 200
    arms: int = 4  # with five, only the first junction has the fifth
    lanes: int = 1  # each way on a main street, besides pockets and a bus lane
    side_lanes: int = 1
    pockets: Pockets = "none"
    pocket_m: int = 50
    speed_kmh: int = 50
    left_hand: bool = False
    program: Program = "two-stage"
    permissive: bool = True  # whether far turns may go through gaps in oncoming traffic
    turn_on_red: bool = False
    yellow_s: int = 3
    all_red_s: int = 2
    walkers_per_hour: int = 0  # at each junction. With none there are no crossings.
    buses: Buses = "none"
    load: str = "busy"
    pattern: Pattern = "even"
    demand_s: int = 900
    detector_error: float = 0.0

    @property
    def blocks(self) -> str:
        if self.across * self.down == 1:
            return "none"
        return "short" if self.block_m < 150 else "medium" if self.block_m < 400 else "long"

    def kinds(self) -> dict[str, str]:
        """The classes by which results are reported."""
        shape = "grid" if self.down > 1 else "arterial" if self.across > 1 else "single"
        kinds = {
            "shape": shape,
            "blocks": self.blocks,
            "arms": self.arms,
            "lanes": self.lanes,
            "pockets": self.pockets,
            "side": "left" if self.left_hand else "right",
            "program": self.program,
            "turn_on_red": "yes" if self.turn_on_red else "no",
            "intergreen": "all-red" if self.all_red_s else "yellow" if self.yellow_s else "none",
            "crossings": "yes" if self.walkers_per_hour else "no",
            "buses": self.buses,
            "load": self.load,
            "pattern": self.pattern,
            "detector_error": self.detector_error,
        }
        return {name: str(kind) for name, kind in kinds.items()}


def draw_traits(seed: int) -> Traits:
    """Traits are independent, but for what nobody would build and what would be slow to run.

    Programs and loads take turns, so that any 30 seeds in a row have every pair of them.
    """
    rng = random.Random(f"traits {seed}")
    programs: tuple[Program, ...] = get_args(Program)
    program, load = programs[seed % len(programs)], list(LOADS)[seed % len(LOADS)]
    across, down = rng.choice([(1, 1)] * 4 + [(2, 1), (3, 1), (4, 1), (5, 1), (2, 2), (3, 2)])
    overlapping, rings = program in ("eight-stage", "dual-ring"), program == "dual-ring"
    lanes = rng.randint(1, 2 if across * down > 3 else 3 if program == "two-stage" else 4)
    pockets: Pockets = rng.choice(["far", "far", "both"])
    # A lagging green for a shared lane would be a yellow trap for the oncoming one.
    if not overlapping and program != "lagging" and rng.random() < 0.6:
        pockets = "none"
    permissive = program == "two-stage" or (program, pockets) == ("leading", "none")
    permissive |= program in ("leading", "lagging") and lanes <= 2 and rng.random() < 0.6
    speed_kmh = rng.choice([40, 50, 50, 60])
    has_yellow = rings or rng.random() > 0.1
    has_crossings = not rings and lanes <= 2 and rng.random() < 0.5
    return Traits(
        seed=seed,
        across=across,
        down=down,
        block_m=round(60 * (800 / 60) ** rng.random()),
        arms=4 if overlapping else rng.choice([3, 4, 4, 5]),
        lanes=lanes,
        side_lanes=rng.randint(1, lanes),
        pockets=pockets,
        pocket_m=rng.randint(30, 90),
        speed_kmh=speed_kmh,
        left_hand=rng.random() < 0.3,
        program=program,
        permissive=permissive,
        turn_on_red=rng.random() < 0.3,
        yellow_s=(4 if speed_kmh > 50 else 3) if has_yellow else 0,
        all_red_s=rng.randint(0, 2) if has_yellow else 0,
        walkers_per_hour=rng.choice([60, 150, 400]) if has_crossings else 0,
        buses=rng.choice(["none", "none", "none", "shared", "shared", "lane"]),
        load=load,
        pattern=rng.choice(get_args(Pattern)),
        demand_s=rng.choice([900, 1200]) if across * down * lanes <= 4 else 900,
        detector_error=rng.choice([0.0, 0.0, 0.0, 0.05, 0.1]),
    )


_KINDS = {
    "grid": Traits(across=3, down=3, lanes=2, side_lanes=2, pockets="far", program="lagging"),
    "arterial": Traits(
        across=5, block_m=80, lanes=2, side_lanes=2, pockets="far", program="lagging"
    ),
    "one-lane": Traits(across=3, down=2, block_m=160),
    "crossings": Traits(across=3, down=2, block_m=160, pockets="far", walkers_per_hour=100),
    "bus-lanes": Traits(across=4, lanes=2, side_lanes=2, buses="lane"),
    "left-hand": Traits(
        across=2, down=2, lanes=2, left_hand=True, program="split", walkers_per_hour=150
    ),
}
NAMED = {
    name: replace(kind, seed=zlib.crc32(name.encode()), load=load, demand_s=1200)
    for kind_name, kind in _KINDS.items()
    for load in ("light", "busy", "saturated")
    for name in [f"{kind_name}-{load}"]
}
HELD_OUT = [name for at, name in enumerate(NAMED) if at % 3 == at // 3 % 3]
