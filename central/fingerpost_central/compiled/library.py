"""Loads the build of the C loops that suits this processor. A call releases Python's lock."""

import ctypes
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
from numpy._core._multiarray_umath import __cpu_features__
from numpy.ctypeslib import ndpointer

# The kinds of argument. An array of another type, or one that is not in C's order, is refused.
COUNT = ctypes.c_int64
FLAGS, WORDS, INTS, SINGLES, FLOATS = (
    ndpointer(kind, flags="C") for kind in (np.bool_, np.int32, np.int64, np.float32, np.float64)
)
ENTRIES = ndpointer(flags="C")  # integers, whose size in bytes is the next argument


def loop(name: str, *arguments: type) -> Callable[..., int]:
    function = _library()[name]
    function.argtypes, function.restype = arguments, COUNT
    return function


@cache
def _library() -> ctypes.CDLL:
    for feature in ("AVX512_SKX", "AVX2", "plain"):
        path = Path(__file__).with_name(f"loops-{feature}.bin")
        if (feature == "plain" or __cpu_features__.get(feature)) and path.exists():
            return ctypes.CDLL(str(path))
    raise ImportError("Fingerpost's C loops are not built. Install it, as with `pip install -e .`")
