"""How a scenario is run. Light to import, since the command line needs its names."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, NamedTuple, TypeVar, get_args

from fingerpost_central.model import strategies
from fingerpost_central.model.errors import InputError, check_choice

SUMO_REROUTING, SUMO_ACTUATED = "sumo-rerouting", "sumo-actuated"
MAX_PRESSURE, MAX_WAVE, TUNED_ACTUATED = "max-pressure", "max-wave", "sumo-actuated-tuned"
SIGNAL_PEERS = (SUMO_ACTUATED, TUNED_ACTUATED, MAX_PRESSURE, MAX_WAVE)
ENGINES = ("queue", "sumo")
GUIDANCE = (*strategies.GUIDANCE, "none", SUMO_REROUTING)
RETIMED = "retimed"  # a fixed plan that is timed for the demand, and needs no boards
SIGNALS = (*strategies.SIGNALS, RETIMED, *SIGNAL_PEERS)

_Function = TypeVar("_Function", bound=Callable[..., object])


@dataclass(frozen=True)
class Period:
    """Something that lasts from `start_s` to `end_s` after the scenario's start."""

    what: str
    start_s: float
    end_s: float

    @classmethod
    def parse(cls, text: str, option: str, what: str) -> "Period":
        try:
            name, start, end = text.rsplit(":", 2)  # a link's id may have colons of its own
            period = cls(name, float(start), float(end))
            if 0 <= period.start_s < period.end_s < 1e9:
                return period
        except ValueError:
            pass
        raise InputError(f"{option} {text}: write {what}:START:END in seconds, the start first.")


class Flag(NamedTuple):
    """How users give an option. With `parse` it is a list, each item text or a tuple of parts."""

    name: str
    metavar: str | None
    help: str
    parse: Callable[[str | Sequence[object]], object] | None = None


def _periods(name: str, what: str, words: str) -> Flag:
    def parse(item: str | Sequence[object]) -> Period:
        return Period.parse(item if isinstance(item, str) else ":".join(map(str, item)), name, what)

    return Flag(name, f"{what}:START:END", words, parse)


def _sign(item: str | Sequence[object]) -> tuple[str, ...]:
    links = item.split(",") if isinstance(item, str) else item
    if len(links) != 2:
        raise InputError(f"--sign {item}: write its link and its destination, as in A1-B1,F4-G4.")
    return tuple(str(link).strip() for link in links)


@dataclass(frozen=True)
class Options:
    """Each with a `Flag` is an option of `simulate`, of `compare` and of the Python function."""

    engine: Annotated[str, Flag("--engine", "queue|sumo", "The traffic model.")] = "queue"
    guidance: Annotated[str, Flag("--guidance", "NAME", f"One of {', '.join(GUIDANCE)}.")] = "auto"
    signals: Annotated[str, Flag("--signals", "NAME", f"One of {', '.join(SIGNALS)}.")] = "auto"
    equipped: Annotated[
        float, Flag("--equipped", "SHARE", "The share of vehicles that have a unit.")
    ] = 0.3
    seed: Annotated[int, Flag("--seed", "NUMBER", "The same seed gives the same run.")] = 1
    drain_s: Annotated[
        float, Flag("--drain", "SECONDS", "How long to go on after the demand ends.")
    ] = 3600.0
    scale: Annotated[float, Flag("--scale", "FACTOR", "Multiply the demand.")] = 1.0
    compliance: Annotated[
        float, Flag("--compliance", "SHARE", "The share of equipped drivers who follow.")
    ] = 1.0
    coverage: Annotated[
        float, Flag("--coverage", "SHARE", "Keep this share of the usual beacons.")
    ] = 1.0
    beacons: Annotated[
        int | None,
        Flag("--beacons", "NUMBER", "How many. By default, one before each choice of way."),
    ] = None
    ir_loss: Annotated[
        float, Flag("--ir-loss", "SHARE", "The share of IR frames that are lost.")
    ] = 0.0
    detector_error: Annotated[
        float,
        Flag(
            "--detector-error",
            "SHARE",
            "The share of vehicles that detectors miss. They make up as many.",
        ),
    ] = 0.0
    blocks: Annotated[
        tuple[Period, ...], _periods("--block", "LINK", "Block a link between these seconds.")
    ] = ()
    outages: Annotated[
        tuple[Period, ...],
        _periods("--outage", "WHAT", "Fail the central, lines, beacons[=SHARE] or beacon=LINK."),
    ] = ()
    choice_weights: Annotated[
        Path | None,
        Flag("--choice-weights", "FILE", "How unguided drivers choose routes, from `fit-choice`."),
    ] = None
    tripinfo: Annotated[Path | None, Flag("--tripinfo", "FILE", "Keep SUMO's trip output.")] = None
    events: Annotated[
        Path | None, Flag("--events", "DIR", "Write the signals' event logs, for ATSPM tools.")
    ] = None
    signs: Annotated[
        tuple[tuple[str, str], ...],
        Flag("--sign", "LINK,LINK", "Put a sign on a link, for a destination.", _sign),
    ] = ()
    priority: Annotated[bool, Flag("--priority", None, "Give buses priority at signals.")] = False
    emissions: Annotated[
        bool, Flag("--emissions", None, "Have SUMO count fuel and emissions, as --json does.")
    ] = False
    by_link: bool = False  # have SUMO count vehicles and delay on each link, which slows it

    @classmethod
    def given(cls, values: Mapping[str, Any]) -> "Options":
        """From what a user wrote, on the command line or in Python."""
        read = dict(values)
        for name, value in values.items():
            if name not in FLAGS:
                raise TypeError(f"simulate() got an unexpected keyword argument {name!r}")
            kind, flag = FLAGS[name]
            if flag.parse:
                read[name] = tuple(map(flag.parse, value or ()))
            elif value and kind == Path | None:
                read[name] = Path(value)
        return cls(**read)

    def __post_init__(self) -> None:
        check_choice("--engine", self.engine, ENGINES)
        strategies.check(GUIDANCE, "--guidance", self.guidance)
        strategies.check(SIGNALS, "--signals", self.signals)
        if not 0 <= self.seed < 2**31:
            raise InputError(f"--seed {self.seed}: give a number from 0 to {2**31 - 1}.")
        if self.beacons is not None and not 1 <= self.beacons <= 60_000:
            raise InputError(f"--beacons {self.beacons}: give a number from 1 to 60000.")
        for option in ("equipped", "compliance", "coverage", "ir_loss", "detector_error"):
            if not 0 <= (share := getattr(self, option)) <= 1:
                option = option.replace("_", "-")
                raise InputError(f"--{option} {share:g}: give a share from 0 to 1, as in 0.3.")
        if not (0 <= self.drain_s < 1e7 and 0 < self.scale < 1e4):
            raise InputError("--drain and --scale take a positive number of a sensible size.")
        for option, needs_sumo in (
            (f"--guidance {SUMO_REROUTING}", self.guidance == SUMO_REROUTING),
            (f"--signals {self.signals}", self.signals in SIGNAL_PEERS),
            ("--tripinfo", self.tripinfo),
            ("--priority", self.priority),
        ):
            if needs_sumo and self.engine != "sumo":
                raise InputError(f"{option} needs SUMO. Add --engine sumo.")
        for option, given in (("--priority", self.priority), ("--events", self.events)):
            if given and not self.controls_signals():
                raise InputError(f"{option} needs signal boards. Add --signals auto.")

    def guides(self) -> bool:
        return self.guidance not in ("none", SUMO_REROUTING)

    def needs_uplinks(self) -> bool:
        """Whether beacons are needed, for guidance or for what reads their times and flows."""
        if self.guides() or self.signs:
            return True
        name = self.signals if self.controls_signals() else "as-is"
        return bool(
            getattr(strategies.load(strategies.SIGNALS, "--signals", name), "needs_uplinks", 0)
        )

    def controls_signals(self) -> bool:
        return self.signals not in ("as-is", RETIMED, *SIGNAL_PEERS)


# The type and the flag of each option that users may give.
FLAGS: dict[str, tuple[Any, Flag]] = {
    name: get_args(annotation)
    for name, annotation in inspect.get_annotations(Options).items()
    if get_args(annotation)
}


def takes_options(
    annotate: Callable[[Any, Flag], object] = lambda kind, _: kind, but: Sequence[str] = ()
) -> Callable[[_Function], _Function]:
    """Spell out a function's `**options` in its signature, for `--help` and for `help()`."""

    def spell_out(function: _Function) -> _Function:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        more = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=getattr(Options, name),
                annotation=annotate(*FLAGS[name]),
            )
            for name in FLAGS
            if name not in (*signature.parameters, *but)
        ]
        vars(function)["__signature__"] = signature.replace(parameters=[*own, *more])
        return function

    return spell_out
