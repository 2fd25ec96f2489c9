"""The SUMO engine: the user's scenario as it is, stepped through libsumo."""

import contextlib
import io
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fingerpost_central.model.errors import InputError, how_to_install
from fingerpost_tools.simulation.conflict_monitor import light_faults, monitors_for
from fingerpost_tools.simulation.demand.trips import has_sumo_demand, make_trips
from fingerpost_tools.simulation.options import SUMO_REROUTING
from fingerpost_tools.simulation.run import Run
from fingerpost_tools.simulation.scenario import Journey, Outcome
from fingerpost_tools.simulation.scores import bus_scores
from fingerpost_tools.simulation.sumo import inputs, outputs, peers, timetable
from fingerpost_tools.simulation.sumo.buses import SumoBuses
from fingerpost_tools.simulation.sumo.lanes import LaneGraph
from fingerpost_tools.simulation.sumo.loops import Loops
from fingerpost_tools.simulation.sumo.max_pressure import RULES, MaxPressure
from fingerpost_tools.simulation.sumo.own_files import OwnFiles
from fingerpost_tools.simulation.sumo.signals import SumoSignals
from fingerpost_tools.simulation.sumo.traffic import SumoTraffic

_BLOCKED_MPS = 0.01
_BLOCKED_TELEPORT_S = 1000
_WAITS_EVERY_S = 5


def import_libsumo() -> Any:
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # it may print about its environment
            import libsumo
    except ImportError as error:
        raise InputError(f"--engine sumo: {error}. {how_to_install('sumo')}") from None
    return libsumo


def run_sumo(run: Run) -> Outcome:
    sumo = import_libsumo()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        engine = _Engine(sumo, run, folder)
        try:
            with _console_to(folder / "console"):
                try:
                    sumo.start(engine.arguments())
                    engine.drive()
                finally:
                    sumo.close()
        except (sumo.TraCIException, sumo.FatalTraCIError) as error:
            lines = (folder / "console").read_text(errors="replace").splitlines()
            said = " ".join(
                line for line in lines if line.startswith(("Error", " In file", " At line"))
            )
            raise InputError(f"{run.scenario.name}: SUMO stopped. {said[:600] or error}") from None
        return engine.outcome()


@contextlib.contextmanager
def _console_to(path: Path) -> Iterator[None]:
    """SUMO writes straight to the process's descriptors, where it would spoil --json."""
    sys.stdout.flush()
    sys.stderr.flush()
    saved = os.dup(1), os.dup(2)
    with path.open("wb") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    try:
        yield
    finally:
        for number, descriptor in enumerate(saved, 1):
            os.dup2(descriptor, number)
            os.close(descriptor)


class _Engine:
    def __init__(self, sumo: Any, run: Run, folder: Path) -> None:
        scenario = run.scenario
        self._sumo = sumo
        self._run = run
        self._folder = folder
        self._journeys: dict[str, Journey] = {}
        self._teleports = 0
        self._longest_wait_s = 0.0
        self._limits: dict[str, float] = {}
        self._files, self._own = scenario.sumo, OwnFiles(run, folder)
        self._net = self._files.net or inputs.convert_network(scenario.network, folder)
        self._loops = Loops(sumo, run.scheduler, scenario.begin_s)
        self._buses = SumoBuses(sumo, run.system if run.options.priority else None)
        self._traffic: SumoTraffic | None = None
        self._signals: SumoSignals | None = None
        if system := run.system:
            lanes = LaneGraph(self._net, scenario.network, scenario.choices.encoding)
            self._signals = SumoSignals(sumo, system.roadside.junctions, lanes, self._loops)
            if system.site.beacons:
                self._traffic = SumoTraffic(sumo, run, system, lanes, self._loops)
        self._routes = self._files.routes if has_sumo_demand(scenario) else (self._write_routes(),)

    def arguments(self) -> list[str]:
        run, options = self._run, self._run.options
        ours = [*self._loops.elements(), *timetable.elements(run.scenario, self._own.steered)]
        ours += peers.programs(options.signals, run.scenario.network)
        if options.by_link:
            ours.append(inputs.node("edgeData", id="fingerpost", file="fingerpost-links.xml"))
        additional = (
            *self._own.additional,
            inputs.write_xml(self._folder / "ours.add.xml", "additional", ours),
        )
        settings: dict[str, object] = {
            **self._own.settings,
            "net-file": self._net,
            "additional-files": ",".join(map(str, additional)),
            "begin": run.scenario.begin_s,
            "seed": options.seed,
            "output-prefix": inputs.output_prefix(self._folder),
            "tripinfo-output": self._folder / "fingerpost-trips.xml",
            "tripinfo-output.write-unfinished": True,
            "tripinfo-output.write-undeparted": True,
            "no-step-log": True,
            "no-warnings": True,
        }
        settings |= {"route-files": ",".join(map(str, self._routes))} if self._routes else {}
        if options.emissions:  # for every vehicle: a draw would change who has other devices
            settings |= {"device.emissions.probability": 1, "device.emissions.deterministic": True}
        if options.guidance == SUMO_REROUTING:
            settings |= peers.rerouting(options.equipped)
        if options.by_link:
            settings["vehroute-output"] = self._folder / "fingerpost-routes.xml"
            settings |= {f"vehroute-output.{n}": True for n in ("exit-times", "write-unfinished")}
        if run.blocks:
            settings["time-to-teleport"] = _BLOCKED_TELEPORT_S
        return [
            "sumo",
            *(word for name, value in settings.items() for word in (f"--{name}", str(value))),
        ]

    def drive(self) -> None:
        run, simulation, traffic = self._run, self._sumo.simulation, self._traffic
        start, now_s = run.scheduler.now, 0.0
        for block in run.blocks:
            for time_s in (block.start_s, block.end_s):
                run.scheduler.at(start + time_s, self._set_limits, block.link, time_s)
        run.scheduler.run_until(start)
        self._note_loaded(now_s)
        lights = self._sumo.trafficlight
        # SUMO's own state is read back, and only as finely as its step.
        controlled = run.system.roadside.junctions if run.system else ()
        monitors = monitors_for(run.scenario.network, controlled, simulation.getDeltaT() - 0.01)
        watched = (name for name in lights.getIDList() if name not in self._own.switching)
        monitors = {name: monitors[name] for name in watched if name in monitors}
        rule = RULES.get(run.options.signals)
        rival = rule and MaxPressure(self._sumo, run.scenario.network, rule)
        while now_s < run.end_s and simulation.getMinExpectedNumber():
            if rival:
                rival.step(now_s)
            if self._signals:
                self._signals.show()
                self._signals.press_buttons()
            simulation.step()
            now_s = simulation.getTime() - run.scenario.begin_s
            for name, monitor in monitors.items():
                monitor.see(now_s, lights.getRedYellowGreenState(name))
            self._teleports += simulation.getStartingTeleportNumber()
            self._note_loaded(now_s)
            arrived = simulation.getArrivedIDList()
            for vehicle in simulation.getDepartedIDList():
                if vehicle not in arrived:
                    self._note_departed(self._journeys[vehicle])
            for vehicle in arrived:
                self._buses.arrived(vehicle)
                if traffic:
                    traffic.arrived(vehicle)
            self._loops.read()
            self._buses.step()
            if now_s % _WAITS_EVERY_S < 1:
                waits = map(self._sumo.vehicle.getWaitingTime, self._sumo.vehicle.getIDList())
                self._longest_wait_s = max(self._longest_wait_s, max(waits, default=0.0))
            run.scheduler.run_until(start + now_s)
            run.on_progress(now_s)
        self._light_faults = light_faults(monitors, now_s)

    def outcome(self) -> Outcome:
        run, trips = self._run, self._folder / "fingerpost-trips.xml"
        extras = outputs.read_trips(trips, self._journeys, run.options.emissions)
        extras |= bus_scores(self._buses.buses, self._journeys.values(), run.end_s)
        if self._buses.buses:
            extras["bus_signal_delay_s"] = round(self._buses.signal_delay_s(), 3)
        extras["longest_wait_s"] = self._longest_wait_s
        if run.options.tripinfo:
            try:
                shutil.copyfile(trips, run.options.tripinfo)
            except OSError as error:
                raise InputError(
                    f"{run.options.tripinfo}: {error.strerror}. Name another file."
                ) from None
        if run.options.by_link:
            outputs.read_routes(
                self._folder / "fingerpost-routes.xml", self._journeys, run.scenario
            )
        by_link = outputs.read_links(self._folder / "fingerpost-links.xml", run.scenario.network)
        return Outcome(
            list(self._journeys.values()),
            run.end_s,
            self._teleports,
            *by_link,
            extras,
            self._own.notes,
            light_faults=self._light_faults,
        )

    def _write_routes(self) -> Path:
        run, ids, routed = self._run, self._run.scenario.network.links.ids, []
        trips, _ = make_trips(run.scenario, run.options, run.choice)
        for trip in sorted(trips, key=lambda trip: trip.destination):
            if route := run.choice.choose(
                trip.origin, trip.destination, run.fleet.draw(trip.id)[2]
            ):
                routed.append(trip._replace(route=route))
            else:
                od = (ids[trip.origin], ids[trip.destination])
                self._journeys[trip.id] = Journey(trip.id, od, trip.depart_s)
        vehicles = inputs.vehicles(run.scenario.network, routed, run.scenario.begin_s)
        return inputs.write_xml(self._folder / "ours.rou.xml", "routes", vehicles)

    def _note_loaded(self, now_s: float) -> None:
        """Every vehicle is counted from here, so one that is never inserted counts too."""
        api = self._sumo.vehicle
        for vehicle in self._sumo.simulation.getLoadedIDList():
            try:
                edges, departed_s = api.getRoute(vehicle), api.getDeparture(vehicle)
            except self._sumo.TraCIException:
                continue  # scaled away
            since_s = now_s if departed_s < 0 else departed_s - self._run.scenario.begin_s
            depart_s = since_s - api.getDepartDelay(vehicle)
            if depart_s < min(self._run.scenario.last_departure_s, self._run.end_s):
                self._journeys[vehicle] = Journey(vehicle, (edges[0], edges[-1]), depart_s)
            else:
                api.remove(vehicle)  # the scenario would have ended; the extra time is to drain

    def _note_departed(self, journey: Journey) -> None:
        api = self._sumo.vehicle
        self._buses.departed(journey)
        if self._traffic:
            self._traffic.departed(journey, api.getRoute(journey.id))
        if self._run.options.guidance == SUMO_REROUTING:
            fitted = api.getParameter(journey.id, "has.rerouting.device") == "true"
            journey.guided = (
                fitted and float(api.getParameter(journey.id, "device.rerouting.period")) > 0
            )

    def _set_limits(self, link: int, time_s: float) -> None:
        edge, api = self._run.scenario.network.links.ids[link], self._sumo.lane
        blocked = any(b.link == link and b.start_s <= time_s < b.end_s for b in self._run.blocks)
        for lane in (f"{edge}_{n}" for n in range(self._sumo.edge.getLaneNumber(edge))):
            usual = self._limits.setdefault(lane, api.getMaxSpeed(lane))
            api.setMaxSpeed(lane, _BLOCKED_MPS if blocked else usual)
