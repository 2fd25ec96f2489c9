"""Runs in a process apart, since libsumo holds one simulation and takes over the output."""

import contextlib
import gc
import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Network
from fingerpost_firmware import VERSION
from fingerpost_tools.simulation.choice import RouteChoice, Weights
from fingerpost_tools.simulation.options import Options
from fingerpost_tools.simulation.scenario import Scenario
from fingerpost_tools.studies.compare.packing import PackedScenario

_PAIRS_KEPT = 30_000


class Worker:
    """Keeps its process for the next run, unless SUMO or a user's code has run in it."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._said = tempfile.TemporaryFile()  # noqa: SIM115 (`close` closes it)

    def run(self, packed: PackedScenario, options: Options) -> dict[str, Any]:
        """The result is plain values."""
        pipe, command = subprocess.PIPE, [sys.executable, "-m", __name__]
        process = self._process or subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=self._said
        )
        self._process = process
        assert process.stdin
        assert process.stdout
        with tempfile.TemporaryDirectory() as folder:
            task = packed.unpack(options, Path(folder, "files"))
            try:
                pickle.dump(task, process.stdin)
                process.stdin.flush()
                found = pickle.load(process.stdout)
            except (EOFError, OSError, pickle.UnpicklingError):
                self._stop()
                self._said.seek(0)
                said = self._said.read().decode(errors="replace")[-1000:]
                raise InputError(f"A run ended with status {process.returncode}. {said}") from None
            if options.engine == "sumo" or is_own(options):
                self._stop()
        if isinstance(found, str):
            raise InputError(found)
        return dict(found)

    def close(self) -> None:
        self._stop()
        self._said.close()

    def _stop(self) -> None:
        if process := self._process:
            self._process = None
            process.communicate()


def is_own(options: Options) -> bool:
    """Whether a run has a strategy of the user's own."""
    return ":" in options.guidance + options.signals


def run_apart(packed: PackedScenario, options: Options, version: str) -> dict[str, Any]:
    """One run, on a cluster's machine."""
    if version != VERSION:
        raise InputError(f"A worker has Fingerpost {VERSION}, not {version}. Install the same.")
    with contextlib.closing(Worker()) as worker:
        return worker.run(packed, options)


class _Choices:
    """A study's runs share their roads and many of their trips, and so their drivers' routes."""

    def __init__(self) -> None:
        self._made: dict[tuple[object, ...], RouteChoice] = {}

    def __call__(self, network: Network, weights: Weights | None) -> RouteChoice:
        key = (network.links.ids, weights)
        if key not in self._made:
            self._made = {key: RouteChoice(network, weights, kept=_PAIRS_KEPT)}
        return self._made[key]


def _run(scenario: Scenario, options: Options, choices: _Choices) -> dict[str, Any] | str:
    from fingerpost_tools.simulation.scores import score, trip_s
    from fingerpost_tools.simulation.simulate import simulate
    from fingerpost_tools.studies.compare.hardware import hardware_of

    hardware: dict[str, int] = {}
    try:
        outcome = simulate(
            scenario,
            options,
            on_start=lambda it: hardware.update(hardware_of(it.site)),
            choosing=choices,
        )
    except InputError as error:
        return str(error)
    return {
        "figures": score(outcome),
        "link_vehicles": outcome.link_vehicles.tolist(),
        "link_lost_s": outcome.link_lost_s.tolist(),
        "notes": outcome.notes,
        "trips_s": {j.id: round(trip_s(j, outcome.end_s), 1) for j in outcome.journeys},
        "guided": [journey.id for journey in outcome.journeys if journey.guided],
        "hardware": hardware,
    }


def _serve() -> None:
    with os.fdopen(os.dup(1), "wb") as results:
        choices = _Choices()
        os.dup2(2, 1)  # whatever a run prints must not get among them
        while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
            scenario, options = pickle.load(sys.stdin.buffer)
            pickle.dump(_run(scenario, options, choices), results)
            results.flush()
            gc.collect()


if __name__ == "__main__":
    gc.set_threshold(50_000)  # as the command line does
    _serve()
