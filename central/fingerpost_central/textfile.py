"""Reading users' files: compression, size limits and encodings, in one place."""

import bz2
import codecs
import gzip
import zlib
from pathlib import Path

from fingerpost_central.errors import InputError

MAX_BYTES = 1 << 30  # after decompression

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """The contents of a plain, gzip or bzip2 file."""
    try:
        with path.open("rb") as file:
            magic = file.peek(3)[:3]
            if magic[:2] == b"\x1f\x8b":
                data = gzip.GzipFile(fileobj=file).read(limit + 1)
            elif magic == b"BZh":
                data = bz2.BZ2File(file).read(limit + 1)
            else:
                data = b"" if (large := path.stat().st_size > limit) else file.read(limit + 1)
                if large:
                    raise _too_large(path, limit)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder. Name the file inside it.") from None
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: cannot be read ({error}). Copy or save it again.") from None
    if len(data) > limit:
        raise _too_large(path, limit)
    return data


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if len(data) > 3 and 0 in data[:2] and data[:2].count(0) == data[2:4].count(0) == 1:
        return "utf-16-le" if data[0] else "utf-16-be"
    return None


def decode(data: bytes, path: Path, *, lenient: bool = False) -> str:
    """Text with plain line ends. `lenient` is for formats whose only free text is comments."""
    try:
        text = data.decode(marked_encoding(data) or "utf-8", "replace" if lenient else "strict")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text. Save the file as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _too_large(path: Path, limit: int) -> InputError:
    return InputError(f"{path}: larger than the limit of {limit >> 20:,} MB. Use a smaller file.")
