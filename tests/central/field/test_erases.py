"""An RP2040 hears only what its FIFO holds while it erases flash."""

import pytest

from fingerpost_central.network.town import make_town
from fingerpost_central.operations.planning import plan_site
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.system import System

SITE = plan_site(make_town(13), 1)
START = 1.8e9


def load_a_table(erase_at_s, erase_s):
    """The frames that the central sent, and how many of them went unanswered."""
    system = System(Scheduler(START), SITE)
    (board,), frames = system.roadside.boards.values(), []
    deliver = board.line.tap.deliver
    board.line.tap.deliver = lambda data, start: (frames.append(data), deliver(data, start))

    def erase():
        board.stalled_from, board.stalled_until = START + erase_at_s, START + erase_at_s + erase_s

    system.scheduler.at(START + erase_at_s, erase)
    assert system.commission()
    return len(frames), system.central.controller.statuses()[0].timeouts


@pytest.mark.parametrize("erase_s", [0.045, 0.3, 0.6])  # the last is two at their slowest
def test_bytes_lost_to_an_erase_cost_one_retry_and_no_more(erase_s):
    usual, _ = load_a_table(0, 0)
    runs = [load_a_table(0.05 + 0.37 * n, erase_s) for n in range(9)]
    assert max(missed for _, missed in runs) == 1
    assert all(frames == usual + missed for frames, missed in runs)
