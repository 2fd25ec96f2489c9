"""The board's files. On littlefs each call here happens whole or not at all."""

import os


class Flash:
    def __init__(self, folder: str) -> None:
        self.folder = folder + "/"
        try:
            os.mkdir(folder)
        except OSError:
            pass  # it exists, or the first write will say what is wrong

    def names(self) -> list[str]:
        return os.listdir(self.folder[:-1])

    def size(self, name: str) -> int:
        return os.stat(self.folder + name)[6]

    def read(self, name: str, offset: int, size: int) -> bytearray:
        data = bytearray(size)
        with open(self.folder + name, "rb") as file:
            file.seek(offset)
            if file.readinto(data) != size:
                raise OSError("file is cut short")
        return data

    def append(self, name: str, data: bytes | memoryview) -> None:
        """A cut can leave a new file empty, and leaves an old one as it was."""
        with open(self.folder + name, "ab") as file:
            file.write(data)

    def rename(self, old: str, new: str) -> None:
        os.rename(self.folder + old, self.folder + new)

    def remove(self, name: str) -> None:
        os.remove(self.folder + name)

    def discard(self, name: str) -> None:
        if name in self.names():
            self.remove(name)

    def load(self, name: str) -> bytes:
        return bytes(self.read(name, 0, self.size(name)))

    def replace(self, name: str, data: bytes) -> None:
        self.discard("new")
        self.append("new", data)
        self.rename("new", name)
