"""Emulated wires behind real ptys and TCP ports, in real time, for any serial client."""

import contextlib
import os
import selectors
import socket
import threading
import time
from collections.abc import Callable
from functools import partial

from fingerpost_central.model.errors import InputError
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.wire import Tap, Wire

_TICK_S = 0.002
_MOST_AHEAD_S = 2.0  # a client that outruns the baud rate by more than this loses bytes


def open_pty() -> tuple[int, int]:
    """A raw pty: the descriptors of our end and of the client's."""
    if not hasattr(os, "openpty"):
        raise InputError("This system has no ptys. Use --tcp.")
    import tty

    ours, theirs = os.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    return ours, theirs


class PortServer(contextlib.ExitStack):
    def __init__(self, scheduler: Scheduler) -> None:
        super().__init__()
        self.lock = threading.Lock()  # hold it to touch the boards from another thread
        self._scheduler = scheduler
        self._selector = self.enter_context(selectors.DefaultSelector())

    def pty(self, wire: Wire) -> str:
        """A new pty on `wire`. Returns its path."""
        ours, theirs = open_pty()
        self.callback(os.close, ours)
        self.callback(os.close, theirs)  # held open, so that clients can come and go
        tap = self._tap(wire, partial(os.write, ours))
        self._selector.register(
            ours, selectors.EVENT_READ, lambda: self._send(tap, os.read(ours, 4096))
        )
        return os.ttyname(theirs)

    def tcp(self, wire: Wire, port: int = 0) -> str:
        """A loopback TCP port on `wire`, which all its clients share. Returns its pyserial URL."""
        try:
            listener = self.enter_context(socket.create_server(("127.0.0.1", port)))
        except (OSError, OverflowError) as error:
            raise InputError(f"TCP port {port}: {error}. Choose another with --tcp.") from None

        def accept() -> None:
            client = self.enter_context(listener.accept()[0])
            client.setblocking(False)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            read = partial(self._read_client, client, self._tap(wire, client.send))
            self._selector.register(client, selectors.EVENT_READ, read)

        self._selector.register(listener, selectors.EVENT_READ, accept)
        return f"socket://127.0.0.1:{listener.getsockname()[1]}"

    def serve(self, stop: threading.Event) -> None:
        offset = self._scheduler.now - time.monotonic()
        while not stop.is_set():
            ready = self._selector.select(_TICK_S)
            with self.lock:
                self._scheduler.run_until(time.monotonic() + offset)
                for key, _ in ready:
                    key.data()

    def _read_client(self, client: socket.socket, tap: Tap) -> None:
        data = b""
        with contextlib.suppress(OSError):
            data = client.recv(4096)
        if data:
            self._send(tap, data)
        elif tap.wire:
            tap.wire.detach(tap)
            self._selector.unregister(client)
            client.close()

    def _send(self, tap: Tap, data: bytes) -> None:
        if tap.sending_until < self._scheduler.now + _MOST_AHEAD_S:
            tap.send(data)

    @staticmethod
    def _tap(wire: Wire, write: Callable[[bytes], object]) -> Tap:
        def deliver(data: bytes, _start: float) -> None:
            with contextlib.suppress(OSError):  # as on a wire, bytes that nobody reads are lost
                write(data)

        tap = Tap(deliver)
        wire.attach(tap)
        return tap
