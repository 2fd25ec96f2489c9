"""Opening a network of any format. The content decides, not the name."""

import dataclasses
import re
from pathlib import Path

from fingerpost_central.files import textfile, xmlfile
from fingerpost_central.files.choices import NO_CHOICES, Choices
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Network
from fingerpost_central.network.snapshot import load_network
from fingerpost_central.network.sumo import read_sumo
from fingerpost_central.network.sumo_file import check_link_count
from fingerpost_central.network.tntp import read_tntp
from fingerpost_central.network.town import make_town

BUILT_IN = "town"

_TNTP = re.compile(
    r"^[ \t]*(<NUMBER OF|\d+[ \t]+\d+[ \t]+[\d.e+]+[ \t]+[\d.e+-]+\s)", re.MULTILINE | re.IGNORECASE
)
_OVERPASS = re.compile(r'"elements"\s*:|"generator"\s*:\s*"Overpass API')
_GMNS = re.compile(r"(from[ _]?node|node[ _]?id\W.*x[ _]?coord|long[ _]?length)", re.IGNORECASE)


def network_format(source: str | Path) -> str:
    """One of town, gmns, pbf, osm, sumo, saved and tntp. Too large a SUMO network is refused."""
    path = Path(source)
    if str(source) == BUILT_IN and not path.is_file():
        return "town"
    if path.is_dir():
        return "gmns"
    opening = textfile.read_opening(path)
    if b"OSMHeader" in opening[:20]:
        return "pbf"
    if opening.startswith(b'{"format":'):
        return "saved"
    if textfile.is_archive(opening):
        if path.stem.lower().rstrip("s") in ("link", "node"):
            return "gmns"
        raise InputError(f"{path}: this is a workbook or a zip archive. Unpack the network first.")
    if root := xmlfile.root_name(path, opening):
        if root == "net":
            check_link_count(path)
        return "osm" if root == "osm" else "sumo"
    text = textfile.decode(opening, path, lenient=True)
    if text.lstrip().startswith("{") and _OVERPASS.search(text):
        return "osm"
    if _TNTP.search(text):
        return "tntp"
    if _GMNS.search(text[:2000]):
        return "gmns"
    raise InputError(
        f"{path}: {'not a network' if opening.strip() else 'the file is empty'}. Name an "
        f"OpenStreetMap file, a GMNS folder, a SUMO .net.xml, a TNTP _net.tntp, or {BUILT_IN!r}."
    )


def gmns_folder(source: str | Path) -> Path:
    """Any one of its tables stands for the folder."""
    return Path(source) if Path(source).is_dir() else Path(source).parent


def read_network(
    source: str | Path,
    *,
    roads: str | None = None,
    left_hand: bool | None = None,
    choices: Choices = NO_CHOICES,
) -> Network:
    """`roads` chooses among OSM's classes, and `left_hand` overrules what the file suggests."""
    path, kind = Path(source), network_format(source)
    if kind in ("osm", "pbf"):
        from fingerpost_central.network.osm.reading import read_osm

        return read_osm(path, roads, left_hand, choices.encoding, pbf=kind == "pbf")
    if roads:
        raise InputError(f"{path}: --roads is for OpenStreetMap files. Leave it out.")
    if kind == "gmns":
        from fingerpost_central.network.gmns.reading import read_gmns

        return read_gmns(gmns_folder(path), left_hand, choices)
    if kind == "tntp":
        return read_tntp(path, textfile.read_bytes(path), left_hand)
    if kind == "sumo":
        network = read_sumo(path, textfile.read_bytes(path), choices.encoding)
    else:
        network = (
            make_town() if kind == "town" else dataclasses.replace(load_network(path), notes=())
        )
    if left_hand not in (None, network.left_hand):
        raise InputError(
            f"{path}: its junctions are laid out for the other side. Leave out --side."
        )
    return network
