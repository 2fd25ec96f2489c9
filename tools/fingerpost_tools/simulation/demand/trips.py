"""A scenario's trips, from whichever source it has."""

from fingerpost_central.model.errors import InputError
from fingerpost_tools.simulation.choice import RouteChoice
from fingerpost_tools.simulation.demand.generator import Generator
from fingerpost_tools.simulation.demand.od import od_trips
from fingerpost_tools.simulation.demand.sumo_routes import SumoDemand
from fingerpost_tools.simulation.footways import Walk
from fingerpost_tools.simulation.options import Options
from fingerpost_tools.simulation.scenario import Scenario, Trip
from fingerpost_tools.simulation.sumo_ids import with_own_ids


def has_sumo_demand(scenario: Scenario) -> bool:
    files = scenario.sumo
    return bool(not scenario.demand and (files.routes or files.config))


def make_trips(
    scenario: Scenario, options: Options, choice: RouteChoice
) -> tuple[list[Trip], list[str]]:
    """The vehicles' trips, and notes on any that could not be run as given."""
    trips, _, notes = make_demand(scenario, options, choice)
    return trips, notes


def make_demand(
    scenario: Scenario, options: Options, choice: RouteChoice
) -> tuple[list[Trip], list[Walk], list[str]]:
    network, walks, notes = scenario.network, [], []
    if scenario.demand:
        if options.engine == "sumo" and not scenario.sumo.net:
            network = with_own_ids(network)  # as the table knows them
        zones = (*scenario.sumo.additional, *scenario.zones)
        trips = od_trips(
            scenario.demand, network, choice, options.scale, options.seed, zones, scenario.choices
        )
    elif has_sumo_demand(scenario):
        reader = SumoDemand(scenario, scenario.sumo.routes, options.seed)
        until_s = min(scenario.last_departure_s, scenario.duration_s + options.drain_s)
        trips, walks, notes = reader.trips(until_s, options.scale), reader.walks, reader.notes()
    else:
        trips = Generator(network, options.seed).trips(0, scenario.duration_s, options.scale)
    if not trips:
        raise InputError(
            f"{scenario.name}: no trips. Name some with --demand, or check --scale and that "
            "the demand is for this network. "
            + " ".join((*notes, *(scenario.roads.notes if scenario.roads else ())))
        )
    return trips, walks, notes
