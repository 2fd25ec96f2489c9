"""The real process, on a disk that is full, and with a database that is locked or damaged."""

import contextlib
import sqlite3
import subprocess

import pytest

from fingerpost_tools.benchmarks.real.rig import MIDDLE, wait_for
from tests.support import fingerpost, need

pytestmark = pytest.mark.slow

OWN_DISK = ["unshare", "--map-root-user", "--mount"]


def goes_round(rig):
    route, live = rig.drive()
    return live and route and MIDDLE not in route


def all_stored(rig):
    return rig.ask("GET", "status")[1]["uplinks_stored"] == rig.vehicles


def test_a_disk_that_is_full_at_the_start_and_again_later(rig, tmp_path):
    works = subprocess.run(["sh", "-c", " ".join([*OWN_DISK, "true"])], capture_output=True)
    need(works.returncode == 0, "Linux's user namespaces, for a small disk")
    folder = rig.files.settings.parent
    rig.files.beside("forecast.npz").touch()
    script = """cp -a "$0" "$0.was" && mount -t tmpfs -o size=12m none "$0" && cp -a "$0.was"/* "$0"
        cat /dev/zero > "$0/filler"; exec "$@" """
    rig.start([*OWN_DISK, "sh", "-c", script, str(folder)])
    filler = rig.seen(folder / "filler")
    wait_for(lambda: rig.drive()[1])
    assert rig.alarms().keys() == {"database", "console", "forecast"}
    assert not rig.ask("GET", "status")[1]["uplinks_stored"]
    filler.unlink()
    wait_for(lambda: all_stored(rig) and "database" not in rig.alarms())

    wait_for(rig.seen(rig.files.beside("reserve")).exists)
    with contextlib.suppress(OSError):
        filler.write_bytes(bytes(12 << 20))
    wait_for(lambda: rig.drive() and "full" in rig.alarms().get("database", ""))
    assert rig.close_road() == 201
    wait_for(lambda: goes_round(rig))
    filler.unlink()
    wait_for(lambda: all_stored(rig))


def test_a_database_that_is_locked_and_damaged_after_a_kill(rig):
    rig.start()
    assert rig.close_road() == 201
    wait_for(lambda: goes_round(rig))
    wait_for(lambda: all_stored(rig))
    rig.kill()
    assert rig.files.database.stat().st_mode & 0o077 == 0

    other = sqlite3.connect(rig.files.database)
    other.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    (page,) = other.execute("SELECT rootpage FROM sqlite_master WHERE name = 'notices'").fetchone()
    other.close()
    with rig.files.database.open("r+b") as file:
        file.seek(4096 * (page - 1))
        file.write(bytes(4096))
    other = sqlite3.connect(rig.files.database)
    other.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE")
    with rig.lock:
        rig.roadside.boards[1].power_on()
    rig.start()
    wait_for(lambda: goes_round(rig))
    assert "locked" in rig.alarms()["database"]
    assert rig.close_road() == 503
    assert "locked" in fingerpost("status", rig.files.settings, status=1).stdout

    other.close()
    wait_for(lambda: rig.alarms().keys() == {"damaged"})
    wait_for(lambda: rig.stored() == list(range(1, rig.vehicles + 1)))
    assert rig.ask("GET", "notices")[1][0]["links"] == [MIDDLE]
    (aside,) = rig.files.settings.parent.glob("site.damaged-*.db")
    aside.unlink()
    wait_for(lambda: not rig.alarms())
