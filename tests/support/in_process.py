"""The command in the test's own process, which spares it a second or two of imports."""

import contextlib
import contextvars
import io
import logging
import os
import signal
import subprocess
import sys
import tempfile
import threading
from pathlib import Path
from unittest import mock

from fingerpost_tools.cli.main import main


def run_in_process(words, cwd=".", typed=""):
    """Gives what `subprocess.run` would, and leaves this process as it was."""
    with tempfile.TemporaryDirectory() as folder:
        stdout, stderr = Path(folder, "stdout"), Path(folder, "stderr")
        with (
            contextlib.chdir(cwd),
            _diverted("stdout", 1, stdout),
            _diverted("stderr", 2, stderr),
            _handlers_of_a_new_process(),
            mock.patch.multiple(sys, argv=["fingerpost", *words], stdin=io.StringIO(typed)),
        ):
            try:
                status = contextvars.Context().run(main)
            except SystemExit as stop:
                status = stop.code
        printed = (path.read_text(encoding="utf-8") for path in (stdout, stderr))
        return subprocess.CompletedProcess(words, int(status or 0), *printed)


@contextlib.contextmanager
def _diverted(name, descriptor, path):
    """The descriptor too, since what SUMO or a child process prints there would spoil --json."""
    saved = os.dup(descriptor)
    with path.open("w", buffering=1, encoding="utf-8") as file, mock.patch.object(sys, name, file):
        os.dup2(file.fileno(), descriptor)
        try:
            yield
        finally:
            os.dup2(saved, descriptor)
            os.close(saved)


@contextlib.contextmanager
def _handlers_of_a_new_process():
    """Without pytest's, the log and a thread's traceback go to standard error."""
    with contextlib.ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM):
            stack.callback(signal.signal, number, signal.getsignal(number))
        stack.callback(logging.root.setLevel, logging.root.level)
        stack.enter_context(mock.patch.object(logging.root, "handlers", []))
        stack.enter_context(mock.patch.object(threading, "excepthook", threading.__excepthook__))
        yield
