"""The central line over Wi-Fi. The board listens on TCP, and the central connects.

Nothing here waits. The board cannot tell a restarted central from a stranger until a frame proves
authentic, so it keeps a few connections, and drops the one that has gone longest unanswered.
"""

import errno
import select
import socket
import sys
import time

from fingerpost_firmware.runtime.board import Board, Port
from fingerpost_firmware.runtime.config import CONFIG_FILE, KEY_FILE, Config, load
from fingerpost_firmware.runtime.flash import Flash

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_MOST_CLIENTS = 3
_MOST_READ = 256  # bounds the work of one step
_LOOK_EVERY_MS = 1000
_LOOKS_TO_JOIN = 20


class Radio:
    def __init__(self, name: str, ssid: str, password: str) -> None:
        import network

        network.hostname(name)
        self._wlan: Any = network.WLAN(network.STA_IF)
        self._login = ssid, password
        self._looks = 0

    def address(self) -> str:
        """Its address, or none while it is joining. Call it every second."""
        wlan = self._wlan
        if wlan.isconnected():
            self._looks = 0
            return str(wlan.ifconfig()[0])
        looks, self._looks = self._looks, (self._looks + 1) % _LOOKS_TO_JOIN
        if not looks:  # a Pico W gives up by itself, and an ESP32 refuses while it is still trying
            wlan.active(True)
            wlan.config(pm=wlan.PM_NONE)  # a dozing radio answers too late
            try:
                wlan.disconnect()
            except OSError:
                pass
            wlan.connect(*self._login)
        return ""


class TcpLine(Port):
    def __init__(self, address: "Callable[[], str]", port: int) -> None:
        self.host = ""  # where it listens, if it does
        self._address = address
        self._port = port
        self._listener: Any = None
        self._clients: list[Any] = []  # the next to be dropped first
        self._speaker: Any = None
        self._held = b""
        self._ready = select.poll()
        self._look()

    def read(self) -> bytes:
        data, self._held = self._held, b""
        return data

    def write(self, data: bytes) -> None:
        client = self._speaker
        if client in self._clients:
            self._clients.remove(client)
            self._clients.append(client)
            try:
                client.send(data)  # what does not fit is lost, and the central asks again
            except OSError as error:
                if error.errno != errno.EAGAIN:
                    self._drop(client)

    def busy(self) -> bool:
        return False

    def waiting(self) -> bool:
        if not 0 <= time.ticks_diff(time.ticks_ms(), self._looked) < _LOOK_EVERY_MS:
            self._look()
        for ready, _ in self._ready.poll(0):
            if ready is self._listener:
                self._accept()
            elif not self._held and ready in self._clients:
                self._receive(ready)
        return bool(self._held)

    def _look(self) -> None:
        """Follow the network as it comes and goes."""
        self._looked = time.ticks_ms()
        try:
            host = self._address()
            if host != self.host:
                self._close()
                if host:
                    self._listen(host)
        except OSError:
            self._close()  # to be tried again at the next look

    def _listen(self, host: str) -> None:
        self._listener = listener = socket.socket()
        self._ready.register(listener, select.POLLIN)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(socket.getaddrinfo(host, self._port)[0][-1])
        listener.listen(_MOST_CLIENTS)
        listener.setblocking(False)
        self.host = host

    def _close(self) -> None:
        for each in self._clients + [self._listener] * bool(self._listener):
            self._drop(each)
        self.host, self._listener = "", None

    def _accept(self) -> None:
        try:
            client = self._listener.accept()[0]
        except OSError:
            return
        if len(self._clients) == _MOST_CLIENTS:
            self._drop(self._clients[0])
        # Behind the one that was answered last, which strangers must never push out.
        self._clients.insert(-1, client)
        self._ready.register(client, select.POLLIN)
        client.setblocking(False)
        try:
            client.setsockopt(6, getattr(socket, "TCP_NODELAY", 1), 1)  # not every port names them
        except OSError:
            pass

    def _receive(self, client: "Any") -> None:
        try:
            self._held = client.recv(_MOST_READ)
        except OSError as error:
            if error.errno == errno.EAGAIN:
                return
        if self._held:
            self._speaker = client
        else:
            self._drop(client)

    def _drop(self, connection: "Any") -> None:
        if connection in self._clients:
            self._clients.remove(connection)
        self._ready.unregister(connection)
        connection.close()


def connect(open_board: "Callable[..., Board]", flash: Flash, config: Config, build: str) -> Board:
    port, login = load(flash, CONFIG_FILE)["tcp_port"], load(flash, KEY_FILE).get("wifi")
    if login:
        return open_board(TcpLine(Radio("fingerpost-" + str(config.id), *login).address, port))
    # The unix port has no radio. Its first argument may be PORT or HOST:PORT.
    host, _, number = "".join(sys.argv[1:2]).rpartition(":")
    if not number.isdigit():
        host, number = "", port
    return open_board(TcpLine(lambda: host or "127.0.0.1", int(number)))
