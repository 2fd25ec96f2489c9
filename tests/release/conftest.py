import fcntl
import shutil

import pytest

from tests.release.codebase import Codebase, unpack_release
from tests.release.old_site import write_old_site
from tests.support import ROOT

_PUBLIC = ("fingerpost", "fingerpost_tools")
_PRIVATE = ("fingerpost_central", "fingerpost_firmware", "fingerpost_protocol")


@pytest.fixture(scope="session")
def made_once(request, tmp_path_factory):
    """Gives a folder that `fill` has filled. Xdist's workers share it, so only one pays for it."""
    base = tmp_path_factory.getbasetemp().resolve()
    base = base.parent if hasattr(request.config, "workerinput") else base

    def made(name, fill):
        folder, done = base / name, base / f"{name}.done"
        with (base / f"{name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not done.exists():
                shutil.rmtree(folder, ignore_errors=True)
                folder.mkdir()
                fill(folder)
                done.touch()
        return folder

    return made


@pytest.fixture(scope="session")
def release(made_once):
    codebase = Codebase(made_once("release", unpack_release))
    codebase.check_imports(*_PUBLIC, *_PRIVATE)
    return codebase


@pytest.fixture(scope="session")
def today():
    codebase = Codebase(ROOT)
    codebase.check_imports(*_PUBLIC)
    return codebase


@pytest.fixture
def old_files(made_once, release, tmp_path):
    """Gives a fresh copy of what `write_old_site` wrote, since opening a site may upgrade it."""
    original = made_once("old-site", lambda folder: write_old_site(release, folder))
    return lambda name: shutil.copytree(original, tmp_path / name)
