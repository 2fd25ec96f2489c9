"""Takes new firmware from the line. It is loaded when the central calls for it, and dropped after.

It builds the new code in a spare folder, reads every file back, and leaves the switch to
`boot/trial.py`. Long work is a generator, which runs a slice at a time between the role's steps.
"""

import sys

from fingerpost_firmware.runtime.updater import work
from fingerpost_protocol import messages, upgrade

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from fingerpost_firmware.runtime.board import Board
    from fingerpost_firmware.runtime.clock import Clock

_IDLE_MS = 60_000
_ANSWER_MS = 1500  # for the central to hear that it is leaving
_WAIT_MS = 20


class Updater:
    def __init__(self, board: "Board", clock: "Clock", run: bytes) -> None:
        self.leaving = False  # new firmware waits for a restart
        self._board = board
        self._clock = clock
        self._run = run
        self._job: Iterator[None] | None = None
        self._survey: list[object] = []
        self._refusal = ""
        self._heard_ms = 0
        self._leave_ms: int | None = None

    def obey(self, fields: object, calm: bool) -> upgrade.Answer:
        """`calm` is whether the role can stand the pause of a flash write."""
        command, trial = messages.read(fields, upgrade.COMMAND), self._board.trial
        self._heard_ms = self._clock.now_ms
        if trial:
            trial["unheard_s"] = 0
        parcel, survey = work.PARCEL + str(command.parcel), None
        if self._job or self._leave_ms is not None:
            return upgrade.Answer(upgrade.WORKING if self._job else upgrade.LEAVING, 0, "", None)
        if command.verb == upgrade.SURVEY:
            survey, self._survey = self._survey or None, []
            if self._refusal:  # told once, in case it is why the last survey failed
                refusal, self._refusal = self._refusal, ""
                return upgrade.Answer(upgrade.IDLE, 0, refusal, None)
            if not survey:
                self._start(work.survey(self._board, self._survey))
        elif trial:
            if command.verb == upgrade.KEEP and not trial["overdue"]:
                trial["keep"]()
        elif command.verb == upgrade.CHUNK:
            self._take(parcel, command, calm)
        elif command.verb == upgrade.INSTALL:
            self._start(self._install(parcel, command.data))
        if self._job:
            return upgrade.Answer(upgrade.WORKING, 0, "", None)
        if trial:
            return upgrade.Answer(upgrade.ON_TRIAL, trial["age_s"], "", survey)
        return upgrade.Answer(upgrade.IDLE, self._held(parcel), self._refusal, survey)

    def step(self, calm: bool) -> int | None:
        """Do a slice of the work. Returns how many ms can pass before the next call.

        None means that it has unloaded itself, and is to be dropped.
        """
        now_ms = self._clock.now_ms
        if self._leave_ms is not None:
            self.leaving = now_ms >= self._leave_ms
        elif not self._job:
            if now_ms - self._heard_ms < _IDLE_MS:
                return _IDLE_MS
            self._unload()
            return None
        elif calm and not self._board.line.busy():
            try:
                next(self._job)
            except StopIteration:
                self._job = None
            except Exception as error:
                self._refuse(error)
            return 0
        return _WAIT_MS

    def _start(self, job: "Iterator[None]") -> None:
        self._job, self._refusal = job, ""

    def _held(self, parcel: str) -> int:
        flash = self._board.flash
        return flash.size(parcel) if parcel in flash.names() else 0

    def _take(self, parcel: str, chunk: "Any", calm: bool) -> None:
        """Written before the answer, while the line is quiet: a Pico is deaf during an erase."""
        flash, self._refusal = self._board.flash, ""
        if calm and chunk.number == self._held(parcel):
            try:
                if not chunk.number:
                    work.discard_parcels(flash)
                flash.append(parcel, chunk.data)
            except OSError as error:
                self._refuse(error)

    def _install(self, parcel: str, signed: bytes) -> "Iterator[None]":
        yield from work.install(self._board, parcel, signed, self._run)
        self._leave_ms = self._clock.now_ms + _ANSWER_MS

    def _refuse(self, error: Exception) -> None:
        """Give back the flash that was taken, which the log may need."""
        full = isinstance(error, OSError) and error.args[:1] == (28,)
        words = str(error) if isinstance(error, work.Refusal) else repr(error)[:60]
        self._job = None if self._refusal or self._board.trial else work.give_up(self._board)
        self._refusal = self._refusal or ("its flash is full" if full else words)
        self._survey.clear()

    def _unload(self) -> None:
        if sys.implementation.name == "micropython":
            for name in (work.__name__, __name__, upgrade.__name__):
                package, _, module = name.rpartition(".")
                del sys.modules[name]
                delattr(sys.modules[package], module)
