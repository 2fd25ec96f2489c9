"""Demand from counts beside SUMO's routeSampler, on links that neither is given."""

import subprocess
import sys
import tempfile
import time
import xml.etree.ElementTree as ET
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from fingerpost_central.files import textfile, xmlfile
from fingerpost_central.model.errors import InputError
from fingerpost_tools.simulation.loading import load_scenario
from fingerpost_tools.simulation.scenario import Scenario
from fingerpost_tools.simulation.sumo.engine import import_libsumo
from fingerpost_tools.simulation.sumo.inputs import node, output_prefix, sumo_program, write_xml
from fingerpost_tools.studies.calibration.calibrate import Inputs, calibrate

_FEWEST = 50  # vehicles on a link, for it to be used
_FOLDS = 6
_Counts = Mapping[str, float]


def simulated_counts(scenario: Scenario, folder: Path) -> dict[str, float]:
    """The vehicles that SUMO has on each busy link, in the scenario as it is."""
    data, end_s = folder / "truth.xml", scenario.begin_s + scenario.duration_s
    command = [sumo_program("sumo"), "-c", str(scenario.sumo.config), "--end", str(end_s)]
    _run(
        *command,
        "--edgedata-output",
        str(data),
        "--output-prefix",
        output_prefix(folder),
        folder=folder,
    )
    found = {
        edge.attrib["id"]: float(edge.attrib["entered"]) + float(edge.attrib["departed"])
        for edge in ET.parse(data).iter("edge")
    }
    return {
        link: n for link, n in found.items() if n > _FEWEST and link in scenario.network.link_index
    }


def random_routes(scenario: Scenario, folder: Path) -> Path:
    pool = folder / "pool.rou.xml"
    options = ["-n", str(scenario.sumo.net), "-r", str(pool), "-p", "0.3", "--fringe-factor", "10"]
    _run(sys.executable, _tool("randomTrips.py"), *options, folder=folder)
    return pool


def route_sampler(pool: Path, counts: Path) -> Path:
    output = counts.with_name("sampled.rou.xml")
    options = ["-r", str(pool), "-d", str(counts), "-o", str(output)]
    _run(sys.executable, _tool("routeSampler.py"), *options, folder=counts.parent)
    return output


def write_counts(path: Path, counts: _Counts, seconds: float) -> Path:
    edges = (node("edge", id=link, entered=round(n)) for link, n in counts.items())
    return write_xml(path, "meandata", [node("interval", *edges, begin=0, end=seconds)])


def passing(routes: Path) -> Counter[str]:
    edges = (route.attrib["edges"].split() for route in ET.parse(routes).iter("route"))
    return Counter(link for route in edges for link in route)


def splits(links: list[str], trials: int, *, folds: bool) -> Iterator[list[str]]:
    """The links that are given: a random quarter, or all but one fold."""
    for trial in range(trials):
        order = np.random.default_rng(trial).permutation(sorted(links)).tolist()
        if folds:
            yield from ([x for x in order if x not in order[k::_FOLDS]] for k in range(_FOLDS))
        else:
            yield order[: len(order) // 4]


def _tool(name: str) -> str:
    return str(Path(sumo_program("sumo")).parents[1] / "tools" / name)


def _run(*command: str, folder: Path) -> None:
    if (done := subprocess.run(command, capture_output=True, text=True, cwd=folder)).returncode:
        raise InputError(f"{Path(command[0]).name} failed: {done.stderr[-300:].strip()}")


def measure_calibration(source: str, counts: Path | None, trials: int) -> dict[str, object]:
    """With real `counts` in SUMO's edge data, each of six folds is held out in turn."""
    import_libsumo()
    scenario = load_scenario(source)
    if not scenario.sumo.config:
        raise InputError(f"{source}: name a .sumocfg, which both SUMO and its tools can read.")
    missed, cpu_s, good, total = Counter[str](), [], [], 0.0
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        truth = _entered(counts) if counts else simulated_counts(scenario, folder)
        pool, ours = random_routes(scenario, folder), folder / "ours.rou.xml"
        for given in splits(list(truth), trials, folds=bool(counts)):
            own = {link: truth[link] for link in given}
            file = write_counts(folder / "counts.xml", own, scenario.duration_s)
            began = time.process_time()
            record = calibrate(scenario.network, Inputs([file]), ours, check=False)
            cpu_s.append(time.process_time() - began)
            good.append(record["geh_under_5"])
            held = truth.keys() - own.keys()
            total += sum(truth[link] for link in held)
            for who, routes in (("ours", ours), ("peer", route_sampler(pool, file))):
                flows = passing(routes)
                missed[who] += sum(abs(flows[link] - round(truth[link])) for link in held)
    return {
        "links": len(truth),
        "error": round(missed["ours"] / total, 3),
        "route_sampler_error": round(missed["peer"] / total, 3),
        "ratio": round(missed["ours"] / missed["peer"], 2),
        "geh_under_5": round(float(np.mean(good)), 3),
        "cpu_s": round(float(np.mean(cpu_s)), 1),
    }


def _entered(path: Path) -> dict[str, float]:
    intervals = xmlfile.read_tree(path, textfile.read_bytes(path), None).children
    return {e.text("id"): e.number("entered") for each in intervals[:1] for e in each.children}
