"""One run in a process of its own, since libsumo holds one simulation and takes over the output."""

import pickle
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from fingerpost_central.files.textfile import state_encoding
from fingerpost_central.model.errors import InputError
from fingerpost_firmware import VERSION
from fingerpost_tools.simulation.options import Options
from fingerpost_tools.studies.compare.packing import PackedScenario


def run_apart(packed: PackedScenario, options: Options, version: str) -> dict[str, Any]:
    """The same on this machine and on a cluster's. The result is plain values."""
    if version != VERSION:
        raise InputError(f"A worker has Fingerpost {VERSION}, not {version}. Install the same.")
    with tempfile.TemporaryDirectory() as folder:
        task = pickle.dumps((*packed.unpack(options, Path(folder, "files")), packed.encoding))
        result = Path(folder, "result")
        command = [sys.executable, "-m", __name__, str(result)]
        done = subprocess.run(command, input=task, capture_output=True)
        if not result.exists():
            said = done.stderr.decode(errors="replace")[-1000:]
            raise InputError(f"A run ended with status {done.returncode}. {said}")
        found = pickle.loads(result.read_bytes())
    if isinstance(found, str):
        raise InputError(found)
    return dict(found)


def _run() -> dict[str, Any] | str:
    from fingerpost_tools.simulation.scores import score
    from fingerpost_tools.simulation.simulate import simulate

    scenario, options, encoding = pickle.load(sys.stdin.buffer)
    try:
        state_encoding(encoding)
        outcome = simulate(scenario, options)
    except InputError as error:
        return str(error)
    return {
        "figures": score(outcome),
        "link_vehicles": outcome.link_vehicles.tolist(),
        "link_lost_s": outcome.link_lost_s.tolist(),
        "notes": outcome.notes,
    }


if __name__ == "__main__":
    import gc

    gc.set_threshold(50_000)  # as the command line does
    Path(sys.argv[1]).write_bytes(pickle.dumps(_run()))
