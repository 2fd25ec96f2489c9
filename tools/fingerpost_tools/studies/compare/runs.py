"""Which runs a comparison needs, and running those not yet done: on all cores, or on a cluster."""

import contextlib
import dataclasses
import hashlib
import itertools
import json
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from queue import SimpleQueue
from typing import Any, NamedTuple

import numpy as np

from fingerpost_central.model.errors import InputError, how_to_install
from fingerpost_central.network.model import Floats
from fingerpost_firmware import VERSION
from fingerpost_tools.simulation.options import Options
from fingerpost_tools.simulation.scenario import Scenario
from fingerpost_tools.studies.compare.packing import PackedScenario
from fingerpost_tools.studies.compare.worker import Worker, is_own, run_apart

_FORMAT = 2
_CONNECT_S = 15
_Done = Iterator[tuple[Options, dict[str, Any]]]


class Result(NamedTuple):
    options: Options
    figures: dict[str, float | None]
    link_vehicles: Floats
    link_lost_s: Floats
    notes: list[str]
    trips_s: dict[str, float]  # by vehicle
    guided: frozenset[str]
    hardware: dict[str, int]  # empty if the run has no boards


def plan(
    common: Options,
    guidance: Sequence[str],
    signals: Sequence[str],
    shares: Sequence[float],
    seeds: int,
) -> list[Options]:
    """Every combination. A case that has no use for equipped vehicles has none."""
    cases = [
        dataclasses.replace(common, guidance=strategy, signals=control)
        for control, strategy in itertools.product(signals, guidance)
    ]
    return [
        dataclasses.replace(case, equipped=share, seed=seed)
        for case in cases
        for share in (shares if case.guidance != "none" or case.needs_uplinks() else [0.0])
        for seed in range(1, seeds + 1)
    ]


def execute(
    scenario: Scenario,
    runs: Sequence[Options],
    where: int | str,
    kept: Path,
    on_progress: Callable[[float], object],
) -> tuple[list[Result], int]:
    """Results in the order of `runs`, and how many of them were in `kept` already.

    `where` is a number of local processes, or a Dask scheduler's address. A run with a strategy of
    the user's own is always made again, since its code may have changed.
    """
    packed = PackedScenario.of(scenario, runs[0].choice_weights)
    tasks = [packed.relative(options) for options in runs]

    def path_of(task: Options) -> Path:
        name = hashlib.sha256(f"{VERSION} {packed.digest} {task}".encode()).hexdigest()
        return kept / f"{name[:24]}.json"

    own = {task for task in tasks if is_own(task)}
    found = {t: values for t in tasks if t not in own and (values := _read(path_of(t)))}
    resumed, waiting = len(found), [task for task in dict.fromkeys(tasks) if task not in found]
    done = (
        _on_cluster(packed, waiting, where)
        if isinstance(where, str)
        else _run_locally(packed, waiting, where)
    )
    for task, values in done:
        found[task] = values
        kept.mkdir(exist_ok=True)
        draft = path_of(task).with_suffix(".new")
        draft.write_text(json.dumps({"format": _FORMAT, **values}))
        draft.replace(path_of(task))
        on_progress(len(found))
    return [
        _result(options, found[task]) for options, task in zip(runs, tasks, strict=True)
    ], resumed


def _run_locally(packed: PackedScenario, tasks: Sequence[Options], jobs: int) -> _Done:
    pool, idle = ThreadPoolExecutor(jobs), SimpleQueue[Worker]()
    for _ in range(min(jobs, len(tasks))):
        idle.put(Worker())

    def run(task: Options) -> dict[str, Any]:
        worker = idle.get()
        try:
            return worker.run(packed, task)
        finally:
            idle.put(worker)

    try:
        futures = {pool.submit(run, task): task for task in tasks}
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        pool.shutdown(cancel_futures=True)
        while not idle.empty():
            idle.get().close()


def _on_cluster(packed: PackedScenario, tasks: Sequence[Options], address: str) -> _Done:
    try:
        import distributed
    except ImportError:
        raise InputError(f"--scheduler needs Dask. {how_to_install('cluster')}") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_S)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: {error}. Give it as tcp://HOST:8786.") from None
    with client:
        # A task, not scattered data, so that the scheduler has it again if its worker dies.
        shared = client.submit(_identity, packed, pure=False)
        futures = {client.submit(run_apart, shared, t, VERSION, pure=False): t for t in tasks}
        for future in distributed.as_completed(futures):
            try:
                yield futures[future], future.result()
            except (distributed.KilledWorker, distributed.CancelledError) as error:
                raise InputError(
                    f"{address}: {error}. Run the command again to carry on."
                ) from None


def _identity(packed: PackedScenario) -> PackedScenario:
    return packed


def _read(path: Path) -> dict[str, Any] | None:
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        if (values := json.loads(path.read_text()))["format"] == _FORMAT:
            return dict(values)
    return None


def _result(options: Options, values: dict[str, Any]) -> Result:
    by_link = (np.array(values[name]) for name in ("link_vehicles", "link_lost_s"))
    return Result(
        options,
        values["figures"],
        next(by_link),
        next(by_link),
        values["notes"],
        values["trips_s"],
        frozenset(values["guided"]),
        values["hardware"],
    )
