"""Reading users' files: compression, size limits and encodings, in one place."""

import bz2
import codecs
import contextlib
import gzip
import io
import logging
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

from fingerpost_central.model.errors import InputError

MAX_BYTES = 1 << 30  # after decompression

_log = logging.getLogger(__name__)

_CHUNK = 32 << 20
_MOST_PACKED = 400  # times; real tables and maps reach about 50
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# What the words of each code page look like. A few short names are too little for a statistical
# guess, but they seldom fit the wrong one of these.
_WORDS = {
    "cp1252": r"(?!.*[^\0-\x7f]{4})(?!.*[a-z][À-Þ])(?!.*ø[íáé])"
    r"[\x00-\x7fÀ-ÏÑ-ÖØ-Üß-ïñ-öø-ü\u2018\u2019“”\u2013—…€°§·ºª«»\xa0µ]*[²³]?",
    "cp1254": r"(?!.*[^\0-\x7f]{5})[\x00-\x7fÇĞİÖŞÜçğ\u0131öşüâî]+",
    "cp1250": r"(?!.*[^\0-\x7f]{5})(?!.*[a-z][À-Þ])"
    r"[\x00-\x7fÁÉÍÓÚÝÖÜĄĆĘŁŃŚŹŻČĎĚŇŘŠŤŮŽŐŰĐĂŞŢÎáéíóúýäôöüąćęłńśźżčďěňřšťůžľőűđăşţâî]+",
    "cp1251": r"[№«]?([\u0410-\u042f\u0401]?[\u0430-\u044f\u0451\u0454\u0456\u0457]*"
    r"|[\u0410-\u042f\u0401]{1,3})»?",
    "cp932": r"[\x00-\x7f\u2010-\u2312\u3000-\u30ff\u4e00-\u9fff\uff01-\uff5e]+",
}
_OTHER_PAGES = ("cp932", "gb18030", "cp949", "cp950", "cp874", *(f"cp125{n}" for n in range(9)))


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """The contents of a plain, gzip or bzip2 file."""
    with _opened(path) as (file, content):
        packed, chunks, size = path.stat().st_size, [], 0
        if packed > limit:
            raise _too_large(path, limit)
        while chunk := content.read(min(_CHUNK, limit + 1)):
            chunks.append(chunk)
            size += len(chunk)
            # The rate so far tells early where a large file is heading.
            swelling = size / file.tell() if packed and size >= _CHUNK else 0
            if swelling * packed > 1.5 * limit:
                raise _too_large(path, limit)
            check_unpacked(path, size, file.tell() if packed else size, limit)
    return b"".join(chunks)


def check_unpacked(path: Path, size: int, packed: int, limit: int = MAX_BYTES) -> None:
    if size > limit:
        raise _too_large(path, limit)
    if size >= _CHUNK and size > _MOST_PACKED * packed:
        raise InputError(
            f"{path}: unpacks to more than the limit of {_MOST_PACKED} times its size. "
            "If it is sound, unpack it first."
        )


def is_archive(data: bytes) -> bool:
    """Whether it is a workbook or a zip archive."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def cut_short(place: object, sign: str) -> InputError:
    return InputError(f"{place}: the file is cut short: {sign}. Download or export it again.")


def refuse_web_page(path: Path, text: str) -> None:
    """A server that fails sends a page about it, which is then saved under the data's name."""
    if re.match(r"(?is)\s*(<\?xml[^>]*>\s*)?<(!doctype html|html)", text):
        plain = re.sub(r"(?is)<(script|style).*?</\1>|<[^>]*>", " ", text[:20_000])
        said = " ".join(plain.split())
        said = said[max(said.lower().find("error"), 0) :][:200]
        raise InputError(
            f"{path}: this is a web page and not data, so the download failed or was cut short. "
            f"It says {said!r}. Download it again."
        )


def read_opening(path: Path, size: int = 65_536) -> bytes:
    """Enough of the contents to tell the format."""
    with _opened(path) as (_, content):
        return content.read(size)


def read_pieces(path: Path, size: int = 1 << 20) -> Iterator[bytes]:
    """The contents, for a look at a file that may be too large to hold."""
    with _opened(path) as (file, content):
        while piece := content.read(size):
            check_unpacked(path, content.tell(), file.tell())
            yield piece


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > max(4 * min(even, odd), len(data[:400]) // 8, 1):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode(data: bytes, path: Path, encoding: str | None = None, *, lenient: bool = False) -> str:
    """Text with plain line ends.

    `encoding` is for data that is not Unicode, and without it the code page is guessed. `lenient`
    is for formats whose only free text is comments.
    """
    if is_archive(data) and not lenient:
        raise InputError(f"{path}: this is a workbook or a zip archive. Unpack it, or export text.")
    marked = marked_encoding(data)
    try:
        text = data.decode(marked or "utf-8", "replace" if lenient else "strict")
    except UnicodeDecodeError as error:
        if error.reason == "truncated data":
            raise cut_short(path, "it stops in the middle of a letter") from None
        if marked:
            raise _undecodable(path, data, error, marked) from None
        text = _from_code_page(data, path, encoding, error)
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a").lstrip("\ufeff")


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[tuple[io.BufferedReader, io.BufferedIOBase]]:
    """The file, and its unpacked contents."""
    try:
        with path.open("rb") as file:
            magic = file.peek(4)[:4]
            if magic[:2] == b"\x1f\x8b":
                yield file, gzip.GzipFile(fileobj=file)
            else:
                yield file, bz2.BZ2File(file) if magic[:3] == b"BZh" else file
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder. Name the file inside it.") from None
    except EOFError:
        raise cut_short(path, "its compressed data stops before the end") from None
    except (OSError, zlib.error) as error:
        raise InputError(f"{path}: cannot be read ({error}). Copy or save it again.") from None


def _from_code_page(
    data: bytes, path: Path, stated: str | None, as_utf8: UnicodeDecodeError
) -> str:
    found = re.findall(rb"[A-Za-z]{0,30}[\x80-\xff][\x40-\xff]*", data[: as_utf8.start + 2**20])
    words = list(dict.fromkeys(found))[:500]
    in_utf8 = sum(word.decode(errors="ignore").encode() == word for word in words)
    encoding = stated or (None if 2 * in_utf8 >= len(words) else _guess(words))
    if not encoding:
        raise _undecodable(path, data, as_utf8, "UTF-8")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        raise _undecodable(path, data, error, encoding) from None
    if not stated:
        example = max(words[:20], key=len).decode(encoding, "replace")[:30]
        note = "note: %s is read as %s, which gives %r. If that is wrong, add --encoding."
        _log.warning(note, path, encoding, example)
    return text


def _guess(words: list[bytes]) -> str | None:
    for encoding, pattern in _WORDS.items():
        fitting = sum(bool(re.fullmatch(pattern, w.decode(encoding, "replace"))) for w in words)
        if fitting >= 0.95 * len(words):
            return encoding
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(words), cp_isolation=list(_OTHER_PAGES)).best()
    return best.encoding if best else "cp1252"


def _undecodable(path: Path, data: bytes, error: UnicodeDecodeError, encoding: str) -> InputError:
    line = data.count(b"\n", 0, error.start) + 1
    return InputError(
        f"{path}, line {line}: not {encoding} text. "
        "Save the file as UTF-8, or name its code page with --encoding."
    )


def _too_large(path: Path, limit: int) -> InputError:
    return InputError(f"{path}: larger than the limit of {limit >> 20:,} MB. Use a smaller file.")
