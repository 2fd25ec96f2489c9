"""The files of one role for one kind of board, compiled."""

import ast
import hashlib
import importlib.util
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import mpy_cross

from fingerpost_central.model.errors import InputError, writing_to
from fingerpost_central.site.keys import write_private
from fingerpost_firmware.runtime.loop import DATA_FOLDER
from fingerpost_tools.devices.catalogue import BOARDS, role_location

CODE_PREFIX = "fingerpost-"
MAIN_MARK = "# Starts Fingerpost."

_PACKAGES = ("fingerpost_firmware", "fingerpost_protocol")


@dataclass(frozen=True)
class Bundle:
    """The code is in a folder named by its content, so that main.py alone picks the version."""

    folder: str
    code: Mapping[str, bytes]
    imports: str  # statements that bring in `loop`, `descriptor`, `open_board` and `Role`

    @property
    def main(self) -> bytes:
        return f"{MAIN_MARK}\n{self.imports}\nloop.start(descriptor, open_board, Role)\n".encode()

    def files(self, identity: Mapping[str, bytes]) -> dict[str, bytes]:
        files = {f"{self.folder}/{name}": data for name, data in self.code.items()}
        files |= {f"{DATA_FOLDER}/{name}": data for name, data in identity.items()}
        return files | {"main.py": self.main}

    def write(self, output: Path, identity: Mapping[str, bytes]) -> None:
        """Lay the files out in `output` as they would be on the board."""
        main = output / "main.py"
        if main.is_file() and not main.read_bytes().startswith(MAIN_MARK.encode()):
            raise InputError(f"{main}: already there, and not Fingerpost's. Name another folder.")
        with writing_to(output, "folder"):
            for name, data in self.files(identity).items():
                (output / name).parent.mkdir(parents=True, exist_ok=True)
                write_private(output / name, data)


def make_bundle(role: str, board: str, *more_modules: str) -> Bundle:
    module, name = role_location(role)
    imports = (
        "from fingerpost_firmware.runtime import loop\n"
        f"from fingerpost_firmware.boards import {board} as descriptor\n"
        f"from fingerpost_firmware.drivers.{BOARDS[board].DRIVER} import open_board\n"
        f"from {module} import {name} as Role\n"
    )
    code = dict(sorted(map(_compile, _closure([*_imports(imports.encode()), *more_modules]))))
    folder = CODE_PREFIX + hashlib.sha256(b"".join(code.values())).hexdigest()[:8]
    return Bundle(folder, code, f"import sys\n\nsys.path.insert(0, {folder!r})\n{imports}")


def _source(module: str) -> Path | None:
    package, *inner = module.split(".")
    spec = importlib.util.find_spec(package) if package in _PACKAGES else None
    if not spec or not spec.origin:
        return None
    path = Path(spec.origin).parent.joinpath(*inner)
    return next((p for p in (path / "__init__.py", path.with_suffix(".py")) if p.is_file()), None)


def _imports(source: bytes) -> Iterator[str]:
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and node.module:
            yield node.module
            yield from (
                f"{node.module}.{alias.name}" for alias in node.names if alias.name.islower()
            )


def _closure(roots: list[str]) -> list[tuple[str, Path]]:
    found: dict[str, Path] = {}
    while roots:
        module = roots.pop()
        if module not in found and (source := _source(module)):
            found[module] = source
            roots += [module.rpartition(".")[0], *_imports(source.read_bytes())]
    return list(found.items())


@cache
def _compile(found: tuple[str, Path]) -> tuple[str, bytes]:
    module, source = found
    name = module.replace(".", "/") + ("/__init__" if source.stem == "__init__" else "")
    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder) / "out.mpy"
        # -O3 drops line numbers, which would take 2 KB of the heap.
        arguments = ("-O3", "-s", source.name, "-o", str(target), str(source))
        process = mpy_cross.run(*arguments, stderr=subprocess.PIPE, text=True)
        _, errors = process.communicate()
        if process.returncode:
            raise InputError(f"{source}: mpy-cross failed. {errors.strip()}")
        return f"{name}.mpy", target.read_bytes()
