"""Telling systemd that the control loop is alive. See sd_notify(3)."""

import contextlib
import math
import os
import socket
import time

_EVERY_S = 1.0


class Watchdog:
    """It does nothing unless systemd has asked."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._fed = -math.inf

    def feed(self) -> None:
        if self._address and time.monotonic() - self._fed >= _EVERY_S:
            self._fed = time.monotonic()
            with (
                contextlib.suppress(OSError),
                socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager,
            ):
                manager.setblocking(False)
                manager.sendto(b"READY=1\nWATCHDOG=1", self._address)
