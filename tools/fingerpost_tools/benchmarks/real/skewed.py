"""`python -m` this with a file and then a command: the file says how wrong the wall clock is."""

import contextlib
import mmap
import runpy
import struct
import sys
import time

if __name__ == "__main__":
    with (
        open(sys.argv.pop(1), "r+b") as file,
        contextlib.closing(mmap.mmap(file.fileno(), 8)) as skew,
    ):
        true_time = time.time
        time.time = lambda: true_time() + float(struct.unpack("d", skew[:8])[0])
        runpy.run_module("fingerpost_tools", run_name="__main__")
