"""The main loop of a real board: the role, the LED, the watchdog and any upgrade."""

from fingerpost_firmware.runtime.board import Board
from fingerpost_firmware.runtime.clock import Clock
from fingerpost_firmware.runtime.role import Role

DATA_FOLDER = "fingerpost"

# A watchdog cannot be stopped. Until it starts, Ctrl-C can give a REPL that stays.
WATCHDOG_AFTER_MS = 10_000
_FAULTS_IN_A_ROW = 20
_BLINK_MS = 100


def lit(blinks: int, now_ms: int) -> bool:
    slot = now_ms // _BLINK_MS % 20
    return slot % 2 == 0 and slot < 2 * blinks


def run(board: Board, role: Role) -> None:
    """Returns only by Ctrl-C, or by an error that keeps coming back; then the watchdog resets.

    Firmware that is on trial is forgiven no error.
    """
    clock, station, trial = Clock(board.real_ticks_ms()), role.station, board.trial
    faults, blink_ms, watched = 0, 0, False
    try:
        while True:
            try:
                wait_ms = role.step()
                faults = 0
            except Exception as error:
                wait_ms, faults = 0, faults + 1
                if trial or faults == _FAULTS_IN_A_ROW:
                    board.start_watchdog()
                    raise
                role.fault(error)
            if trial or (station and station.updater):
                wait_ms = min(wait_ms, tend_upgrade(board, role))
            now_ms = clock.advance(board.real_ticks_ms())
            if now_ms >= blink_ms:
                blink_ms = now_ms + _BLINK_MS - now_ms % _BLINK_MS
                board.set_led(lit(role.condition(), now_ms))
                if not watched and (trial or now_ms >= WATCHDOG_AFTER_MS):
                    watched = True
                    board.start_watchdog()
            board.rest(wait_ms, blink_ms - now_ms)
    finally:
        role.stop()


def tend_upgrade(board: Board, role: Role) -> int:
    """Returns how many ms can pass before the next call."""
    station, trial = role.station, board.trial
    wait_ms, leaving = _BLINK_MS, False
    if station and (updater := station.updater):
        wait_ms, leaving = updater.step(station.calm), updater.leaving
        if wait_ms is None:
            station.updater, wait_ms = None, 0
    if trial:
        trial["quiet_s"] = 0
        leaving = leaving or trial["overdue"]
    if leaving and role.wind_down() and not board.line.busy():
        role.stop()
        board.reset()
    return wait_ms
