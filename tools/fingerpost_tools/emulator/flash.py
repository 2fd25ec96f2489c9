"""A board's flash, in memory."""

import errno
from collections.abc import Callable

from fingerpost_firmware.runtime.flash import Flash


class MemoryFlash(Flash):
    def __init__(self, files: dict[str, bytes] | None = None) -> None:
        self.files = dict(files or {})
        self.on_write: Callable[[], None] = lambda: None  # before each write; it may raise

    def names(self) -> list[str]:
        return list(self.files)

    def size(self, name: str) -> int:
        return len(self._file(name))

    def read(self, name: str, offset: int, size: int) -> bytearray:
        data = bytearray(self._file(name)[offset : offset + size])
        if len(data) != size:
            raise OSError("file is cut short")
        return data

    def append(self, name: str, data: bytes | memoryview) -> None:
        self.on_write()
        self.files[name] = self.files.get(name, b"") + data

    def rename(self, old: str, new: str) -> None:
        self.on_write()
        self.files[new] = self._file(old)
        del self.files[old]

    def remove(self, name: str) -> None:
        self.on_write()
        self._file(name)
        del self.files[name]

    def _file(self, name: str) -> bytes:
        if name not in self.files:
            raise OSError(errno.ENOENT, name)
        return self.files[name]
