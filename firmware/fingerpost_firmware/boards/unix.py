"""MicroPython's unix port. It has no pins: its ports are named when it is started."""

DRIVER = "unix"
