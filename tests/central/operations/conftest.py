import contextlib
import threading

import pytest

from fingerpost_central.console.server import Listener
from fingerpost_central.operations import service
from fingerpost_central.operations.clock import SteadyClock
from fingerpost_central.operations.site_watch import SiteWatch
from fingerpost_central.site.keys import read_keys
from fingerpost_central.site.token import new_token
from fingerpost_tools.benchmarks.real.rig import Rig


@pytest.fixture
def rig(tmp_path):
    with Rig(tmp_path) as made:
        yield made
    print(*made.log)  # pytest shows it when the test fails


@pytest.fixture
def central_on(monkeypatch):
    """Runs a rig's central in a thread of this process, by the clocks of the given machine."""

    @contextlib.contextmanager
    def running(machine, rig):
        monkeypatch.setattr(service, "SteadyClock", lambda: SteadyClock(machine))
        listener, stop = Listener("127.0.0.1", 0, new_token()), threading.Event()
        rig.port, rig.token = listener.socket.getsockname()[1], listener.token
        watch, keys = SiteWatch(rig.files, rig.site), read_keys(rig.files.keys)
        arguments = (watch, keys, rig.files.database, stop, listener)
        (thread := threading.Thread(target=service.serve, args=arguments)).start()
        try:
            rig.ask("GET", "status")
            yield
        finally:
            stop.set()
            thread.join()

    return running
