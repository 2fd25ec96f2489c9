"""NOR flash in RAM under real littlefs, laid out as on a Pico."""

import vfs

from fingerpost_firmware.runtime.flash import Flash

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

BLOCK = 4096
PICO_BLOCKS = 352

_ERASED = b"\xff" * BLOCK
_COUNT, _SIZE, _ERASE = 4, 5, 6


class Disk:
    def __init__(self, blocks: list[bytes]) -> None:
        self.blocks = blocks
        self.erases = [0] * len(blocks)
        # Told before each erase or program: the block, and what it is about to hold.
        self.before_change: Callable[[int, bytes], None] | None = None

    def mount(self, point: str) -> Flash:
        try:
            vfs.umount(point)
        except OSError:
            pass
        vfs.mount(vfs.VfsLfs2(self, progsize=256), point)  # type: ignore[abstract, arg-type]
        return Flash(point + "/fingerpost")

    def readblocks(self, block: int, buffer: bytearray, offset: int = 0) -> None:
        buffer[:] = memoryview(self.blocks[block])[offset : offset + len(buffer)]

    def writeblocks(self, block: int, data: bytes, offset: int = 0) -> None:
        old = self.blocks[block]
        self._change(block, old[:offset] + bytes(data) + old[offset + len(data) :])

    def ioctl(self, operation: int, block: int) -> int:
        if operation == _ERASE:
            self.erases[block] += 1
            self._change(block, _ERASED)
        return len(self.blocks) if operation == _COUNT else BLOCK if operation == _SIZE else 0

    def _change(self, block: int, contents: bytes) -> None:
        if self.before_change:
            self.before_change(block, contents)
        self.blocks[block] = contents


def torn(old: bytes, new: bytes) -> bytes:
    """A block that lost power halfway from one to the other."""
    changed = [at for at in range(0, BLOCK, 16) if old[at : at + 16] != new[at : at + 16]]
    half = changed[len(changed) // 2] + 3 if changed else 0
    return new[:half] + old[half:]


def formatted() -> Disk:
    disk = Disk([_ERASED] * PICO_BLOCKS)
    vfs.VfsLfs2.mkfs(disk, progsize=256)  # type: ignore[arg-type]
    return disk
