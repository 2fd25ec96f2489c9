"""Compiles the central's C loops during an install, with a compiler that pip gets as a wheel."""

import platform
import subprocess
import sys
import tempfile
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_FOLDER = "central/fingerpost_central/compiled"
# With no fused multiply-add, every processor gives the same times.
_FLAGS = "-shared -s -O3 -fwrapv -ffp-contract=off -Wall -Werror"
# By the name that NumPy has for the feature, which is how `library.py` chooses. Without being
# told, the compiler would use only half of each AVX-512 register.
_X86 = {"plain": "baseline", "AVX2": "x86_64_v3", "AVX512_SKX": "x86_64_v4-prefer_256_bit"}


class Compile(BuildHookInterface):
    def initialize(self, version, build_data):
        folder = Path(self.root, _FOLDER)
        is_x86 = platform.machine().lower() in ("x86_64", "amd64")
        for feature, cpu in (_X86 if is_x86 else {"plain": "baseline"}).items():
            command = [sys.executable, "-m", "ziglang", "cc", f"-mcpu={cpu}", *_FLAGS.split()]
            with tempfile.TemporaryDirectory(dir=folder) as scratch:
                made = Path(scratch, "loops.bin")
                subprocess.run([*command, "-o", made, *sorted(folder.glob("*.c"))], check=True)
                made.replace(folder / f"loops-{feature}.bin")
        build_data["artifacts"].append(f"{_FOLDER}/*.bin")
        build_data |= {"pure_python": False, "infer_tag": True}
