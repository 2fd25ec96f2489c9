import random

from fingerpost_firmware.runtime.role import Role
from fingerpost_tools.emulator.board import EmulatedBoard
from fingerpost_tools.emulator.scheduler import Scheduler


def test_a_byte_between_two_ticks_does_not_make_a_timer_late():
    scheduler, stepped = Scheduler(1e9), []

    class EverySecond(Role):
        def step(self):
            board.line.read()
            stepped.append(scheduler.now - 1e9)
            return 1000 - board.ticks_ms() % 1000

    board = EmulatedBoard(scheduler, lambda *_: EverySecond(), {}, random.Random(0))
    board.power_on()
    scheduler.at(1e9 + 0.5007, board.line.deliver, b"x", 1e9)
    scheduler.run_until(1e9 + 2)
    assert stepped[2:] == [1, 2]
