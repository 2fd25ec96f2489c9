"""Trials that run on MicroPython itself, beside a compiled beacon. Each prints one JSON object."""
