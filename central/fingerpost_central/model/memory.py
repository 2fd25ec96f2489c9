"""Returning freed memory to the system."""

import ctypes
import sys


def give_back() -> None:
    """After work that is done once. Glibc would keep what its large arrays have left, for good."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
