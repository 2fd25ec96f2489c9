"""Reading an array of an `.npz` file from the disk only where it is used."""

import struct
import sys
import zipfile
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

_LOCAL_HEADER = struct.Struct("<26xHH")  # of a zip's member: the sizes of its name and its extras


def mapped(raw: BinaryIO, file: Any, name: str) -> NDArray[Any]:
    """`file[name]`, where `file` is what `np.load` made of `raw`."""
    member = file.zip.getinfo(f"{name}.npy")
    # Windows could not replace a file that is mapped.
    if sys.platform == "win32" or member.compress_type != zipfile.ZIP_STORED:
        return np.asarray(file[name])
    with file.zip.open(member) as stream:
        np.lib.format.read_magic(stream)
        shape, by_columns, dtype = np.lib.format.read_array_header_1_0(stream)
        skipped = stream.tell()
        while stream.read(1 << 20):  # which checks its CRC
            pass
    if dtype.kind != "f":
        raise ValueError("not an array of numbers")
    raw.seek(member.header_offset)
    skipped += sum(_LOCAL_HEADER.unpack(raw.read(_LOCAL_HEADER.size))) + raw.tell()
    return np.asarray(np.memmap(raw, dtype, "r", skipped, shape, "F" if by_columns else "C"))
