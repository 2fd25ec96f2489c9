"""Installing a bundle so that an interruption at any point leaves a board that starts.

New code goes beside the old and is checked there. Renaming main.py switches over.
"""

import json
from collections.abc import Callable, Mapping
from pathlib import PurePosixPath
from typing import Any

from fingerpost_central.model.errors import InputError
from fingerpost_firmware.runtime import config
from fingerpost_firmware.runtime.loop import DATA_FOLDER
from fingerpost_protocol import junction
from fingerpost_tools.devices.bundle import CODE_PREFIX, MAIN_MARK, Bundle
from fingerpost_tools.devices.catalogue import BOARDS, kinds_on
from fingerpost_tools.devices.repl import BoardError, Repl

_STAGING = CODE_PREFIX + "new"
_THEIR_MAIN = "main.before-fingerpost.py"


def board_kind(repl: Repl) -> tuple[str, bool]:
    """Its kind, and whether that kind's usual pins suit its chip."""
    kinds, chip = kinds_on(repl.value("sys.platform")), repl.value("os.uname().machine")
    suited = [kind for kind in kinds if chip.endswith(BOARDS[kind].CHIP)]
    return (suited or kinds)[0], bool(suited)


def present_settings(repl: Repl) -> dict[str, Any]:
    """The board's settings, or none if it has none that can be read."""
    try:
        settings = json.loads(repl.value(f"_get('{DATA_FOLDER}/{config.CONFIG_FILE}')") or "{}")
    except ValueError:
        return {}
    if not isinstance(settings, dict):
        return {}
    if settings.pop("format", config.FORMAT) != config.FORMAT:
        raise InputError(f"{repl.port}: flashed by a later Fingerpost. Upgrade first.")
    settings.pop("salt", None)
    return settings


def has_log(repl: Repl) -> bool:
    return any(name.startswith("log") for name in repl.value(f"_names({DATA_FOLDER!r})"))


def stage(
    repl: Repl, bundle: Bundle, identity: Mapping[str, bytes], on_progress: Callable[[float], None]
) -> None:
    """Copy everything and try it out, while the old firmware stays as it is."""
    files = {f"{bundle.folder}/{name}": data for name, data in bundle.code.items()}
    files |= {f"{_STAGING}/{name}": data for name, data in identity.items()}
    files[f"{_STAGING}/main.py"] = bundle.main
    folders = {str(folder) for name in files for folder in PurePosixPath(name).parents[:-1]}
    for folder in sorted(folders | {DATA_FOLDER}):
        repl.run(f"_mkdir({folder!r})")
    for done, (name, data) in enumerate(files.items(), 1):
        if not repl.holds(name, data):
            repl.put(name, data)
        on_progress(done / len(files))
    try:
        repl.run(bundle.imports)
        repl.run(f"_f = loop.Flash({_STAGING!r}); open_board(descriptor, _f, loop.Config(_f))")
    except BoardError as error:
        raise InputError(f"{error}. Check the pins; the board keeps what it had.") from None


def switch(repl: Repl, bundle: Bundle, identity: Mapping[str, bytes], *, forget: bool) -> None:
    """`forget` drops the table and log, which belong to the board's former place."""
    for name in repl.value(f"_names({DATA_FOLDER!r})"):
        former_key = name == config.KEY_FILE and name not in identity
        former_junction = name == junction.FILE and name not in identity
        if former_key or former_junction or (forget and name.startswith(("log", "table"))):
            repl.run(f"_remove('{DATA_FOLDER}/{name}')")
    for name in identity:
        repl.run(f"os.rename('{_STAGING}/{name}', '{DATA_FOLDER}/{name}')")
    if repl.value(
        f"not (_get('main.py') or {MAIN_MARK.encode()!r}).startswith({MAIN_MARK.encode()!r})"
    ):
        repl.run(f"os.rename('main.py', {_THEIR_MAIN!r})")
    repl.run(f"os.rename('{_STAGING}/main.py', 'main.py')")
    for name in repl.value("_names('')"):
        if name.startswith(CODE_PREFIX) and name != bundle.folder:
            repl.run(f"_remove({name!r})")
