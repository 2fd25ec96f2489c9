"""The command line, the emulator, simulation, flashing and benchmarks."""
