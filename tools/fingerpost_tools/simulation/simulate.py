"""Setting up one run and handing it to an engine."""

import dataclasses
from collections import Counter
from collections.abc import Callable

from fingerpost_central.network.model import Network
from fingerpost_central.signals.derive import with_derived_programs
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.system import LAST_POLLS_S, System
from fingerpost_tools.simulation.choice import RouteChoice, Weights
from fingerpost_tools.simulation.drivers import Fleet
from fingerpost_tools.simulation.equipment import install
from fingerpost_tools.simulation.event_logs import prepare_folder, write_events
from fingerpost_tools.simulation.options import RETIMED, Options
from fingerpost_tools.simulation.queue.traffic import run_queue
from fingerpost_tools.simulation.run import Run
from fingerpost_tools.simulation.scenario import START, Outcome, Scenario, Slowdown
from fingerpost_tools.simulation.sumo.engine import import_libsumo, run_sumo
from fingerpost_tools.simulation.sumo_ids import site_with_sumo_ids, with_sumo_ids
from fingerpost_tools.simulation.timetable import retimed
from fingerpost_tools.simulation.weights import read_weights


def simulate(
    scenario: Scenario,
    options: Options,
    on_progress: Callable[[float], object] = lambda _: None,
    on_start: Callable[[System], object] = lambda _: None,
    choosing: Callable[[Network, Weights | None], RouteChoice] = RouteChoice,
) -> Outcome:
    if options.signals == RETIMED:
        plain = Options("queue", "none", "as-is", seed=options.seed, scale=options.scale)
        scenario = retimed(scenario, simulate(scenario, plain, choosing=choosing).journeys)
    network, scheduler = with_derived_programs(scenario.network), Scheduler(START)
    if options.engine == "sumo":
        import_libsumo()  # so that its absence is told at once
    blocks = [
        Slowdown(link, block.start_s, block.end_s)
        for block in options.blocks
        for link in network.with_copies(network.find_link(block.what))
    ]
    own = scenario.site
    if options.engine == "sumo" and not scenario.sumo.net:
        network, own = with_sumo_ids(network), own and site_with_sumo_ids(own)
    scenario = dataclasses.replace(scenario, network=network)
    fitted = options.choice_weights
    weights = read_weights(fitted, scenario.choices.encoding) if fitted else None
    system = install(network, options, scheduler, own)
    if options.events:
        prepare_folder(options.events, system)
    fleet, choice = (
        Fleet(options.equipped, options.compliance, options.seed, options.guides()),
        choosing(network, weights),
    )
    began = scheduler.now
    run = Run(scenario, options, scheduler, system, fleet, choice, blocks, on_progress)
    if system:
        on_start(system)
    outcome = (run_sumo if options.engine == "sumo" else run_queue)(run)
    if faults := outcome.light_faults:
        worst = ", ".join(f"{words} ({count})" for words, count in Counter(faults).most_common(3))
        outcome.notes.append(
            f"UNSAFE LIGHTS: {sum(faults.values())} times, a signal showed what its own program "
            f"never does. Do not rely on this run. Most often: {worst}."
        )
    for period in (*options.blocks, *options.outages):
        if period.start_s >= run.end_s:
            outcome.notes.append(
                f"{period.what} from {period.start_s:g} s is after the run's end. "
                "Times count from the scenario's start."
            )
    if system:
        ended = scheduler.now
        system.drain(LAST_POLLS_S)
        if options.events:
            write_events(options.events, system, (began, ended), scenario.begin_s)
        outcome.extras |= {
            "beacons": len(system.site.beacons),
            "uplinks_sent": system.uplinks_sent,
            "uplinks_stored": system.store.totals().uplinks,
        }
        system.store.close()
    return outcome
