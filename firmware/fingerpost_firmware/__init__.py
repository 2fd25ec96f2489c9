"""The roles that a board can play, on a thin board layer.

A role has one method, `step()`, which does a bounded amount of work and says how many milliseconds
it can wait if no byte arrives. A board calls it in a loop; the emulator calls it in virtual time.

Heap policy: whatever lasts (receive buffers, the log's buffer, table parts) is allocated once and
reused. A frame's short-lived objects are left to the collector.
"""

VERSION = "0.3.0"
