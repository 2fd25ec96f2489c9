"""Work on a few beacons at a time, which stays in the processor's cache and can use every core."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

_AT_ONCE = 128
_THREADS_FROM = 8  # parts


def in_parts(beacons: int, work: Callable[[slice], None]) -> None:
    """`work` may be called from any thread."""
    parts = [slice(at, min(at + _AT_ONCE, beacons)) for at in range(0, beacons, _AT_ONCE)]
    if len(parts) < _THREADS_FROM:
        for part in parts:
            work(part)
    else:
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(work, parts))
