"""Changing the boards in a site file, which keeps its comments and its layout."""

from typing import Any

import tomlkit
from tomlkit.items import AoT, Array, InlineTable

from fingerpost_central.network.model import Network
from fingerpost_central.roles.entry import Entry
from fingerpost_central.site.model import ROLES


class Document:
    def __init__(self, text: str) -> None:
        self._document: Any = tomlkit.parse(text)

    def text(self) -> str:
        return tomlkit.dumps(self._document)

    def add(self, entry: Entry, line_name: str, network: Network) -> None:
        """The line is made if the file lacks it."""
        if not self._document.get("lines"):
            self._document["lines"] = tomlkit.aot()
        lines = self._document["lines"]
        if line_name not in (str(line["name"]) for line in lines):
            lines.append({"name": line_name, "port": ""})
        line = next(line for line in lines if str(line["name"]) == line_name)
        key = next(key for key, kind in ROLES.items() if isinstance(entry, kind))
        if isinstance(line.get(key), AoT):
            line[key].append(entry.model_dump(exclude_defaults=True))
            return
        if not line.get(key):
            line[key] = tomlkit.array("[\n]")
        line[key].append(row_of(entry))
        self._name_street(line[key], entry, network)

    def set_port(self, line_name: str, port: str) -> None:
        next(x for x in self._document["lines"] if str(x["name"]) == line_name)["port"] = port

    def replace(self, old: Entry, new: Entry, network: Network) -> None:
        boards, at = self._find(old.id)
        was, values = old.model_dump(), new.model_dump()
        boards[at].update({name: value for name, value in values.items() if value != was[name]})
        self._name_street(boards, new, network, old)

    def remove(self, board: int) -> None:
        boards, at = self._find(board)
        del boards[at]

    def _find(self, board: int) -> tuple[Any, int]:
        lists = (line.get(key, ()) for line in self._document["lines"] for key in ROLES)
        return next((b, at) for b in lists for at, row in enumerate(b) if int(row["id"]) == board)

    def _name_street(
        self, boards: Any, entry: Entry, network: Network, old: Entry | None = None
    ) -> None:
        """Beside a board that has a row to itself, unless the user's own words are there."""
        if not isinstance(boards, Array):
            return
        own = next(row for row in boards if int(row["id"]) == entry.id).as_string()
        rows = boards.as_string().split("\n")
        at = next(at for at, row in enumerate(rows) if own.partition("\n")[0] in row)
        before, found, after = rows[at].partition(own)
        ours = ("", f"# {street_of(old, network)}" if old else "")
        if found and not before.strip() and after.strip(", \t\r") in ours:
            street = street_of(entry, network)
            rows[at] = f"{before}{own},{f' # {street}' if street else ''}"
            lines = self._document["lines"]
            line, key = next((x, key) for x in lines for key in ROLES if x.get(key) is boards)
            line[key] = tomlkit.array("\n".join(rows))


def row_of(entry: Entry) -> InlineTable:
    row = tomlkit.inline_table()
    row.update(entry.model_dump(exclude_defaults=True))
    return row


def street_of(entry: Entry, network: Network) -> str:
    return one_line(entry.street(network)).strip()


def one_line(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)
