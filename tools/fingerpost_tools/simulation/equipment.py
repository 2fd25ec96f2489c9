"""The emulated system for a run: its beacons, its faults and its outages."""

import random

from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Network
from fingerpost_central.operations.planning import plan_site, with_signs
from fingerpost_central.site.placement import usual_count
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.system import System
from fingerpost_tools.emulator.wire import Faults
from fingerpost_tools.simulation.options import Options, Period


def install(network: Network, options: Options, scheduler: Scheduler) -> System | None:
    """A system that has loaded its tables, if the run needs one. The scenario starts after this."""
    signals = options.controls_signals() and bool(network.signals)
    control = options.signals if signals else "as-is"
    listens = options.needs_uplinks()
    if not (signals or listens):
        return None
    count = (options.beacons or usual_count(network)) if listens else 0
    site = plan_site(network, round(count * options.coverage), signals=signals).with_settings(
        guidance=options.guidance if options.guides() else "distance", signal_control=control
    )
    site = with_signs(
        site, [(network.find_link(a), network.find_link(b)) for a, b in options.signs]
    )
    system = System(
        scheduler,
        site,
        seed=options.seed,
        ir_faults=Faults(loss=options.ir_loss) if options.ir_loss else None,
        detector_error=options.detector_error,
    )
    system.commission()
    for outage in options.outages:
        _plan_outage(system, outage, scheduler.now, random.Random(options.seed))
    return system


def _plan_outage(system: System, outage: Period, start: float, rng: random.Random) -> None:
    at, begin, end = system.scheduler.at, start + outage.start_s, start + outage.end_s
    if outage.what == "central":
        at(begin, system.central.stop)
        at(end, system.central.start)
    elif outage.what == "lines":
        for wire in system.roadside.lines:
            at(begin, setattr, wire, "cut", True)
            at(end, setattr, wire, "cut", False)
    else:
        for board in _beacons(system, outage.what, rng):
            at(begin, system.roadside.boards[board].power_off)
            at(end, system.roadside.boards[board].power_on)


def _beacons(system: System, what: str, rng: random.Random) -> list[int]:
    boards, name, _, value = list(system.site.beacons), *what.partition("=")
    if name == "beacon" and (link := system.site.network.find_link(value)) in system.beacon_on:
        return [system.beacon_on[link]]
    try:
        if name == "beacons":
            return rng.sample(boards, round(len(boards) * float(value or 1)))
    except (ValueError, OverflowError):
        pass
    raise InputError(
        f"--outage {what}: write central, lines, beacons, beacons=SHARE, "
        "or beacon=LINK for a link that has one."
    )
