"""The channels of a board's USB cable, which they share with MicroPython's prompt.

Each message is a line of base64. No byte of it is a control code of the prompt, so Ctrl-C always
works, and a prompt that is sent one takes it for a comment. Anything else on the cable is ignored.

A message begins with its kind. One to the board has a number next, and the board answers with the
last that it has read: an ESP32 drops whatever goes beyond 260 unread bytes.
"""

from binascii import a2b_base64, b2a_base64

MARK = b"\x1e"
BAUD = 115_200  # where the port is a UART behind a bridge chip
MOST_DATA = 66  # in a message to the board, so that two fit the window
WINDOW_BYTES = 200
SILENT_MS = 3000  # after this a board takes it that nobody is listening

# Both ways. `HELLO` asks, and is answered in JSON. `IR` from a board begins with `TOOK`.
HELLO, LINE, IR = 1, 2, 3
# To the board. `TIME` moves its clock on and holds it there, and `STEP` asks for an `IDLE`.
PING, DETECTOR, TIME, STEP, RESET = 4, 5, 6, 7, 8
# From the board. `READ` has a message's number, and then four bytes that change at each start.
READ, LAMPS, LED, IDLE = 9, 10, 11, 12

TOOK = "<I"  # microseconds since IR last arrived
EDGE = "<BBi"  # of `DETECTOR`: channel, whether present, and ms from the board's present time
MS = "<I"  # of `TIME`; and of `IDLE`, the time that the role can wait


def encode(message: bytes) -> bytes:
    return MARK + b"#" + b2a_base64(message)


def decode(line: bytes) -> bytes:
    """The message in what follows a mark, or nothing."""
    try:
        return a2b_base64(line[1:]) if line[:1] == b"#" and MARK not in line else b""
    except ValueError:
        return b""
