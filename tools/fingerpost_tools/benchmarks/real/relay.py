"""A serial server on a bad network: slow, or with connections that die without closing."""

import asyncio
import contextlib
import socket
import threading


class Relay:
    def __init__(self, port: int) -> None:
        """It passes its clients on to that port of this machine."""
        self.round_trip_s = 0.0
        self._port = port
        self._era = 0
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        self._closing = threading.Event()
        self._thread = threading.Thread(target=asyncio.run, args=(self._serve(),), daemon=True)
        self._thread.start()

    def go_deaf(self) -> None:
        """The connections that are open stay so, and carry nothing more."""
        self._era += 1

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    async def _serve(self) -> None:
        server = await asyncio.start_server(self._join, sock=self._listener)
        await asyncio.to_thread(self._closing.wait)
        server.close()

    async def _join(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.suppress(OSError, asyncio.CancelledError):
            far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._port)
            await asyncio.gather(self._carry(reader, far_writer), self._carry(far_reader, writer))

    async def _carry(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        era, loop = self._era, asyncio.get_running_loop()

        def deliver(data: bytes) -> None:
            if era == self._era and not writer.is_closing():
                writer.write(data)

        with contextlib.closing(writer):
            while data := await reader.read(4096):
                loop.call_later(self.round_trip_s / 2, deliver, data)
