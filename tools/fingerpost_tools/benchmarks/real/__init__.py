"""The central as a process of its own, on loopback, and all that can be done to it there."""
