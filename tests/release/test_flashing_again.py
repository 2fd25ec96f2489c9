"""Today's `flash` takes over a board that a release flashed, and loses nothing on it."""

import json
import subprocess

import pytest

from tests.release.old_site import BEACON
from tests.release.street import Wire
from tests.support import ROOT, micropython

FILES = ("board.json", "key.json")


@pytest.mark.slow
def test_flashing_again_keeps_the_settings_and_replaces_the_code(today, old_files):
    folder = old_files("bench")
    board = folder / "pico"
    # `flash` never looks inside these two. What the firmware makes of real ones is tested apart.
    for name in ("log0", "table"):
        (board / "fingerpost" / name).write_text(name)
    old = {name: json.loads((board / "fingerpost" / name).read_text()) for name in FILES}

    with Wire(2) as usb:
        script = [ROOT / "tests/support/pretend_board.py", usb.ports[0]]
        pico = ["rp2", "Pico with RP2040", "1.28.0", "-1", folder / "calls"]
        with subprocess.Popen([micropython(), *script, *pico], cwd=board) as process:
            try:
                today.results(folder, f"flash site --beacon {BEACON} --port {usb.ports[1]}")
            finally:
                process.kill()

    del old["board.json"]["salt"]  # each flashing draws a new one
    for name, before in old.items():
        after = json.loads((board / "fingerpost" / name).read_text())
        kept = before.keys() - {"format"}
        assert {key: after.get(key) for key in kept} == {key: before[key] for key in kept}
    assert all((board / "fingerpost" / name).read_text() == name for name in ("log0", "table"))
    # The release's main.py is not set aside as a stranger's, and its code is not left behind.
    assert [path.name for path in board.glob("*.py")] == ["main.py"]
    assert len(list(board.glob("fingerpost-*"))) == 1
