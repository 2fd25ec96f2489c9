"""A `.sumocfg`: its options, and which of them have nothing to do with the traffic."""

import os
import re
from pathlib import Path
from urllib.parse import unquote

from fingerpost_central.files import textfile, xmlfile
from fingerpost_central.files.xmlfile import Element
from fingerpost_central.network.sumo_time import seconds

_SYNONYMS = {
    "net": "net-file",
    "n": "net-file",
    "routes": "route-files",
    "r": "route-files",
    "additional": "additional-files",
    "a": "additional-files",
    "weights": "weight-files",
    "w": "weight-files",
    "b": "begin",
    "e": "end",
    "s": "route-steps",
    "X": "xml-validation",
}
# What SUMO writes, shows and says, and who may steer it. No engine is given these.
_NOT_TRAFFIC = re.compile(
    r"""(.*[-.])?(output|dump)s?([-.].*)? | (save|write|duration-log|step-log|gui|window)[-.].*
    | (netstate|ndump|summary|tripinfo|personinfo|vehroutes|personroutes|person-fcd|log|precision
       |game|emissions|configuration)([-.].*)?
    | (person-)?device\.(emissions|btreceiver|btsender|ssm|fcd|tripinfo|vehroute|example)\..*
    | pedestrian\.jupedsim\.(wkt.*|py) | (no|suppress|aggregate)-warnings | (message|error)-log
    | no-(step|duration)-log | human-readable-time | verbose | print-options | help | version
    | language | remote-port | num-clients | max-num-teleports | random | abs-rand | seed | srand
    | quit-on-end | start | delay | breakpoints | (edgedata|data)-files | alternative-net-file
    | osg-view | selection-file | demo | disable-textures | registry-viewport | tracker-interval
    | [cCHvVWltgQGSdBmNDT]""",
    re.VERBOSE,
)
_PATHS = re.compile(r".*(-files?|\.files?|-path|-distances)|load-state")
_AS_TEXT = re.compile(r"<([\w.-]+)>\s*([^<\s\"][^<\"]*?)\s*</\1>")


class Config:
    """A scenario with no configuration has no options."""

    def __init__(self, path: Path | None, encoding: str | None) -> None:
        self.options: dict[str, Element] = {}
        if path:
            text = xmlfile.decode(path, textfile.read_bytes(path), encoding)
            text = _AS_TEXT.sub(r'<\1 value="\2"/>', text)
            xmlfile.parse(path, text.encode("utf-8-sig"), None, self._take)

    def traffic_options(self) -> dict[str, str]:
        """All that may bear on the traffic, with paths that hold in any folder."""
        return {
            name: ",".join(map(str, self.paths(name)))
            if _PATHS.fullmatch(name)
            else self.text(name)
            for name in self.options
            if not _NOT_TRAFFIC.fullmatch(name)
        }

    def notes(self) -> list[str]:
        """On what neither engine does."""
        if self.text("remote-port") in ("", "0"):
            return []
        return ["remote-port is left out: no port is opened, and no TraCI program steers this run."]

    def text(self, name: str) -> str:
        return self.options[name].get("value") if name in self.options else ""

    def flag(self, name: str) -> bool:
        return is_true(self.text(name))

    def number(self, name: str, default: float, least: float = 0.0) -> float:
        return self.options[name].number("value", least=least) if name in self.options else default

    def seconds(self, name: str, default: float) -> float:
        return seconds(self.options[name], "value") if name in self.options else default

    def paths(self, name: str) -> tuple[Path, ...]:
        names = [unquote(part.strip()) for part in self.text(name).split(",") if part.strip()]
        return tuple(beside(self.options[name].path, part) for part in names)

    def _take(self, element: Element) -> None:
        if value := element.get("value", element.get("v")).strip():
            element.attributes["value"] = os.path.expandvars(value)
            self.options[_SYNONYMS.get(element.tag, element.tag)] = element


def is_true(text: str) -> bool:
    return text.strip().lower() in ("true", "t", "yes", "on", "x", "1")


def beside(path: Path, name: str) -> Path:
    """The file that `path` names so, even if it was written on Windows."""
    found = (path.parent / Path(name).expanduser()).absolute()
    return found if found.exists() else (path.parent / name.replace("\\", "/")).absolute()
