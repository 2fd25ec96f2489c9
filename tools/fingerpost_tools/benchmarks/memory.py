"""This process's memory."""

import re
import sys
from pathlib import Path


def peak_mb() -> int:
    """0 on Windows."""
    status = Path("/proc/self/status")  # Linux's getrusage would count the parent's peak too
    if status.exists() and (found := re.search(r"VmHWM:\s*(\d+)", status.read_text())):
        return round(int(found[1]) * 1024 / 1e6)
    if sys.platform == "darwin":
        import resource

        return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)
    return 0
