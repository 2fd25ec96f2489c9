"""Route and additional files as SUMO sees them, with what they include in its place."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from fingerpost_central.files import textfile, xmlfile
from fingerpost_central.files.xmlfile import Element
from fingerpost_tools.simulation.sumo_files.config import beside

_READ_FROM_FILE = ("variableSpeedSign", "calibrator", "rerouter")  # others write to their `file`
_WRAPPERS = ("routes", "additional", "additionals", "add", "vTypes", "tlLogics", "tazs")
_MOST_INCLUDES = 1000
_DEEPEST = 20


def read_elements(paths: Iterable[Path], encoding: str | None) -> list[Element]:
    """The files' top-level elements, in order. A flow takes its times from an interval round it."""
    found = []
    for path in paths:
        for element in _Includes(encoding).contents(path, 0):
            if element.tag != "interval":
                found.append(element)
            for inner in element.children if element.tag == "interval" else ():
                times = {k: v for k, v in element.attributes.items() if k in ("begin", "end")}
                inner.attributes = (times if "flow" in inner.tag.lower() else {}) | inner.attributes
                found.append(inner)
    return found


def tagged(elements: Iterable[Element], *tags: str) -> Iterator[Element]:
    return (element for element in elements if element.tag in tags)


class _Includes:
    def __init__(self, encoding: str | None) -> None:
        self._encoding = encoding
        self._count = 0

    def contents(self, path: Path, depth: int) -> list[Element]:
        root = xmlfile.read_tree(path, textfile.read_bytes(path), self._encoding)
        # Any name will do for a root, and a file may also be one bare element.
        bare = "id" in root.attributes or "begin" in root.attributes
        return self._expanded([root] if bare else root.children, depth)

    def _expanded(self, elements: list[Element], depth: int) -> list[Element]:
        found = []
        for element in elements:
            if depth > _DEEPEST:
                raise element.error("lies too deep. Check that no file includes itself.")
            if element.tag == "include":
                found += self._named(element, element.text("href"), depth)
                continue
            if element.tag in _WRAPPERS:
                found += self._expanded(element.children, depth + 1)
                continue
            if element.children:
                element.children = self._expanded(element.children, depth + 1)
            if element.tag in _READ_FROM_FILE and element.get("file"):
                element.children += self._named(element, element.attributes.pop("file"), depth)
            found.append(element)
        return found

    def _named(self, element: Element, name: str, depth: int) -> list[Element]:
        self._count += 1
        if self._count > _MOST_INCLUDES:
            raise element.error(f"passes the limit of {_MOST_INCLUDES:,} includes. Join the files.")
        if not (path := beside(element.path, name)).is_file():
            raise element.error(f"names {name!r}, which is missing. Put it at {path}.")
        return self.contents(path, depth + 1)
