"""The files of one role for one kind of board, compiled."""

import ast
import hashlib
import importlib.util
import json
import subprocess
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import mpy_cross

from fingerpost_central.model.errors import InputError, writing_to
from fingerpost_central.site.keys import write_private
from fingerpost_firmware import boot
from fingerpost_firmware.runtime import config
from fingerpost_firmware.runtime.loop import DATA_FOLDER
from fingerpost_tools.devices.catalogue import BOARDS, role_location
from fingerpost_tools.devices.pins import safe_outputs

CODE_PREFIX = "fingerpost-"
BOOT_FOLDER = "fingerpost_boot"
MAIN_MARK = "# Starts Fingerpost."
START = "fingerpost_start"
LINKS = ("", "bench", "cable", "wifi")  # the driver that carries the line, if no UART does

_PACKAGES = ("fingerpost_firmware", "fingerpost_protocol")
_BOOT = Path(boot.__file__).parent
# What main.py starts. `prepare` is also how `flash` tries a board out.
_START = """
from fingerpost_firmware.boards import {board} as descriptor
from fingerpost_firmware.drivers.{driver} import open_board
from fingerpost_firmware.runtime import loop
from fingerpost_firmware.runtime.config import Config
from fingerpost_firmware.runtime.flash import Flash
from {module} import {role} as Role
{import_link}
def prepare(folder):
    flash = Flash(folder)
    config = Config(flash)
    board = {open_board}
    return board, Role(board, config)

def run(folder, trial):
    board, role = prepare(loop.DATA_FOLDER)
    board.kind, board.code, board.trial = KIND, folder, trial
    loop.run(board, role)
"""
_OPEN = "open_board(descriptor, flash, config)"
_CONNECT = (
    "connect(lambda *ports: open_board(descriptor, flash, config, *ports), flash, config, BUILD)"
)


@dataclass(frozen=True)
class Bundle:
    """The code is in a folder named by its content, so that main.py alone picks the version."""

    role: str
    board: str
    link: str
    digest: str
    code: Mapping[str, bytes]

    @property
    def folder(self) -> str:
        return CODE_PREFIX + self.digest

    @property
    def kind(self) -> str:
        """What a board must be, to run it."""
        return f"{self.role} {self.board} {self.link}".strip()

    @property
    def build(self) -> str:
        """How the board names what it runs."""
        return f"{self.role} {self.board} {self.link} {self.digest}"

    def boot_files(self, identity: Mapping[str, bytes]) -> dict[str, bytes]:
        """Those that start it. main.py is last."""
        main = (_BOOT / "main.py").read_text()
        if json.loads(identity.get(config.CONFIG_FILE, "{}")).get("cable_only"):
            main = main.replace("UPGRADES = True", "UPGRADES = False")
        main = main.replace('CODE = ""', f"CODE = {self.folder!r}")
        main = main.replace("WATCHDOG = True", f"WATCHDOG = {self.link != 'bench'}")
        main = main.replace("SAFE: dict = {}", f"SAFE = {safe_outputs(self.board, identity)!r}")
        sources = (path for path in sorted(_BOOT.glob("*.py")) if path.name != "main.py")
        files = {f"{BOOT_FOLDER}/{path.name}": path.read_bytes() for path in sources}
        return files | {"main.py": f"{MAIN_MARK}\n{main}".encode()}

    def files(self, identity: Mapping[str, bytes]) -> dict[str, bytes]:
        files = {f"{self.folder}/{name}": data for name, data in self.code.items()}
        files |= {f"{DATA_FOLDER}/{name}": data for name, data in identity.items()}
        return files | self.boot_files(identity)

    def write(self, output: Path, identity: Mapping[str, bytes]) -> None:
        """Lay the files out in `output` as they would be on the board."""
        main = output / "main.py"
        if main.is_file() and not main.read_bytes().startswith(MAIN_MARK.encode()):
            raise InputError(f"{main}: already there, and not Fingerpost's. Name another folder.")
        with writing_to(output, "folder"):
            for path in (output / DATA_FOLDER).glob("*"):
                if is_of_an_upgrade(path.name):
                    path.unlink()
            for name, data in self.files(identity).items():
                (output / name).parent.mkdir(parents=True, exist_ok=True)
                write_private(output / name, data)


def is_of_an_upgrade(name: str) -> bool:
    """Whether a file beside the settings is part of an upgrade, which flashing puts an end to."""
    starts = ("trial", "tried", "went_back", "parcel", config.CODE_FILE)
    return name.startswith(starts) or name.endswith((".old", ".next"))


@cache
def make_bundle(role: str, board: str, *more_modules: str, link: str = "") -> Bundle:
    module, name = role_location(role)
    start = _START.format(
        board=board,
        driver=BOARDS[board].DRIVER,
        module=module,
        role=name,
        import_link=f"from fingerpost_firmware.drivers.{link} import connect" if link else "",
        open_board=_CONNECT if link else _OPEN,
    )
    code = dict(sorted(map(_compile_module, _closure([*_imports(start.encode()), *more_modules]))))
    digest = hashlib.sha256(b"".join([start.encode(), *code.values()])).hexdigest()[:8]
    bundle = Bundle(role, board, link, digest, code)
    start = f"KIND, BUILD = {bundle.kind!r}, {bundle.build!r}{start}"
    code[f"{START}.mpy"] = _compile("start.py", start.encode())
    return bundle


def altered(bundle: Bundle, module: str, more: str) -> dict[str, bytes]:
    """Its code with `more` source at the end of a module: a later release, to try an upgrade."""
    source = _source(module)
    assert source
    name, _ = _compile_module((module, source))
    return {**bundle.code, name: _compile(source.name, source.read_bytes() + more.encode())}


def _source(module: str) -> Path | None:
    package, *inner = module.split(".")
    spec = importlib.util.find_spec(package) if package in _PACKAGES else None
    if not spec or not spec.origin:
        return None
    path = Path(spec.origin).parent.joinpath(*inner)
    return next((p for p in (path / "__init__.py", path.with_suffix(".py")) if p.is_file()), None)


@cache
def _imports(source: bytes) -> list[str]:
    found = []
    tree = ast.parse(source)
    tree.body = [node for node in tree.body if not _is_for_mypy(node)]
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module:
            names = [alias.name for alias in node.names if alias.name.islower()]
            found += [node.module, *(f"{node.module}.{name}" for name in names)]
    return found


def _is_for_mypy(node: ast.stmt) -> bool:
    return isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"


def _closure(roots: list[str]) -> list[tuple[str, Path]]:
    found: dict[str, Path] = {}
    while roots:
        module = roots.pop()
        if module not in found and (source := _source(module)):
            found[module] = source
            roots += [module.rpartition(".")[0], *_imports(source.read_bytes())]
    return list(found.items())


@cache
def _compile_module(found: tuple[str, Path]) -> tuple[str, bytes]:
    module, source = found
    name = module.replace(".", "/") + ("/__init__" if source.stem == "__init__" else "")
    return f"{name}.mpy", _compile(source.name, source.read_bytes())


def _compile(name: str, source: bytes) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path, target = Path(folder, name), Path(folder, "out.mpy")
        path.write_bytes(source)
        # -O3 drops line numbers, which would take 2 KB of the heap.
        arguments = ("-O3", "-s", name, "-o", str(target), str(path))
        process = mpy_cross.run(*arguments, stderr=subprocess.PIPE, text=True)
        _, errors = process.communicate()
        if process.returncode:
            raise InputError(f"{name}: mpy-cross failed. {errors.strip()}")
        return target.read_bytes()
