"""Clocks that a test can set and wind on. They stand in for the `time` module."""

import time

from tests.support import wait_until


class RunningMachine:
    """Its clocks also run by themselves, as a central with real ports needs."""

    def __init__(self):
        self.error_s = self._wound_s = 0.0
        self._start, self._readings = time.monotonic(), 0

    def true_time(self):
        return 2e9 + self.monotonic()  # far from today, so that a look at the real clock shows

    def time(self):
        self._readings += 1
        return self.true_time() + self.error_s

    def monotonic(self):
        return time.monotonic() - self._start + self._wound_s

    def wind(self, seconds):
        """The central has a whole turn of its loop before that time passes, and one after."""
        for step_s in (0, seconds):
            self._wound_s += step_s
            enough = self._readings + 2
            wait_until(lambda n=enough: self._readings >= n, "the central to look at its clock")
