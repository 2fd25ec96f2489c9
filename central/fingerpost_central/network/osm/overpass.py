"""What Overpass and the OSM API send: JSON as well as XML, and their word on a failed query."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.sax.saxutils import quoteattr

from fingerpost_central.model.errors import InputError

_REMARK = re.compile(rb"<(remark|error)>(.*?)</\1>", re.DOTALL)
_CONTROL = re.compile(r"[\x00-\x1f]")
_HARMLESS = re.compile(r"\s*(runtime )?remark\b", re.IGNORECASE)
_FAILED = re.compile(r"error|timed? ?out|out of memory|abort|too many|exceed|quota", re.IGNORECASE)


def check_remarks(path: Path, xml: bytes) -> None:
    """A query that runs out of time or memory still ends as a well-formed file."""
    if b"<remark>" in xml or b"<error>" in xml:
        for tag, words in _REMARK.findall(xml):
            _check(path, words.decode(errors="replace"), failed=tag == b"error")


def _check(path: Path, remark: str, *, failed: bool = False) -> None:
    if failed or (_FAILED.search(remark) and not _HARMLESS.match(remark)):
        said = " ".join(remark.split())[:200]
        raise InputError(
            f"{path}: the download was cut short, and roads may be missing. The server says "
            f"{said!r}. Ask again for a smaller area, or with a longer timeout."
        )


def as_xml(path: Path, text: str) -> bytes:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: the JSON is broken or cut short ({error.msg}). "
            "Download it again."
        ) from None
    except RecursionError:
        raise InputError(f"{path}: nested too deeply to be a map. Export it again.") from None
    try:
        _check(path, document.get("remark", ""))
        parts = [part for element in document["elements"] for part in _element(element)]
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        raise InputError(
            f"{path}: not as Overpass writes it ({error!r}). Export it again."
        ) from None
    return "\n".join(['<osm version="0.6">', *parts, "</osm>"]).encode(errors="replace")


def _element(element: dict[str, Any]) -> Iterator[str]:
    if (kind := element["type"]) not in ("node", "way", "relation"):
        if "lat" in element or "nodes" in element:  # as an area or a count has not
            raise ValueError(f"element {element.get('id')} has the type {kind!r}")
        return
    yield f'<{kind} id="{int(element["id"])}"{_position(element)}>'
    points = element.get("geometry") or [None] * len(element.get("nodes", ()))
    for node, point in zip(element.get("nodes", ()), points, strict=False):
        yield f'<nd ref="{int(node)}"{_position(point)}/>'
    for member in element.get("members", ()):
        words = (quoteattr(str(member.get(name, ""))) for name in ("type", "ref", "role"))
        yield "<member type={} ref={} role={}/>".format(*words)
    for name, value in element.get("tags", {}).items():
        yield f"<tag k={quoteattr(name)} v={quoteattr(_CONTROL.sub(' ', str(value)))}/>"
    yield f"</{kind}>"


def _position(point: dict[str, Any] | None) -> str:
    if not point or "lat" not in point:
        return ""
    return f' lat="{float(point["lat"]):.7f}" lon="{float(point["lon"]):.7f}"'
