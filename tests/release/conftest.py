import fcntl
import shutil
from functools import partial

import pytest

from tests.release.codebase import COMMITS, Release, Today, unpack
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


@pytest.fixture(scope="session", params=list(COMMITS))
def release(request, made_once):
    version = request.param
    codebase = Release(made_once(version, partial(unpack, COMMITS[version])), version)
    codebase.check_imports(*_PUBLIC, *_PRIVATE)
    return codebase


@pytest.fixture(scope="session")
def today():
    codebase = Today(ROOT)
    codebase.check_imports(*_PUBLIC)
    return codebase


@pytest.fixture
def old_files(made_once, release, tmp_path):
    """Gives a fresh copy of what `write_old_site` wrote, since opening a site may upgrade it."""
    original = made_once(f"site-{release.version}", partial(write_old_site, release))
    return lambda name: shutil.copytree(original, tmp_path / name)
