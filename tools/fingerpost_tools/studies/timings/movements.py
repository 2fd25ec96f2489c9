"""A signal's movements by the names on a timing sheet, such as NBL, and the heads that they are."""

import dataclasses
import itertools
import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from fingerpost_central.model.errors import InputError, suggestion
from fingerpost_central.network.model import Network, Signal
from fingerpost_central.network.movements import movements_of
from fingerpost_central.signals.derive import with_derived_programs
from fingerpost_tools.studies.survey.junctions import POINTS, Junction, Path, heading

_LETTERS = {"L": "left", "T": "through", "R": "right", "U": "U-turn"}
_WALK = "walk"
_WORD = re.compile(r"[()]|[^\s,;+()]+")
Stage = dict[str, bool]  # the movements that go, and whether each is protected


class Named(NamedTuple):
    approach: str
    heads: frozenset[int]  # at its stop line
    onward: frozenset[int] = frozenset()  # further on, in a junction of several nodes


class Movements:
    """Any head that is no approach's is a movement too: P7 for a crossing, or else H7."""

    def __init__(self, network: Network, signal: Signal) -> None:
        self._signal, self._left_hand = signal, network.left_hand
        alone = dataclasses.replace(network, signals=(signal,))
        self._usual = with_derived_programs(alone).signals[0].phases
        ways = movements_of(network, signal)
        self.size = max([1 + way.head for way in ways] + [len(p.state) for p in signal.phases])
        self.walked = {way.head for way in ways if way.direction == "crossing"}
        self.speed = {way.head: way.speed for way in ways}
        self._foes = {(way.head, foe) for way in ways for foe in way.foes}
        self._foes |= {(b, a) for a, b in self._foes}
        sources = [int(network.turns.source[turn]) for turn, _ in signal.heads]
        junction = Junction(network, set(network.links.end[sources].tolist()))
        self.approaches = _approach_names(network, junction, set(sources))
        self.named: dict[str, Named] = {}
        for (name, link), letter in itertools.product(self.approaches.items(), _LETTERS):
            paths = [self._heads(network, way) for way in junction.turning(link, _LETTERS[letter])]
            if first := frozenset(head for path in paths for head in path[0]):
                onward = (head for path in paths for heads in path[1:] for head in heads)
                self.named[name + letter] = Named(
                    name, first, frozenset(() if signal.phases else onward)
                )
        rest = set(range(self.size)).difference(*(own.heads for own in self.named.values()))
        # With no program to say otherwise, traffic inside the junction may always leave it.
        self.inner = set() if signal.phases else rest
        for head in sorted(rest - self.inner):
            self.named[self._alone(head)] = Named(self._alone(head), frozenset([head]))

    def _heads(self, network: Network, path: Path) -> list[list[int]]:
        turns = network.turn_between(path[:-1], path[1:]).tolist()  # type: ignore[arg-type]
        return [[head for at, head in self._signal.heads if at == turn] for turn in turns]

    def _alone(self, head: int) -> str:
        return f"{'P' if head in self.walked else 'H'}{head}"

    def words(self, state: str) -> str:
        """What goes in a state of the signal's own program. Those that give way are in brackets."""
        said, left = [], {head for head, lamp in enumerate(state) if lamp in "Gg"}
        for name, (_, heads, _) in self.named.items():
            if heads & left and len({state[head] for head in heads}) == 1:
                said.append((name, state[min(heads)]))
                left -= heads
        said += [(self._alone(head), state[head]) for head in sorted(left)]
        return " ".join(name if lamp == "G" else f"({name})" for name, lamp in said) or _WALK

    def read(self, text: str) -> Stage:
        """An approach alone stands for all its movements, of which turns give way as usual."""
        stage: Stage = {}
        whole, yields = [], False
        for word in _WORD.findall(text.upper()):
            if word in "()":
                yields = word == "("
            elif word in self.approaches:
                whole += [(n, yields) for n, own in self.named.items() if own.approach == word]
            elif word in self.named:
                stage[word] = not yields
            elif re.fullmatch(r"H\d+", word) and int(word[1:]) < self.size:
                self.named[word] = Named(word, frozenset([int(word[1:])]))
                stage[word] = not yields
            elif word.lower() not in (_WALK, "pedestrians", "peds"):
                raise InputError(
                    f"it has no movement {word!r}.{suggestion(word, self.named)} "
                    f"It has {' '.join(self.named)}."
                )
        order = "TLRU" if self._left_hand else "TRLU"
        for name, gives_way in sorted(whole, key=lambda pair: order.index(pair[0][-1])):
            crossed = any(self._conflict(name, other) for other in stage if stage[other])
            stage.setdefault(name, not (gives_way or crossed))
        self._check(stage)
        return stage

    def _conflict(self, one: str, other: str) -> bool:
        a, b = self.named[one], self.named[other]
        pairs = itertools.product(a.heads | a.onward, b.heads | b.onward)
        return a.approach != b.approach and any(pair in self._foes for pair in pairs)

    def _check(self, stage: Stage) -> None:
        """What the signal's usual program shows together is no conflict."""
        for one, other in itertools.combinations(stage, 2):
            straight = one[-1] == other[-1] == "T"
            lamps = "Gg" if straight else "G"
            heads = self.named[one].heads | self.named[other].heads
            shown = any(all(p.state[h] in lamps for h in heads) for p in self._usual)
            if (
                (straight or (stage[one] and stage[other]))
                and self._conflict(one, other)
                and not shown
            ):
                turning = other if one[-1] == "T" or one[0] == "P" else one
                cure = "" if straight else f", or write ({turning}) if that gives way"
                raise InputError(f"{one} and {other} conflict. Put them in different stages{cure}.")

    def state(self, stage: Mapping[str, bool]) -> str:
        lamps = ["g" if head in self.inner else "r" for head in range(self.size)]
        for name in sorted(stage, key=stage.__getitem__):
            for head in self.named[name].heads | self.named[name].onward:
                lamps[head] = "G" if stage[name] else "g"
        return "".join(lamps)


def _approach_names(network: Network, junction: Junction, lit: set[int]) -> dict[str, int]:
    """NB and so on. Any further approach is named for the nearest of eight points, and numbered."""
    facing = {f"{POINTS[at]}B": junction.facing(45 * at) for at in range(0, 8, 2)}
    names = {name: link for name, link in facing.items() if link is not None}
    for link in junction.approaches:
        if link not in names.values():
            degrees = heading(network, link, -1)
            point = POINTS[round(degrees / 45) % 8] + "B" if math.isfinite(degrees) else "A"
            free = (point + str(n) * (n > 1) for n in itertools.count(1))
            names[next(name for name in free if name not in names)] = link
    return {name: link for name, link in names.items() if link in lit}
