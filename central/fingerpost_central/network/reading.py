"""Opening a network of any format. The content decides, not the name."""

import re
from pathlib import Path

from fingerpost_central import textfile
from fingerpost_central.errors import InputError
from fingerpost_central.network.model import Network
from fingerpost_central.network.sumo import read_sumo
from fingerpost_central.network.tntp import read_tntp
from fingerpost_central.network.town import make_town

BUILT_IN = "town"

_XML = re.compile(r"\s*<(\?xml|!|[\w:]+(\s+[\w:]+\s*=|\s*/?>))")
_TNTP = re.compile(r"^\s*(<NUMBER OF|\d+\s+\d+\s+[\d.]+\s+[\d.]+\s)", re.MULTILINE | re.IGNORECASE)


def read_network(source: str | Path) -> Network:
    path = Path(source)
    if str(source) == BUILT_IN and not path.is_file():
        return make_town()
    data = textfile.read_bytes(path)
    opening = textfile.decode(data[:8192], path, lenient=True)
    if _XML.match(opening):
        return read_sumo(path, data)
    if _TNTP.search(opening):
        return read_tntp(path, data)
    raise InputError(
        f"{path}: {'not a network' if data.strip() else 'the file is empty'}. "
        f"Name a SUMO .net.xml, a TNTP _net.tntp, or {BUILT_IN!r}."
    )
