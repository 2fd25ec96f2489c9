"""Finding MicroPython's unix port."""

import shutil
import sys
from pathlib import Path

from fingerpost_central.model.errors import InputError


def find_micropython() -> str:
    found = shutil.which("micropython", path=Path(sys.executable).parent)
    if not (found := found or shutil.which("micropython")):
        raise InputError(
            "No `micropython` here. Put one on PATH, such as conda-forge's, "
            "or install '.[micropython]'."
        )
    return found
