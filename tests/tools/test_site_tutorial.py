"""Every command of the tutorial on running a site, with MicroPython's unix port as the board."""

import contextlib
import json
import shlex
import shutil
import subprocess
import threading
import time
from urllib.parse import urlsplit

import pytest

from fingerpost_tools.emulator.micropython import UnixBoard
from fingerpost_tools.emulator.ports import PortServer
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.wire import Wire
from tests.support import fingerpost, micropython, need, wait_until
from tests.support.browser import running_demo
from tests.support.manual import commands

MORE = {
    "simulate": ["--scale", "0.01", "--drain", "0"],
    "flash": ["--output", "desk", "--board", "unix"],
}


def status():
    return fingerpost("status", "campus", status=None).stdout


@pytest.mark.slow
def test_its_commands_run_as_written(tmp_path, monkeypatch):
    micropython()
    need(shutil.which("curl"), "curl")
    monkeypatch.chdir(tmp_path)
    scheduler, stop, said, address = Scheduler(time.time()), threading.Event(), "", ""
    with contextlib.ExitStack() as stack:
        server, line = stack.enter_context(PortServer(scheduler)), Wire(scheduler, 9600)
        adapter, *ports = map(server.pty, (line, line, Wire(scheduler, 115_200)))
        (thread := threading.Thread(target=server.serve, args=(stop,))).start()
        stack.callback(thread.join)
        stack.callback(stop.set)
        central = stack.enter_context(contextlib.ExitStack())
        for command in commands("docs/tutorial-site.md"):
            program, name, *rest = shlex.split(command.replace("/dev/ttyUSB0", adapter))
            if name == "run":
                central.close()
                address = urlsplit(central.enter_context(running_demo(*rest, name="run"))).netloc
            elif program == "curl":
                ours = command.replace("127.0.0.1:8765", address) + " --noproxy '*'"
                answer = subprocess.check_output(ours, shell=True)
                assert len(json.loads(answer)["links"]) == 2
            elif name == "status":
                wait_until(lambda: "1 of 1 board up" in status())
            else:
                said += fingerpost(name, *rest, *MORE.get(name, [])).stdout
            if name == "flash":
                stack.enter_context(UnixBoard(tmp_path / "desk", ports, "192k"))
    assert "Added signal board 13 at" in said
    assert (tmp_path / "campus-copy/site.db").exists()
