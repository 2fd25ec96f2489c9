"""Writing CSV that stays data in a spreadsheet."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path

_FORMULA = ("=", "+", "-", "@")


def write_table(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(name for row in rows for name in row)))
        writer.writeheader()
        for row in rows:
            writer.writerow({name: inert(value) for name, value in row.items()})


def inert(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    is_formula = isinstance(value, str) and value.lstrip().startswith(_FORMULA)
    return f"'{value}" if is_formula else value
