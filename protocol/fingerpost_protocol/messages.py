"""The fields of requests and replies on the central line.

There is one request and one reply, each a CBOR map in which every field is optional and every
unknown field is ignored. Each field is safe to repeat, so the central retries without asking
whether the request or its reply was lost.

A field is declared once, with its shape, and both ends read it through that declaration. A shape
is a type, `[shape]` for an array of any length, or `(Named, shape, ...)` for an array whose items
have names. Later versions may append to such an array. A role's own fields are in its own module.
"""

from collections import namedtuple

from fingerpost_protocol import ProtocolError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TypeAlias

    Message: TypeAlias = dict[int, Any]
else:
    Message = dict

FIELDS: "dict[int, tuple[str, Any]]" = {}  # the name and shape of each key


def declare(key: int, name: str, shape: object) -> int:
    if key in FIELDS:
        raise ValueError("two fields have one key")
    FIELDS[key] = (name, shape)
    return key


Ack = namedtuple("Ack", ("run", "end"))  # `end` is the next record's number
Chunk = namedtuple("Chunk", ("update", "size", "offset", "data"))
Advisories = namedtuple("Advisories", ("id", "items"))
Expiring = namedtuple("Expiring", ("until_s", "data"))  # an advisory, and its Unix second
Parts = namedtuple("Parts", ("slow", "fast"))  # their ids
Progress = namedtuple("Progress", ("update", "held"))  # `held` is in bytes
Refusal = namedtuple("Refusal", ("update", "reason"))
Records = namedtuple("Records", ("run", "first", "data", "more"))
Renewal = namedtuple("Renewal", ("fast", "made_s"))
Run = namedtuple("Run", ("token", "uptime_ms"))

# In a request.
ACK = declare(1, "ack", (Ack, bytes, int))
WANT = declare(2, "want", int)  # most records to send back
CLOCK = declare(3, "clock", int)  # Unix time in ms at the end of this frame
COUNT_PERIOD = declare(4, "count period", int)  # seconds between count records
CHUNK = declare(5, "chunk", (Chunk, int, int, int, bytes))
ADVISE = declare(6, "advise", (Advisories, int, [(Expiring, int, bytes)]))
ASK_HEALTH = declare(7, "ask health", object)
HOLD = declare(10, "hold", object)  # the records that are sent will be acknowledged late
RENEW = declare(11, "renew", (Renewal, int, int))
IN_STEP = declare(23, "in step", object)  # count periods end by the time of day
UPGRADE = declare(40, "upgrade", object)  # its shape is in `upgrade`, which is seldom loaded

# In a reply.
TABLES = declare(12, "tables", (Parts, int, int))
TRANSFER = declare(13, "transfer", (Progress, int, int))
REFUSED = declare(14, "refused", (Refusal, int, int))
RECORDS = declare(15, "records", (Records, bytes, int, bytes, bool))
RUN = declare(16, "run", (Run, bytes, int))
ADVISED = declare(17, "advised", int)  # the id of the advisories that it holds
HEALTH = declare(18, "health", dict)  # from a position in HEALTH_FIELDS to its value
ABILITIES = declare(24, "abilities", int)  # a sum of the bits below, in answer to a clock
RENEWED = declare(25, "renewed", int)  # `made_s` of a renewal that it has taken
UPGRADING = declare(41, "upgrading", object)

LATE_ACKS = 1  # each record waits its full time in RAM, whenever earlier ones are acknowledged
RENEWALS = 2
SHORT_FORM = 4
HOLDS = 8
UPGRADES = 64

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
    "region",
    "priority",
)

MAX_CHUNK = 512
MAX_RECORDS = 16
MAX_ADVISORIES = 4
REPLY_WITHIN_MS = 500  # from the end of a request to the start of its reply

_INT = {int}


def checked(message: object) -> Message:
    """A decoded message, in which each known field is now read by its shape."""
    if not isinstance(message, dict):
        raise ProtocolError("a message is a map")
    for key, value in message.items():
        if key in FIELDS:
            message[key] = read(value, FIELDS[key][1])
    return message


def read(value: "Any", shape: "Any") -> "Any":
    """`value` with its names. Integers are from 0 to under 2**48."""
    if shape is int:
        if type(value) is int and value >= 0 and not value >> 48:
            return value
    elif type(value) is shape or shape is object:
        return value
    elif isinstance(value, (list, tuple)):
        if type(shape) is tuple and len(value) >= len(shape) - 1:
            items = list(value[: len(shape) - 1])
            for at, item in enumerate(items):  # a call for each item would be most of the work
                if type(item) is not shape[at + 1] or (type(item) is int and item >> 48):
                    items[at] = read(item, shape[at + 1])
            return shape[0](*items)
        if type(shape) is list:
            if shape[0] is int and set(map(type, value)) == _INT:  # checked in built-in code
                read(min(value), int)
                read(max(value), int)
                return list(value)
            return [read(item, shape[0]) for item in value]
    raise ProtocolError("a field has the wrong type")
