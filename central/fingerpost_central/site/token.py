"""The site's token for the console and the API."""

import re
import secrets
from pathlib import Path

from fingerpost_central.files import textfile
from fingerpost_central.files.atomic import is_disk_trouble
from fingerpost_central.model.errors import InputError
from fingerpost_central.site.keys import write_private

_SHORTEST = 16


def new_token() -> str:
    return secrets.token_urlsafe(24)


def site_token(path: Path) -> str:
    """The file holds just the token. Without it a new one is made, or OSError raised."""
    try:
        if not path.exists() or not path.stat().st_size:
            write_private(path, f"{new_token()}\n".encode())
    except OSError as error:
        if is_disk_trouble(error):
            raise
        raise InputError(f"{path}: {error.strerror}. Check its folder's permissions.") from None
    token = textfile.decode(textfile.read_bytes(path, 4096), path).strip()
    if not re.fullmatch(rf"[A-Za-z0-9_-]{{{_SHORTEST},}}", token):
        raise InputError(
            f"{path}: a token has {_SHORTEST} or more letters, digits, - or _. Remove the file, "
            "and a new one is made."
        )
    return token
