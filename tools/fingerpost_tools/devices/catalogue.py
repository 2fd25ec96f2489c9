"""The roles and the kinds of board that the firmware has, found by their folders and files."""

import importlib
import pkgutil
import re
from collections.abc import Callable
from pathlib import Path
from types import ModuleType

import fingerpost_firmware
from fingerpost_firmware import boards
from fingerpost_firmware.runtime.board import Board
from fingerpost_firmware.runtime.config import Config
from fingerpost_firmware.runtime.role import Role

BOARDS: dict[str, ModuleType] = {
    found.name: importlib.import_module(f"{boards.__name__}.{found.name}")
    for found in pkgutil.iter_modules(boards.__path__)
}
ROLES = sorted(
    {path.parent.name for path in Path(fingerpost_firmware.__file__).parent.glob("*/role.py")}
    - {"runtime"}
)


def role_location(role: str) -> tuple[str, str]:
    """Its module and class: `speed_sign/role.py` would hold `SpeedSign`."""
    return f"fingerpost_firmware.{role}.role", role.title().replace("_", "")


def role_class(role: str) -> Callable[[Board, Config], Role]:
    module, name = role_location(role)
    found: type[Role] = getattr(importlib.import_module(module), name)
    return found


def kind_of(platform: str, machine: str) -> str | None:
    """The kind of board with this `sys.platform` and `os.uname().machine`."""
    kinds = [kind for kind in BOARDS if getattr(BOARDS[kind], "PLATFORM", None) == platform]
    suited = [kind for kind in kinds if re.search(BOARDS[kind].CHIP, machine)]
    return max(suited, key=lambda kind: len(BOARDS[kind].CHIP), default=None)
