"""The `fit-choice` command."""

from pathlib import Path
from typing import Annotated

import typer

from fingerpost_central.model.errors import InputError
from fingerpost_tools.cli.arguments import Json, NetworkPath
from fingerpost_tools.cli.inputs import open_network
from fingerpost_tools.cli.output import result, table
from fingerpost_tools.cli.targets import writable

_option = typer.Option


def fit_choice(
    source: NetworkPath,
    routes: Annotated[
        Path, typer.Argument(metavar="ROUTES", help="Observed routes, as a SUMO route file.")
    ],
    output: Annotated[
        Path | None, _option(metavar="FILE", help="Save the weights, for --choice-weights.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Fit unguided drivers' route choice to observed routes."""
    from fingerpost_tools.simulation.choice import RouteChoice
    from fingerpost_tools.simulation.demand.sumo_routes import observed_routes
    from fingerpost_tools.simulation.scenario import Scenario
    from fingerpost_tools.simulation.weights import write_weights

    writable(output, inputs=(source, routes))
    network = open_network(source)
    choice = RouteChoice(network)
    observed = observed_routes(Scenario(network.name, network, 0.0), routes)
    if not observed:
        raise InputError(f"{routes}: no vehicle has a route on this network. Give each its edges.")
    weights = choice.fit(observed)
    if output:
        write_weights(output, weights)
    rows = [(name, f"{value:.3f}") for name, value in weights._asdict().items()]
    result(as_json, {"routes": len(observed), **weights._asdict()}, table(rows))
