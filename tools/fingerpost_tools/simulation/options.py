"""How a scenario is run. Light to import, since the command line needs its names."""

from dataclasses import dataclass
from pathlib import Path

from fingerpost_central.model import strategies
from fingerpost_central.model.errors import InputError, check_choice

SUMO_REROUTING, SUMO_ACTUATED = "sumo-rerouting", "sumo-actuated"
ENGINES = ("queue", "sumo")
GUIDANCE = (*strategies.GUIDANCE, "none", SUMO_REROUTING)
SIGNALS = (*strategies.SIGNALS, SUMO_ACTUATED)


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


@dataclass(frozen=True)
class Options:
    engine: str = "queue"
    guidance: str = "auto"
    signals: str = "auto"
    equipped: float = 0.3
    seed: int = 1
    drain_s: float = 3600.0
    scale: float = 1.0
    compliance: float = 1.0
    coverage: float = 1.0
    beacons: int | None = None
    ir_loss: float = 0.0
    detector_error: float = 0.0
    blocks: tuple[Period, ...] = ()
    outages: tuple[Period, ...] = ()
    choice_weights: Path | None = None
    tripinfo: Path | None = None
    signs: tuple[tuple[str, str], ...] = ()  # the link of each, and its destination
    priority: bool = False
    by_link: bool = False  # have SUMO count vehicles and delay on each link, which slows it

    def __post_init__(self) -> None:
        check_choice("--engine", self.engine, ENGINES)
        strategies.check(GUIDANCE, "--guidance", self.guidance)
        strategies.check(SIGNALS, "--signals", self.signals)
        if not 0 <= self.seed < 2**31:
            raise InputError(f"--seed {self.seed}: give a number from 0 to {2**31 - 1}.")
        for option in ("equipped", "compliance", "coverage", "ir_loss", "detector_error"):
            if not 0 <= (share := getattr(self, option)) <= 1:
                option = option.replace("_", "-")
                raise InputError(f"--{option} {share:g}: give a share from 0 to 1, as in 0.3.")
        if not (0 <= self.drain_s < 1e7 and 0 < self.scale < 1e4):
            raise InputError("--drain and --scale take a positive number of a sensible size.")
        for option, needs_sumo in (
            (f"--guidance {SUMO_REROUTING}", self.guidance == SUMO_REROUTING),
            (f"--signals {SUMO_ACTUATED}", self.signals == SUMO_ACTUATED),
            ("--tripinfo", self.tripinfo),
            ("--priority", self.priority),
        ):
            if needs_sumo and self.engine != "sumo":
                raise InputError(f"{option} needs SUMO. Add --engine sumo.")
        if self.priority and not self.controls_signals():
            raise InputError("--priority needs signal boards. Add --signals auto.")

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
        return self.signals not in ("as-is", SUMO_ACTUATED)
