"""Running the trials of `on_board` under MicroPython."""

import json
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fingerpost_central.field.updates import pack_update
from fingerpost_central.network.town import make_town
from fingerpost_protocol.central_end import CentralEnd
from fingerpost_tools.benchmarks import on_board
from fingerpost_tools.benchmarks.on_board.rig import EPOCH_S
from fingerpost_tools.benchmarks.tables import Tables, town_for
from fingerpost_tools.devices.board_files import identity_files
from fingerpost_tools.devices.bundle import make_bundle
from fingerpost_tools.emulator.micropython import find_micropython

ERASES_A_BLOCK = 100_000
CAPPED_HEAP = "192k"  # the 96 KB budget, for a 64-bit build whose objects are twice the size


def run_trial(
    name: str, *arguments: float, heap: str = "64m", interpreter: Sequence[str] = ()
) -> dict[str, Any]:
    """`interpreter` takes a script's name and runs in its folder; by default, the unix port."""
    command = interpreter or (find_micropython(), "-X", f"heapsize={heap}")
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        bundle = make_bundle("beacon", "unix", CentralEnd.__module__)
        bundle.write(folder, identity_files(bytes(range(32)), id=1))
        package = folder / bundle.folder / on_board.__name__.replace(".", "/")
        shutil.copytree(on_board.__path__[0], package, ignore=shutil.ignore_patterns("__pycache__"))
        for file, data in _inputs().items():
            (folder / file).write_bytes(data)
        (folder / "trial.py").write_text(
            f"import sys\nsys.path.insert(0, {bundle.folder!r})\n"
            f"from {on_board.__name__}.{name} import main\nmain(*{arguments!r})\n"
        )
        done = subprocess.run([*command, "trial.py"], cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"the {name} trial failed:\n{done.stdout}{done.stderr}")
    figures: dict[str, Any] = json.loads(done.stdout)
    return figures


def measure_endurance(passes: int, days: float) -> dict[str, Any]:
    figures = {f"power_{k}": v for k, v in run_trial("power_cuts").items()}
    upgrades = run_trial("upgrades")
    figures |= {f"upgrade_{case}": why for case, why in upgrades.pop("refusals").items()}
    figures |= {f"upgrade_{k}": v for k, v in upgrades.items()}
    figures |= {f"passes_{k}": v for k, v in run_trial("passes", passes, heap=CAPPED_HEAP).items()}
    for case, erases in run_trial("wear", days).items():
        figures[f"{case}_erases_a_day"] = round(erases["a_day"])
        if case != "flood":  # whose run is too short for wear levelling to show
            years = ERASES_A_BLOCK / erases["worst_block_a_day"] / 365
            figures[f"{case}_flash_years"] = round(years, 1)
    return figures


def _inputs() -> dict[str, bytes]:
    tables, other = (Tables(town_for(600), 0, seed=seed) for seed in (0, 1))
    fast = tables.fast(EPOCH_S)
    return {
        "slow": pack_update(tables.slow),
        "fast": pack_update(fast, tables.slow),
        "next": pack_update(tables.fast(EPOCH_S), fast),
        "other": pack_update(other.slow),
        "other-fast": pack_update(other.fast(EPOCH_S), other.slow),
        "small": Tables(make_town(4), 0, 48, 2).slow,
    }
