"""The emulated system for a run: its beacons, its faults and its outages."""

import random

from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Network
from fingerpost_central.operations.planning import plan_site, with_signs
from fingerpost_central.site.model import Settings, Site
from fingerpost_central.site.placement import usual_count
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.system import System
from fingerpost_tools.emulator.wire import Faults
from fingerpost_tools.simulation.event_logs import with_events
from fingerpost_tools.simulation.options import Options, Period


def install(
    network: Network, options: Options, scheduler: Scheduler, own: Settings | None = None
) -> System | None:
    """A system that has loaded its tables, if the run needs one. The scenario starts after this."""
    signals = options.controls_signals() and bool(network.signals)
    control = options.signals if signals else "as-is"
    listens = options.needs_uplinks()
    if not (signals or listens):
        return None
    chosen = {
        "guidance": options.guidance if options.guides() else "distance",
        "signal_control": control,
    }
    if own:
        site = _own_site(Site(own, network), options, signals)
        chosen = {name: value for name, value in chosen.items() if value != "auto"}
    else:
        count = (options.beacons or usual_count(network)) if listens else 0
        site = plan_site(network, round(count * options.coverage), signals=signals)
    site = site.with_settings(**chosen)
    if options.events:
        site = with_events(site)
    if not site.boards and own:
        return None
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


def _own_site(site: Site, options: Options, signals: bool) -> Site:
    """Without the boards that the options leave nothing to do."""
    if options.beacons or options.coverage < 1:
        raise InputError("A site has its own beacons. Leave out --beacons and --coverage.")
    idle = dict.fromkeys([] if signals else ["signals"], ())
    idle |= dict.fromkeys([] if options.needs_uplinks() else ["beacons", "signs"], ())
    return site.with_settings(lines=tuple(x.model_copy(update=idle) for x in site.settings.lines))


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
