"""A scenario with all its files, so that a run needs no disk in common with its sender."""

import dataclasses
import hashlib
import os
import pickle
import re
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from fingerpost_central.files import textfile
from fingerpost_central.network.snapshot import dump_network
from fingerpost_tools.simulation.options import Options
from fingerpost_tools.simulation.scenario import Scenario, SumoFiles

_CONFIG_VALUE = re.compile(r"""<([\w.-]+)\s+v(?:alue)?\s*=\s*["']([^"']+)""")
_OUTPUT = re.compile(r"output|log|dump|save")
_INCLUDE = re.compile(
    r"""<(?:include\s+href|(?:variableSpeedSign|calibrator|rerouter)\s[^>]*\bfile)\s*=\s*["']([^"']+)"""
)


@dataclass(frozen=True)
class PackedScenario:
    """Files keep their places relative to one another, since they name one another so."""

    scenario: bytes  # pickled, with paths from `root`
    root: str
    files: dict[str, bytes]  # compressed, by their path from `root`
    digest: str  # of everything that a result depends on

    @classmethod
    def of(cls, scenario: Scenario, weights: Path | None) -> "PackedScenario":
        sumo = scenario.sumo
        named = [sumo.net, sumo.config, *sumo.routes, *sumo.additional, scenario.demand, weights]
        paths = [_absolute(path) for path in (*named, *scenario.zones) if path]
        for path in paths:
            paths += sorted(
                set(_named_in(path, path == _absolute(sumo.config or Path()))) - set(paths)
            )
        root = os.path.commonpath([path.parent for path in paths]) if paths else ""
        files = {path.relative_to(root).as_posix(): path.read_bytes() for path in paths}
        digest = hashlib.sha256(dump_network(scenario.network))
        digest.update(repr((scenario.duration_s, scenario.begin_s, list(files))).encode())
        digest.update(repr((scenario.choices, scenario.programs)).encode())
        for data in files.values():
            digest.update(hashlib.sha256(data).digest())
        packed = {name: zlib.compress(data, 1) for name, data in files.items()}
        whole = _relocated(scenario, lambda path: _absolute(path).relative_to(root))
        return cls(pickle.dumps(whole), root, packed, digest.hexdigest())

    def relative(self, options: Options) -> Options:
        weights = options.choice_weights and _absolute(options.choice_weights).relative_to(
            self.root
        )
        return dataclasses.replace(options, choice_weights=weights)

    def unpack(self, options: Options, folder: Path) -> tuple[Scenario, Options]:
        """`options` are as `relative` gave them."""
        for name, data in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(zlib.decompress(data))
        weights = options.choice_weights and folder / options.choice_weights
        scenario = _relocated(pickle.loads(self.scenario), folder.joinpath)
        return scenario, dataclasses.replace(options, choice_weights=weights)


def _absolute(path: Path) -> Path:
    return Path(os.path.abspath(path))


def _relocated(scenario: Scenario, move: Callable[[Path], Path]) -> Scenario:
    old = scenario.sumo
    routes, additional = (tuple(map(move, paths)) for paths in (old.routes, old.additional))
    sumo = SumoFiles(old.net and move(old.net), routes, additional, old.config and move(old.config))
    return dataclasses.replace(
        scenario,
        sumo=sumo,
        demand=scenario.demand and move(scenario.demand),
        zones=tuple(map(move, scenario.zones)),
    )


def _named_in(path: Path, is_config: bool) -> Iterator[Path]:
    """The other files that SUMO would read because of this one."""
    text = textfile.decode(textfile.read_bytes(path), path, lenient=True)
    values = _CONFIG_VALUE.findall(text) if is_config else []
    names = [name for tag, value in values if not _OUTPUT.search(tag) for name in value.split(",")]
    for name in names + _INCLUDE.findall(text):
        if os.path.isfile(found := _absolute(path.parent / unquote(name.strip()))):
            yield found
