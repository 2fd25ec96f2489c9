"""The stages that each kind of program gives a junction, in their order."""

from typing import NamedTuple

from fingerpost_tools.benchmarks.towns.layout import MAIN, SIDE, Arm, Junction, Turn


class Stage(NamedTuple):
    turns: tuple[Turn, ...]
    walks: tuple[Arm, ...] = ()  # those that may be crossed

    def opposing(self, turn: Turn) -> list[Turn]:
        """Those that it gives way to. Only arms that face each other share a stage."""
        oncoming = [t for t in self.turns if t.source != turn.source and t.kind != "far"]
        return oncoming if turn.kind == "far" else []


def stages_of(junction: Junction) -> list[Stage]:
    streets = [
        [junction.arms[side] for side in street if side in junction.arms]
        for street in (MAIN, SIDE, ("fifth",))
    ]
    stages = [Stage(tuple(turns)) for arms in streets for turns in _street(junction, arms)]
    return _with_walks(junction, stages) if junction.traits.walkers_per_hour else stages


def _street(junction: Junction, arms: list[Arm]) -> list[list[Turn]]:
    traits, each = junction.traits, [junction.turns(arm) for arm in arms]
    if len(arms) < 2 or traits.program == "split":
        return each
    both = each[0] + each[1]
    far = [turn for turn in both if turn.kind == "far"]
    ahead = [turn for turn in both if turn not in far]
    minor = traits.permissive and arms[0].side in SIDE and arms[0].lanes == 1
    if traits.program == "two-stage" or minor:
        return [both]
    if traits.program == "eight-stage":
        return [far, each[0], ahead, each[1]]
    # With shared lanes, or with only one far turn, the arrow goes with its arm's other turns.
    paired = traits.pockets != "none" and far[0].source != far[-1].source
    arrow = far if paired else junction.turns(far[0].source)
    rest = both if traits.permissive else ahead
    return [rest, arrow] if traits.program == "lagging" else [arrow, rest]


def _with_walks(junction: Junction, stages: list[Stage]) -> list[Stage]:
    """Each crossing walks in the largest stage that it can. The rest share a stage of their own."""

    def allows(stage: Stage, arm: Arm) -> bool:
        """Only a turn that has no arrow may drive over it, and only on leaving the junction."""
        return not any(
            arm == turn.source or (arm == turn.target and not gives_way(stage, turn))
            for turn in stage.turns
        )

    def gives_way(stage: Stage, turn: Turn) -> bool:
        stem = all(other.kind != "through" for other in junction.turns(turn.source))
        return stem or turn.kind == "near" or bool(stage.opposing(turn))

    stages = [*stages, Stage(())]
    for arm in junction.arms.values():
        allowed = [at for at, stage in enumerate(stages) if allows(stage, arm)]
        at = max(allowed, key=lambda at: len(stages[at].turns))
        stages[at] = stages[at]._replace(walks=(*stages[at].walks, arm))
    return [stage for stage in stages if stage.turns or stage.walks]
