"""The files through which `fingerpost upgrade` and the central speak: an order, and its progress.

The order is there for as long as it is to be carried out. It brings its own firmware, so a central
can send a later release than its own.
"""

import base64
import contextlib
import json
import time
from pathlib import Path
from typing import Any

from fingerpost_central.files.atomic import write_whole
from fingerpost_central.model.upgrade import Row, State, UpgradeOrder, UpgradeProgress

_FORMAT = 1
_IDLE_S = 30.0  # after which nobody is seeing an upgrade to its end
_UNREADABLE = (OSError, ValueError, LookupError, TypeError, AttributeError)


class UpgradeFiles:
    def __init__(self, database: Path) -> None:
        self.order = database.with_suffix(".upgrade-order.json")
        self.progress = database.with_suffix(".upgrade.json")

    def write_order(self, order: UpgradeOrder) -> None:
        """Bundles share most of their files, so each is stored once and named by its place."""
        places: dict[bytes, int] = {}
        bundles = {
            kind: {name: places.setdefault(data, len(places)) for name, data in files.items()}
            for kind, files in order.bundles.items()
        }
        junctions = {board: data.decode() for board, data in order.junctions.items()}
        files = [base64.b64encode(data).decode() for data in places]
        _write(
            self.order, vars(order) | {"bundles": bundles, "junctions": junctions, "files": files}
        )

    def read_order(self) -> UpgradeOrder | None:
        with contextlib.suppress(*_UNREADABLE):
            found = _read(self.order)
            files = [base64.b64decode(text) for text in found.pop("files")]
            for names in found["bundles"].values():
                names.update({name: files[place] for name, place in names.items()})
            found["roles"] = {int(board): role for board, role in found["roles"].items()}
            found["junctions"] = {int(b): text.encode() for b, text in found["junctions"].items()}
            known = UpgradeOrder.__dataclass_fields__
            return UpgradeOrder(**{name: found[name] for name in found if name in known})
        return None

    def order_stamp(self) -> tuple[int, int] | None:
        try:
            found = self.order.stat()
        except OSError:
            return None
        return found.st_mtime_ns, found.st_ino

    def withdraw_order(self) -> None:
        self.order.unlink(missing_ok=True)

    def write_progress(self, progress: UpgradeProgress) -> None:
        _write(self.progress, progress.as_json())

    def read_progress(self) -> UpgradeProgress | None:
        with contextlib.suppress(*_UNREADABLE):
            found = _read(self.progress)
            rows = [Row(*(row[name] for name in Row._fields)) for row in found["boards"]]
            found["rows"] = {row.board: row._replace(state=State(row.state)) for row in rows}
            progress = UpgradeProgress(*(found[name] for name in UpgradeProgress._fields))
            idle = abs(time.time() - progress.time) > _IDLE_S
            return progress.called_off() if idle and not self.order.exists() else progress
        return None


def _write(path: Path, document: dict[str, Any]) -> None:
    write_whole(path, json.dumps({"format": _FORMAT, **document}).encode())


def _read(path: Path) -> dict[str, Any]:
    document: dict[str, Any] = json.loads(path.read_bytes())
    if document["format"] != _FORMAT:
        raise ValueError("another format")
    return document
