"""What boards and the central say to each other. No I/O; runs on MicroPython and CPython.

docs/protocol.md is the specification.
"""


class ProtocolError(ValueError):
    """Bytes that break the protocol. They are dropped and counted, never fatal."""
