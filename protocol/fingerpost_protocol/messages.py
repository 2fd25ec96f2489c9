"""The fields of requests and replies on the central line.

There is one request and one reply, each a CBOR map in which every field is optional and every
unknown field is ignored. Each field is safe to repeat, so the central retries without asking
whether the request or its reply was lost.
"""

from fingerpost_protocol import ProtocolError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TypeAlias

    Message: TypeAlias = dict[int, Any]
else:
    Message = dict

# In a request.
ACK = 1  # [run, next record number]
WANT = 2  # most records to send back
CLOCK = 3  # Unix time in ms at the end of this frame
COUNT_PERIOD = 4  # seconds between count records
CHUNK = 5  # [update id, update size, offset, bytes]
ADVISE = 6  # [set id, [[Unix second of expiry, advisory bytes], ...]]
ASK_HEALTH = 7  # true

# In a reply.
TABLES = 12  # [slow part's id, fast part's id]
TRANSFER = 13  # [update id, bytes held]
REFUSED = 14  # [update id, reason]
RECORDS = 15  # [run, first record number, records, whether more wait]
RUN = 16  # [run, uptime in ms]
ADVISED = 17  # set id
HEALTH = 18  # map from a position in HEALTH_FIELDS to its value

HEALTH_FIELDS = (
    "role",
    "firmware",
    "boots",
    "reset_cause",
    "heap_free",
    "line_errors",
    "rejected",
    "ir_errors",
    "answered",
    "unlogged",
    "backlog",
    "faults",
    "last_fault",
)

MAX_CHUNK = 512
MAX_RECORDS = 16
MAX_ADVISORIES = 4
REPLY_WITHIN_MS = 500  # from the end of a request to the start of its reply

_SHAPES: Message = {
    ACK: [bytes, int],
    WANT: int,
    CLOCK: int,
    COUNT_PERIOD: int,
    CHUNK: [int, int, int, bytes],
    ADVISE: [int, list],
    TABLES: [int, int],
    TRANSFER: [int, int],
    REFUSED: [int, int],
    RECORDS: [bytes, int, bytes, bool],
    RUN: [bytes, int],
    ADVISED: int,
    HEALTH: dict,
}


def checked(message: object) -> Message:
    """A decoded message whose known fields all have their stated types."""
    if not isinstance(message, dict):
        raise ProtocolError("a message is a map")
    for field, value in message.items():
        if field in _SHAPES and not _fits(value, _SHAPES[field]):
            raise ProtocolError("a field has the wrong type")
    for advisory in message[ADVISE][1] if ADVISE in message else ():
        if not _fits(advisory, [int, bytes]):
            raise ProtocolError("an advisory has the wrong type")
    return message


def _fits(value: "Any", shape: "Any") -> bool:
    if shape is int:
        return type(value) is int and value >= 0 and not value >> 48
    if type(shape) is not list:
        return type(value) is shape
    if type(value) is not list or len(value) < len(shape):  # later versions may append
        return False
    for at in range(len(shape)):  # noqa: SIM110 (a generator would allocate on the board)
        if not _fits(value[at], shape[at]):
            return False
    return True
