"""The command line, the emulator, simulation, flashing and benchmarks.

Private: the public API is the `fingerpost` package.
"""
