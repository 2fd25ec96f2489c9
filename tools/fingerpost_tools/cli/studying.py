"""What the commands of a study share: its inputs, and the line that repeats it."""

import dataclasses
import itertools
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from fingerpost_central.files.choices import Choices
from fingerpost_central.model.errors import InputError
from fingerpost_tools.cli.inputs import open_scenario
from fingerpost_tools.cli.output import note
from fingerpost_tools.cli.targets import writable

if TYPE_CHECKING:
    from fingerpost_tools.simulation.scenario import Scenario

_NO_MATTER = ("--output", "--plot", "--jobs", "--scheduler")


def command_line() -> str:
    """This command, without the options that cannot change its result."""
    words = ["", *sys.argv[1:]]
    kept = [
        word
        for before, word in itertools.pairwise(words)
        if word != "--json" and before not in _NO_MATTER and word.split("=")[0] not in _NO_MATTER
    ]
    return shlex.join(["fingerpost", *kept])


def open_study(
    source: str,
    demand: Path | None,
    counts: Sequence[Path] | None,
    hours: str | None,
    timings: Path | None,
    folder: Path,
    choices: Choices,
) -> "Scenario":
    """A demand that is made from `counts` is kept in `folder`."""
    if counts and demand:
        raise InputError("Give --demand or --counts. `calibrate --prior` combines the two.")
    if hours and not counts:
        raise InputError("--hours chooses among the counts. Add --counts FILE.")
    if counts:
        scenario = _counted(source, counts, hours, folder, choices)
    else:
        scenario = open_scenario(source, demand, choices)
    if not timings:
        return scenario
    from fingerpost_tools.studies.timings.reading import with_timings

    scenario, notes = with_timings(scenario, timings)
    if not scenario.begin_s and any(len(plans) > 1 for plans in scenario.programs.values()):
        notes.append("The demand starts at 00:00, so it meets the plans for that time of day.")
    return _noted(scenario, notes)


def _counted(
    source: str, counts: Sequence[Path], hours: str | None, folder: Path, choices: Choices
) -> "Scenario":
    from fingerpost_tools.simulation.loading import load_scenario
    from fingerpost_tools.studies.calibration import review
    from fingerpost_tools.studies.calibration.calibrate import Inputs, calibrate
    from fingerpost_tools.studies.calibration.counts import Reading

    writable(routes := folder / "counted.rou.xml", inputs=counts)
    inputs = Inputs(counts, hours, reading=Reading(choices=choices))
    record = calibrate(open_scenario(source, None, choices).network, inputs, routes)
    note(*record["notes"], *review.verdict(record), *record["contradictions"])
    begin_s, duration_s = record["begin_s"], record["end_s"] - record["begin_s"]
    scenario = load_scenario(source, routes, choices)
    if (
        scenario.sumo.config
        and not scenario.begin_s <= begin_s < scenario.begin_s + scenario.duration_s
    ):
        raise InputError(
            f"{source}: its period is not that of the counts, {review.hours_of(record)}. Name its "
            "network instead, or change its begin and end."
        )
    return (
        scenario
        if scenario.sumo.config
        else dataclasses.replace(scenario, duration_s=duration_s + begin_s - scenario.begin_s)
    )


def _noted(scenario: "Scenario", notes: Sequence[str]) -> "Scenario":
    note(*notes)
    network = dataclasses.replace(scenario.network, notes=(*scenario.network.notes, *notes))
    return dataclasses.replace(scenario, network=network)
