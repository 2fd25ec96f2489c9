"""What both engines need to run a scenario."""

from collections.abc import Callable
from dataclasses import dataclass

from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.system import System
from fingerpost_tools.simulation.choice import RouteChoice
from fingerpost_tools.simulation.drivers import Fleet
from fingerpost_tools.simulation.options import Options
from fingerpost_tools.simulation.scenario import Scenario, Slowdown


@dataclass(frozen=True)
class Run:
    """What an engine is handed. The scenario starts at the scheduler's present time."""

    scenario: Scenario
    options: Options
    scheduler: Scheduler
    system: System | None
    fleet: Fleet
    choice: RouteChoice
    blocks: list[Slowdown]
    on_progress: Callable[[float], object]  # told the seconds simulated so far

    @property
    def end_s(self) -> float:
        return self.scenario.duration_s + self.options.drain_s
