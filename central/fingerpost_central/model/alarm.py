"""Something that needs a person's attention."""

from typing import NamedTuple


class Alarm(NamedTuple):
    kind: str
    subject: str
    cause: str
    cure: str
    board: int | None = None
