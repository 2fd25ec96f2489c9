"""The code that touches hardware. It runs only on MicroPython."""
