"""Trial boot: new firmware gets one start, and the old comes back unless it is kept.

An upgrade leaves NAME.next beside each file that it changes, of which code.json names the code's
folder, and then makes the file `trial`. That is the switch. At a start:

    `trial` is there   it becomes `tried`, each NAME becomes NAME.old, and NAME.next takes its place
    `tried` is there   each NAME.old goes back, and then `tried` becomes `went_back`

Removing `tried` keeps the new firmware. Each step is one rename, so a power cut leaves nothing
half done that the next start does not finish. Every later release must keep to these names, and to
the keys of `state`, because this file is never replaced over the line.
"""

import json
import os
import sys
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_ON_CHIP = sys.platform not in ("linux", "darwin")
_HUNG_S = 8
_GRACE_S = 150  # for a signal to reach all-red once its time is up


class Trial:
    """On trial, `state` is filled.

    The firmware zeroes `quiet_s` as it runs and `unheard_s` whenever the central speaks of the
    upgrade, and it restarts once `overdue`.
    """

    def __init__(self, folder: str, state: "dict[str, Any]") -> None:
        self._folder, self._tried, self._state = folder, folder + "/tried", state
        self._timer: Any = None
        self._dog: Any = None

    def begin(self, watchdog: bool) -> None:
        if "trial" not in os.listdir(self._folder):
            for name in self._ending(".old"):
                os.rename(name + ".old", name)
            os.rename(self._tried, self._folder + "/went_back")
            self._stop()
            return
        os.rename(self._folder + "/trial", self._tried)
        self._state.update(age_s=0, quiet_s=0, unheard_s=0, overdue=0)
        self._state.update(keep=self._keep, end=self._end)
        with open(self._tried) as file:
            self._terms = json.load(file)
        self.start_clock(watchdog)
        for name in self._ending(".next"):
            os.rename(name, name + ".old")
            os.rename(name + ".next", name)

    def start_clock(self, watchdog: bool) -> None:
        """Have `tick` called every second. The watchdog is for a hang that stops even that."""
        if _ON_CHIP:
            machine = __import__("machine")
            self._dog = machine.WDT(timeout=8000) if watchdog else None
            self._timer = machine.Timer(0 if sys.platform == "esp32" else -1)
            self._timer.init(period=1000, callback=lambda _: self.tick())
        else:
            __import__("_thread").start_new_thread(self._tick_in_thread, ())

    def reset(self) -> None:
        if _ON_CHIP:
            __import__("machine").reset()
        __import__("os").system("kill -9 $PPID")  # a thread has no other way to end the program

    def tick(self) -> None:
        state = self._state
        if self._dog:
            self._dog.feed()
        if state:
            for name in ("age_s", "quiet_s", "unheard_s"):
                state[name] += 1
            unkept_s = state["age_s"] - self._terms["trial_s"]
            if state["quiet_s"] > _HUNG_S:
                self._note("it hung")
                self.reset()
            elif state["overdue"]:
                state["overdue"] += 1
                if state["overdue"] > _GRACE_S:
                    self.reset()
            elif max(unkept_s, state["unheard_s"]) >= self._terms["spare_s"]:
                state["overdue"] = 1
                self._note("it did not reach the central in time")

    def _tick_in_thread(self) -> None:
        while self._state:
            time.sleep(1)
            self.tick()

    def _keep(self) -> None:
        os.remove(self._tried)
        self._stop()

    def _end(self, error: BaseException) -> None:
        if not isinstance(error, KeyboardInterrupt):
            self._note("it stopped with " + repr(error)[:80])
            self.reset()
        self._stop()  # someone wants the prompt. The next start goes back.

    def _stop(self) -> None:
        self._state.clear()
        if self._timer:
            self._timer.deinit()
        for name in ("fingerpost_boot.trial", "fingerpost_boot"):  # to give their heap back
            sys.modules.pop(name, None)

    def _note(self, why: str) -> None:
        try:
            self._terms["why"] = why
            with open(self._folder + "/why", "w") as file:
                json.dump(self._terms, file)
            os.rename(self._folder + "/why", self._tried)
        except Exception:
            pass  # the way back needs no reason

    def _ending(self, end: str) -> list[str]:
        names = os.listdir(self._folder)
        return [self._folder + "/" + name[: -len(end)] for name in names if name.endswith(end)]
